"""Finds the linear constraints that an encoder has written as clauses."""
