"""Makes bounded integers of continuous and unbounded variables, where that provably keeps an optimum.

`steps.py` finds a step for each continuous variable. Counted in those steps, all variables are integers, and
`bounds.py` finds the bounds that they lack. Neither knows a file's syntax.
"""
