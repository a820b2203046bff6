"""Moves on a circuit in the bit-sliced kernel: a block of a GPU for each group of 32 lanes."""

from typing import Any

import jax
import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.kernels.sliced import tries
from rbmsat._rbm.kernels.sliced.program import TRIES, Program, card_of
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers import building, devices
from rbmsat._rbm.samplers.moves import NO_MOVES, Moved, MoveKernel, Moves
from rbmsat._rbm.samplers.plan import Report
from rbmsat._reductions.circuit import Circuit

MOST_STEPS = 1 << 14  # an order is padded to this, so that nothing is compiled twice
WIDTHS = (1,)  # on decision trees, many narrow chains end lower than few wide ones, though a step tries only one value


def build(circuit: Circuit, energy: Energy, device: Any, chains: int | None) -> MoveKernel | None:
    """Compiled, or None if the circuit has too many tiles. By default each multiprocessor gets one group."""
    card = card_of(device)
    groups = -(-chains // GROUP) if chains else card.processors
    if devices.is_accelerator(device):
        Program(TRIES, card, groups=groups).compile()  # beside all that follows
    operations = building.operations([device])
    shape = groups, circuit.inputs
    with building.compiling(operations, shape):
        layout = tries.lay_out(circuit, energy, groups, card)
        if layout.program.near_bytes > card.shared_bytes:
            return None
        call = layout.program.on([device])
        tables = jax.device_put(layout.tables, device)
        unit = layout.score_unit

        @jax.jit
        def dispatch(tables: tries.Tables, bits: jax.Array, control: Array, order: Array) -> tuple[Any, ...]:
            new_bits, best_bits, scores, rises = tries.take_steps(call, tables, bits, control, order)
            return new_bits, best_bits, (scores, rises.sum(0), (new_bits != bits).any(0))

        def run(bits: Any, moves: Moves) -> Moved:
            order, width, repairs, beta, penalty, seed = moves
            control = tries.control(len(order), width, repairs, seed, beta, penalty, unit)
            bits, best_bits, results = dispatch(tables, bits, control, np.pad(order, (0, MOST_STEPS - len(order))))
            scores, rises, changed = jax.device_get(results)
            cost, broken, best_cost, descent = scores.swapaxes(0, 1).reshape(4, -1)
            return Moved(bits, Report(cost, broken, best_bits, best_cost), float(descent.mean()), rises, changed)

        bits = operations.place(np.zeros(shape, np.uint32))
        dispatch.lower(tables, bits, tries.control(0, 1, 0, 0, 0, 0, 0), np.zeros(MOST_STEPS, np.int32)).compile()
        call.load()
        run(bits, NO_MOVES)
    return MoveKernel(run, groups, MOST_STEPS, WIDTHS, operations)
