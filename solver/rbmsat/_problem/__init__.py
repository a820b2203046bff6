"""A formula in arrays: its exact cost, its simplification and its structure. Imports neither JAX nor PySAT."""
