"""Clause updates a second of each kernel on the card, and of the vector kernel on one, four and all cores."""

import argparse
import multiprocessing
import os
import time
from functools import partial

import numpy as np

from benchmarks import generate
from rbmsat._problem.formula import Formula
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import load_gates
from rbmsat._rbm.samplers import host
from rbmsat._rbm.samplers.ensemble import Ensemble

SECONDS, SEGMENT, BETA = 0.3, 32, 2.0


def weighted(formula: Formula) -> Formula:
    return formula.with_weights(np.random.default_rng(0).integers(1, 101, len(formula)))


def dense_cut(variables: int) -> Formula:
    ends = 2 * np.column_stack(np.triu_indices(variables, 1))
    ends[:, 0] += np.random.default_rng(0).integers(2, size=len(ends))
    return generate.uniform(variables, np.concatenate([ends, ends ^ 1]))


# Each with the kernels of `collapsed`, and then those of `block`, that are timed on it.
FORMULAS = {
    "3-SAT 100,000": (partial(generate.three_sat, 10_000, 100_000), ["sliced", "gather"], ["gather"]),
    "the same, weighted": (lambda: weighted(generate.three_sat(10_000, 100_000)), ["sliced"], []),
    "3-SAT 1,000,000": (partial(generate.three_sat, 100_000, 1_000_000), ["sliced"], []),
    "MaxCut 1,260": (partial(generate.max_cut, 140, 630), ["sliced"], ["gather", "matmul"]),
    "dense Ising 500": (partial(dense_cut, 500), ["sliced"], []),
}


def steps_per_second(ensemble: Ensemble) -> float:
    """Through the driver, with its scoring and its copies to the host."""
    segments = 1
    while True:
        began = time.perf_counter()
        ensemble.advance(BETA, segments, SEGMENT)
        if (seconds := time.perf_counter() - began) > SECONDS:
            return segments * SEGMENT / seconds
        segments = max(2 * segments, int(1.2 * segments * SECONDS / seconds))


def _on_one_core(name: str, start: "multiprocessing.synchronize.Barrier") -> float:
    ensemble = host.build(Energy.of(FORMULAS[name][0]()), 32, np.random.default_rng(0))
    start.wait()
    return steps_per_second(ensemble)


def _row(name: str, kernel: str, clauses: int, chains: int, steps: float) -> None:
    print(f"| {name} | {kernel} | {chains:,} | {steps:,.0f} | {clauses * chains * steps:.2g} |", flush=True)


def main() -> None:
    from rbmsat._rbm.model.machine import Machine  # the cores' processes are spared JAX
    from rbmsat._rbm.samplers import building, devices, setups

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twin", action="store_true")
    twin, cores, context = parser.parse_args().twin, len(os.sched_getaffinity(0)), multiprocessing.get_context("spawn")
    found, cause = devices.find()
    if not (twin or devices.runs_sliced(found[0])):
        raise SystemExit(f"no card for the kernel sliced: {cause}")
    print(f"| formula | kernel on {found[0].device_kind} | chains | steps a second | clause updates a second |")
    with context.Pool(cores) as pool, context.Manager() as manager:
        for name, (make, collapsed, block) in FORMULAS.items():
            energy = Energy.of(make())
            for sampler, kernel in [*(("collapsed", k) for k in collapsed), *(("block", k) for k in block)][
                : 1 if twin else None
            ]:
                machine = Machine.of(energy, load_gates()) if sampler == "block" else None
                (setup,) = setups.setups(energy, machine, found[:1], kernel, None, 2**36)
                ensemble = building.build(energy, machine, found[:1], setup, np.random.default_rng(0))
                _row(name, f"{sampler} {setup.kernel}", len(energy.formula), setup.chains, steps_per_second(ensemble))
            for count in sorted({1, min(4, cores), cores}):
                rates = pool.starmap(_on_one_core, [(name, manager.Barrier(count))] * count, chunksize=1)
                _row(name, f"vector, {count} cores", len(energy.formula), 32 * count, float(np.mean(rates)))


if __name__ == "__main__":
    main()
