"""Starts JAX, and tells what kind of devices it has found."""

import logging
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from typing import Any

import jax

from rbmsat._errors import one_line
from rbmsat._rbm import plugins
from rbmsat._rbm.kernels.sliced import cuda


def _cause(record: logging.LogRecord) -> str:
    """JAX logs only that a plug-in failed. The reason is in the exception that it attaches, or behind that."""
    error, causes = record.exc_info[1] if record.exc_info else None, []
    while error is not None:
        causes.append(f"{type(error).__name__}: {error}")
        error = error.__cause__
    return "; ".join(causes) or record.getMessage()


@cache
def find() -> tuple[list[Any], str | None]:
    """The accelerators that JAX finds or, failing that, the CPU, with the reason if one has failed."""
    log, complaints = logging.getLogger("jax._src.xla_bridge"), BufferingHandler(100)
    complaints.setLevel(logging.WARNING)
    log.addHandler(complaints)  # JAX raises some failures, and only logs others
    raised = []
    try:
        found = jax.local_devices()
        if complaints.buffer and not is_accelerator(found[0]) and find_spec("libtpu"):
            jax.local_devices(backend="tpu")  # JAX tells why a TPU failed only when asked for one
    except (RuntimeError, AssertionError) as error:
        jax.config.update("jax_platforms", "cpu")
        found, raised = jax.local_devices(backend="cpu"), [str(error).strip() or "JAX has no plug-in for it"]
    finally:
        log.removeHandler(complaints)
    # What a plug-in raised comes first: JAX's own errors and guesses follow from it.
    causes = [_cause(record) for record in complaints.buffer if record.exc_info]
    causes += raised + [_cause(record) for record in complaints.buffer]
    causes += ["JAX sees no device"] * plugins.present()
    failed = causes and not is_accelerator(found[0]) and not plugins.cpu_only()
    return list(found), one_line(causes[0]) if failed else None


def start(note: Callable[[str], None]) -> list[Any]:
    found, cause = find()
    if cause:
        note(f"the accelerator failed to start, so sampling runs on the CPU: {cause}")
    return found


def cpu() -> list[Any]:
    """The CPU, beside an accelerator."""
    return list(jax.local_devices(backend="cpu")[:1])


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


def is_nvidia(device: Any) -> bool:
    return is_accelerator(device) and "cuda" in getattr(getattr(device, "client", None), "platform_version", "")


def runs_sliced(device: Any) -> bool:
    return is_nvidia(device) and not cuda.obstacle(device)
