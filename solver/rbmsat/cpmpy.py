"""RbmSAT as a solver of CPMpy. It needs the extra `cpmpy`."""

from rbmsat._cpmpy import CPM_rbmsat, register

__all__ = ["CPM_rbmsat", "register"]
