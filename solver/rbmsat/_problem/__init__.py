"""The three forms of a problem, with their exact costs.

A `Problem` is what the user has stated. A `Program` is an integer program in arrays, and a `Formula` has only clauses.
"""
