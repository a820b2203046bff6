"""The gates and the samplers."""
