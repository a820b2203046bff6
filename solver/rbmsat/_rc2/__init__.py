"""The classes of `rbmsat.rc2`, on top of `MaxSAT`."""
