"""Reading, holding, checking and simplifying formulas. Imports neither JAX nor PySAT."""
