"""PySAT's `RC2` and `RC2Stratified`, on RbmSAT. Import them from here in place of `pysat.examples.rc2`."""

from rbmsat._rc2.solver import RC2, RC2Stratified

__all__ = ["RC2", "RC2Stratified"]
