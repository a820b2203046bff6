"""From files and Python values to problems and models. Imports neither JAX nor PySAT.

A new input format is a module here that turns the text of a `Reading` into a `Problem`, as `wcnf` does,
and that `detection` recognises.
"""
