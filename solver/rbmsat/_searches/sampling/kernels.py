"""Chooses a sampler's device and kernel, and the next best when that fails. Imports JAX."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from rbmsat._messages import Failed
from rbmsat._rbm.kernels.sliced import cuda
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import building, devices, setups
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._searches.context import Context
from rbmsat._searches.sampling.background import in_background
from rbmsat._searches.search import Signal


class Placement(NamedTuple):
    devices: list[Any]
    setup: setups.Setup

    @property
    def accelerated(self) -> bool:
        return devices.is_accelerator(self.devices[0])


class Built(NamedTuple):
    placement: Placement
    ensemble: Ensemble
    speed: float  # steps a second of each chain; 0 if it was not timed

    @property
    def merit(self) -> float:
        """A chain that is twice as fast is worth four times as many chains."""
        return float(self.speed * self.ensemble.count**0.5)


class Kernels:
    def __init__(
        self,
        name: str,
        energy: Energy,
        machine: Machine | None,
        context: Context,
        chains: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._name, self._energy, self._machine, self._context = name, energy, machine, context
        self._rng = rng
        job, kernel = context.job, context.job.options.kernel

        def placements(found: list[Any], kernel: str) -> list[Placement]:
            fitting = setups.setups(energy, machine, found, kernel, chains, job.memory / 2)
            return [Placement(found, setup) for setup in fitting]

        found = devices.start(context.note)
        self._has_accelerator = devices.is_accelerator(found[0])
        if self._has_accelerator:
            on_device = [] if kernel == "vector" else placements(found, "auto")
            if kernel not in ("auto", "vector"):
                wanted = [p for p in placements(found, kernel) if p.setup.kernel == kernel]
                on_device = wanted + [p for p in on_device if p.setup.kernel != kernel]
            if name == "collapsed" and devices.is_nvidia(found[0]) and (cause := cuda.obstacle(found[0])):
                context.note(f"{name}: the kernel sliced cannot run on {found[0].device_kind}, as {cause}")
            self._left = on_device + placements(devices.cpu(), "vector")  # the preferred first
            if not on_device and kernel != "vector":
                context.note(f"{name} does not fit on the accelerator, so it runs on the CPU")
        else:
            self._left = placements(found, kernel)
        # Under a step limit, a timing would make the choice of kernel, and so the result, vary. The paper's
        # settings are meant for the device. `sliced` is by far the fastest, and a timing would only delay it.
        is_settled = job.options.steps or job.options.paper or any(p.setup.kernel == "sliced" for p in self._left)
        self._timed = self._has_accelerator and kernel == "auto" and not is_settled

    def choose(self) -> Generator[Signal, None, Built | None]:
        """The fastest placement that works or, without a timing, the first. None if this worker has none."""
        device_only = self._context.job.device_only
        best: Built | None = None
        tried: list[Placement] = []
        while (best is None or self._timed) and (untried := [p for p in self._left if p not in tried]):
            if device_only and not any(placement.accelerated for placement in self._left):
                return None
            try:
                built = yield from self._build(untried[0])
            except Exception as error:  # plug-ins raise many kinds
                if best is not None and not untried[0].accelerated:
                    break  # the CPU was only to be compared with
                self.reject(untried[0], error)
                continue
            tried.append(built.placement)
            if best is not None and built.merit > best.merit and not built.placement.accelerated:
                rates = f"{built.speed:.3g} against {best.speed:.3g} steps a second in each chain"
                self._context.note(f"{self._name} runs on the CPU, which is faster than the accelerator: {rates}")
            best = built if best is None or built.merit > best.merit else best
            del built  # a loser's tables must leave the device before the next arrive
        if best is None and not device_only:
            self._context.note(f"{self._name} is left out: it does not fit in memory")
        return None if best is None or (device_only and not best.placement.accelerated) else best

    def _build(self, placement: Placement) -> Generator[Signal, None, Built]:
        build = partial(building.build, self._energy, self._machine, *placement, self._rng.spawn(1)[0])
        ensemble = (yield from in_background(build)) if self._has_accelerator else build()
        # On this thread, so that the other sampler is off the device meanwhile.
        speed = building.steps_per_second(ensemble) if self._timed and len(self._left) > 1 else 0
        return Built(placement, ensemble, speed)

    def reject(self, placement: Placement, error: Exception) -> None:
        """Halve its chains if memory ran out, or else give it up. The CPU's other errors are the caller's."""
        failure, setup, note = Failed.of(error), placement.setup, self._context.note
        if not placement.accelerated and not (failure.memory and isinstance(error, jax.errors.JaxRuntimeError)):
            raise error
        at, unit = self._left.index(placement), GROUP * len(placement.devices)
        if failure.memory and (fewer := setup.chains // unit // 2 * unit):
            note(f"{self._name}: a device ran out of memory with {setup.chains} chains")
            self._left[at] = placement._replace(setup=replace(setup, chains=fewer))
            return
        del self._left[at]
        text = f"{self._name}: the kernel {setup.kernel} failed on {placement.devices[0].device_kind} ({failure.cause})"
        is_last = placement.accelerated and not any(other.accelerated for other in self._left)
        note(text + ", so sampling runs on the CPU" * is_last)
