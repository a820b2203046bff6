"""JAX's plug-ins for accelerators: whether there is one, and how to keep it out. Does not import JAX."""

import contextlib
import os
import sys
import threading
from importlib import import_module
from importlib.util import find_spec

# Bytes of address space that the CUDA plug-in and its libraries take before they open a device.
ADDRESS_SPACE = 4 << 30
LIBRARIES_VARIABLE = "PJRT_NAMES_AND_LIBRARY_PATHS"
_PACKAGES = ("jax_plugins", "jax_cuda", "jax_rocm", "jax_oneapi")  # how their names begin


def cpu_only() -> bool:
    return os.environ.get("JAX_PLATFORMS") == "cpu"


def present() -> bool:
    """Whether JAX would try an accelerator. Too quick to see a plug-in that has only an entry point."""
    if os.environ.get("JAX_PLATFORMS"):
        return not cpu_only()
    return bool(os.environ.get(LIBRARIES_VARIABLE) or find_spec("jax_plugins") or find_spec("libtpu"))


def _advertised() -> set[str]:
    from importlib.metadata import entry_points

    return {entry.value for entry in entry_points(group="jax_plugins")}


def absent() -> bool:
    """Whether JAX would surely find only the CPU."""
    return cpu_only() or not (present() or _advertised())


def _find_devices() -> None:
    with contextlib.suppress(Exception):  # the sampler will meet the same error, and report it
        import_module("rbmsat._rbm.samplers.devices").find()


_starter = threading.Thread(target=_find_devices, name="start", daemon=True)


def start_early() -> None:
    """Loads JAX and opens the devices on another thread, while this one prepares the formula."""
    _starter.start()


def is_starting() -> bool:
    return _starter.is_alive()


class _Refusal:
    """An import hook, for which no plug-in is installed."""

    def __init__(self) -> None:
        self._advertised: set[str] = set()

    def find_spec(self, name: str, *_: object) -> None:
        if name == "jax_plugins":  # JAX asks for this first, and a worker without JAX is spared the search
            self._advertised = _advertised()
        if name.startswith(_PACKAGES) or name in self._advertised:
            raise ModuleNotFoundError(f"{name} is not for a worker on the CPU", name=name)


def hide() -> None:
    """Call before JAX is imported, which loads every plug-in whatever JAX_PLATFORMS says."""
    os.environ.pop(LIBRARIES_VARIABLE, None)
    sys.meta_path.insert(0, _Refusal())
