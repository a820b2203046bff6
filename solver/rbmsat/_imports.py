"""Imports on first use, which a fork waits for: its child would inherit the module's lock, and nobody to open it."""

import os
import threading
from importlib import import_module
from typing import Any

PATIENCE = 30  # seconds, in case the import needs something that the forking thread holds
importing = threading.RLock()  # to be held around an import statement in a function
_held = threading.local()


def load(module: str) -> Any:
    with importing:
        return import_module(module)


def _hold() -> None:
    _held.lock = importing.acquire(timeout=PATIENCE)


def _release() -> None:
    if getattr(_held, "lock", False):
        importing.release()


os.register_at_fork(before=_hold, after_in_parent=_release, after_in_child=_release)
