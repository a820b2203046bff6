"""One dispatch of moves on a circuit, and the CPU's way to make it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels import vector
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.plan import Report
from rbmsat._rbm.samplers.population import IN_NUMPY, Operations
from rbmsat._reductions.circuit import Circuit

WIDTHS = (32, 4, 1)  # tries that change the same definitions cost as much as one, so only a timing can choose


class Moves(NamedTuple):
    """A chain of width w has w lanes, and tries as many values or moves at once."""

    order: Array  # a step changes the next decision of this or, at -1, satisfies a soft clause
    width: int
    repairs: int  # decisions that a move may change after its first
    beta: float
    penalty: float
    seed: int


class Moved(NamedTuple):
    bits: Any  # [groups, inputs]
    report: Report
    descent: float  # the sum of the falls in cost, in the mean chain
    rises: Array  # counts of the rises that were tried, by the first 10 bits of their floats
    changed: Array  # [inputs]: whether it has, in any chain


class MoveKernel(NamedTuple):
    run: Callable[[Any, Moves], Moved]
    groups: int
    most_steps: int  # in a dispatch
    widths: tuple[int, ...]  # that are worth trying for a round
    operations: Operations = IN_NUMPY


NO_MOVES = Moves(np.zeros(0, np.int32), 1, 0, 0, 0, 0)


def host_kernel(circuit: Circuit, energy: Energy) -> MoveKernel:
    """The vector kernel, on one group."""
    sweep, _ = vector.structured_sweep(circuit, energy)

    def run(bits: Array, moves: Moves) -> Moved:
        order, width, repairs, beta, penalty, seed = moves
        call = vector.structured_call(bits[0].copy(), order, seed, width, beta, penalty, repairs)
        sweep(call)
        report = Report(call["cost"], call["broken"], call["best_bits"][None], call["best_cost"])
        descent = float(call["descent"][0]) * width / len(report.cost)
        return Moved(call["bits"][None], report, descent, call["rises"], call["bits"] != bits[0])

    return MoveKernel(run, groups=1, most_steps=1 << 17, widths=WIDTHS)
