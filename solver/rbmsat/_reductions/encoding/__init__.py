"""Turns rows into clauses. The literals here are those of DIMACS, as PySAT takes them."""
