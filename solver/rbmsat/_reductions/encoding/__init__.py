"""Turns linear constraints into clauses, for the workers. The supervisor checks the constraints themselves."""
