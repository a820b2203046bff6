"""Dense Ising models on an accelerator's matrix units, in a process of its own. `_dimod/card.py` starts it."""
