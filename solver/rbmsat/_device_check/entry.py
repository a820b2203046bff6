"""The entry of the check's process, which prints a row for each sampler and kernel."""

import json
import os
import signal
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from rbmsat._device_check import cases, measure
from rbmsat._errors import RbmSatError
from rbmsat._launch import STOP_SIGNALS
from rbmsat._messages import Failed
from rbmsat._options import SAMPLERS, Options
from rbmsat._rbm.kernels.sliced import cuda
from rbmsat._rbm.model.gates import BUNDLED, load_gates
from rbmsat._rbm.samplers import devices

_ROW = "{:<10} {:<7} {:>7} {:>9} {:>6} {:>11} {:>11}  {}"


def _say(text: str) -> None:
    print(text, flush=True)


def _kernels(found: list[Any], wanted: str) -> list[tuple[str, list[Any]]]:
    """What a run would choose from, and `gather` also on a CPU."""
    default = ["gather", "matmul", "vector"] if devices.is_accelerator(found[0]) else ["gather", "vector"]
    default = ["sliced"] * devices.runs_sliced(found[0]) + default
    return [
        (name, devices.cpu() if name == "vector" else found) for name in (default if wanted == "auto" else [wanted])
    ]


def check(options: Options) -> bool:
    gates, rng = load_gates(Path(options.weights or BUNDLED)), np.random.default_rng(options.seed)
    complaints: list[str] = []
    found = devices.start(complaints.append)
    for complaint in complaints:
        _say(complaint)
    if devices.is_nvidia(found[0]) and (cause := cuda.obstacle(found[0])):
        _say(f"the kernel sliced cannot run, as {cause}")
    _say(f"device {found[0].device_kind} x {len(found)}")
    _say(_ROW.format("sampler", "kernel", "chains", "distance", "limit", "cost error", "M updates/s", "result"))
    passed = not complaints
    for sampler in (name for name in SAMPLERS if name in options.chosen_engines):
        for kernel, on in _kernels(found, options.kernel):
            if (sampler, kernel) in (("block", "sliced"), ("collapsed", "matmul")):
                continue
            subject = measure.Subject(gates if sampler == "block" else None, kernel, on, options.chains)
            try:
                accuracy, speed = measure.accuracy(subject, rng), measure.speed(subject, rng)
            except Exception as error:  # plug-ins raise many kinds
                _say(f"{sampler:<10} {kernel:<7} FAILED: {Failed.of(error).cause}")
                passed = False
                continue
            figures = (
                f"{accuracy.distance:.4f}",
                accuracy.limit,
                f"{accuracy.cost_error:.0e}",
                f"{speed.rate / 1e6:,.0f}",
            )
            _say(_ROW.format(sampler, kernel, speed.chains, *figures, "ok" if accuracy.holds else "WRONG"))
            passed &= accuracy.holds
    if "collapsed" in options.chosen_engines and any(name == "sliced" for name, _ in _kernels(found, options.kernel)):
        passed &= _check_bits(found[0])
    return passed


def _check_bits(device: Any) -> bool:
    try:
        differing = cases.differing(device)
    except Exception as error:  # plug-ins raise many kinds
        _say(f"bits of sliced: FAILED: {Failed.of(error).cause}")
        return False
    _say(f"bits of sliced: WRONG in {', '.join(differing)}" if differing else "bits of sliced: equal to the CPU's")
    return not differing


def main(options: str) -> NoReturn:
    """`options` holds the fields of `Options`, as JSON."""
    for number in (*STOP_SIGNALS, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    try:
        passed = check(Options(**json.loads(options)))
    except (RbmSatError, OSError) as error:
        os.write(2, f"rbmsat: {error}\n".encode(errors="backslashreplace"))
        passed = False
    os._exit(int(not passed))
