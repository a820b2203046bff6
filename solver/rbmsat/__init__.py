"""RbmSAT: an anytime MaxSAT solver. Its public interface is the names in `__all__`, and the modules `cpmpy`, `dimod`
and `rc2`.
"""

from typing import TYPE_CHECKING

from rbmsat._errors import InputError, OptionError, RbmSatError, WeightsError
from rbmsat._imports import load as _load
from rbmsat._result import Improvement, Status

__version__ = "0.2.0"
__all__ = [
    "Improvement",
    "InputError",
    "MaxSAT",
    "OptionError",
    "RbmSatError",
    "Result",
    "Status",
    "WeightsError",
    "solve",
]
_LAZY = {"MaxSAT": "rbmsat._api.maxsat", "Result": "rbmsat._api", "solve": "rbmsat._api.solve"}

if TYPE_CHECKING:
    from rbmsat._api import Result
    from rbmsat._api.maxsat import MaxSAT
    from rbmsat._api.solve import solve
else:

    def __getattr__(name: str) -> object:
        """The API loads on first use: the command has to install its signal handlers before numpy."""
        if name not in _LAZY:
            raise AttributeError(f"module 'rbmsat' has no attribute {name!r}")
        globals()[name] = value = getattr(_load(_LAZY[name]), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
