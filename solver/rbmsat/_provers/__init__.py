"""Provers: they bound the cost from below. `prover.py` has their interface. They know nothing of workers or pools."""
