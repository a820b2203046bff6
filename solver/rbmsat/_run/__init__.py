"""The one runtime: a `Solver`, its calls, and the supervision of its workers. It loads neither JAX nor PySAT."""
