"""RbmSAT: an anytime MaxSAT solver."""

__version__ = "0.1.0"
