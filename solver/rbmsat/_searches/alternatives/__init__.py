"""Searches for models that are nearly as cheap as the best, and far from each other. Simplification would lose some."""
