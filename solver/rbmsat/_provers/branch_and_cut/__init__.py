"""Branch and cut in exact integers. `prover.py` is the entry, and `steps.py` says what a proof consists of."""
