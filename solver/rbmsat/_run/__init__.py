"""The supervisor starts the workers, checks what they find and outlives them. Imports neither JAX nor PySAT."""
