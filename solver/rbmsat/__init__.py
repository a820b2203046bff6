"""RbmSAT: an anytime MaxSAT solver. The names in `__all__` are its whole public interface."""

from typing import TYPE_CHECKING

from rbmsat._errors import InputError, OptionError, RbmSatError, WeightsError
from rbmsat._result import Improvement, Status

__version__ = "0.1.0"
__all__ = ["Improvement", "InputError", "OptionError", "RbmSatError", "Result", "Status", "WeightsError", "solve"]

if TYPE_CHECKING:
    from rbmsat._api import Result, solve
else:

    def __getattr__(name: str) -> object:
        """The API loads on first use: the command has to install its signal handlers before numpy."""
        if name not in ("Result", "solve"):
            raise AttributeError(f"module 'rbmsat' has no attribute {name!r}")
        from rbmsat import _api

        return getattr(_api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
