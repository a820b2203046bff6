"""RbmSAT as a sampler for D-Wave's dimod. It needs the extra `dimod`."""

from rbmsat._dimod.sampler import RbmSampler

__all__ = ["RbmSampler"]
