"""Races RbmSampler and dwave-samplers' annealer on dense models: `python -m benchmarks.annealer`.

It needs `pip install dwave-samplers`. The models are Sherrington-Kirkpatrick spin glasses with normal fields and
couplings. The annealer has no time limit, so its speed is measured first, and it gets as many sweeps as fill the limit.
Its conversion is not charged to it, while RbmSampler's is. It also gets a schedule that suits these
models, because its default one spends most sweeps where they are molten or frozen.
"""

import argparse
import time
from typing import NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from rbmsat.dimod import RbmSampler

HOTTEST, COLDEST = 1.0, 0.001  # temperatures, as shares of the critical one. The schedule is linear in them
SWEEPS_PER_SPIN, LEAST_SWEEPS = 50, 1000  # of one read of the annealer. More time goes to more reads
TIMED_SECONDS = 0.5  # of sweeps, from which their speed is taken


class Run(NamedTuple):
    energy: float
    seconds: float  # of the whole call
    converted: float  # of those, after the conversion


def spin_glass(spins: int) -> dimod.BQM:
    rng, (rows, columns) = np.random.default_rng(spins), np.tril_indices(spins, -1)
    return dimod.BQM.from_numpy_vectors(rng.normal(size=spins), (rows, columns, rng.normal(size=len(rows))), 0, "SPIN")


def run_ours(bqm: dimod.BQM, limit: float, reads: int, seed: int) -> Run:
    began = time.monotonic()
    samples = RbmSampler().sample(bqm, time_limit=limit, num_reads=reads, seed=seed)
    seconds = time.monotonic() - began
    return Run(samples.first.energy, seconds, seconds - samples.info["timing"]["preprocessing_ns"] / 1e9)


class Peer:
    def __init__(self, bqm: dimod.BQM) -> None:
        self._bqm, self._longest = bqm, max(SWEEPS_PER_SPIN * len(bqm), LEAST_SWEEPS)
        self._setup = 0.0  # the part of its conversion that its own timing counts as sampling
        self._setup = self._run(1, 0).converted
        sweeps = 32
        while (seconds := self._run(sweeps, 0).converted) < TIMED_SECONDS:
            sweeps = int(sweeps * 1.5 * TIMED_SECONDS / max(seconds, TIMED_SECONDS / 4))
        self._sweeps_per_second = sweeps / seconds

    def run(self, limit: float, seed: int) -> Run:
        return self._run(max(round(limit * self._sweeps_per_second), 2), seed)

    def _run(self, sweeps: int, seed: int) -> Run:
        reads, critical = 1 + sweeps // self._longest, len(self._bqm) ** 0.5
        betas = 1 / (critical * np.linspace(COLDEST, HOTTEST, sweeps // reads)[::-1])
        schedule = {"beta_schedule_type": "custom", "beta_schedule": betas}
        began = time.monotonic()
        samples = SimulatedAnnealingSampler().sample(self._bqm, num_reads=reads, seed=seed, **schedule)
        seconds = time.monotonic() - began
        return Run(samples.first.energy, seconds, samples.info["timing"]["sampling_ns"] / 1e9 - self._setup)


def cells(runs: list[Run]) -> list[str]:
    energies, seconds, converted = np.array(runs).T
    return [f"{seconds.max():.2f}", f"{converted.max():.2f}", f"{energies.mean():,.2f} ± {energies.std():,.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[8, 500, 2000, 5000])
    parser.add_argument("--limits", type=float, nargs="+", default=[0.2, 1, 5])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--reads", type=int, default=1, help="of RbmSampler")
    arguments = parser.parse_args()
    print("Seconds are the longest over the seeds. Energies are their mean and standard deviation.\n")
    sides = [f"{name}: seconds | after conversion | energy" for name in ("RbmSampler", "annealer")]
    print(f"| spins | limit | {' | '.join(sides)} | lower : equal : higher |\n{'|---' * 9}|")
    for spins in arguments.sizes:
        bqm = spin_glass(spins)
        peer = Peer(bqm)
        for limit in arguments.limits:
            runs = [(run_ours(bqm, limit, arguments.reads, s), peer.run(limit, s)) for s in range(arguments.seeds)]
            gaps = np.round([ours.energy - theirs.energy for ours, theirs in runs], 6)
            tally = f"{(gaps < 0).sum()} : {(gaps == 0).sum()} : {(gaps > 0).sum()}"
            row = [
                f"{spins:,}",
                f"{limit:g}",
                *(cell for side in zip(*runs, strict=True) for cell in cells(side)),
                tally,
            ]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
