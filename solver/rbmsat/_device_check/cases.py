"""Seeded calls of the bit-sliced kernels that reach each of their paths. Every team must give the same bits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, join, offsets
from rbmsat._rbm.kernels.sliced import flips, tries
from rbmsat._rbm.kernels.sliced.cuda import Card
from rbmsat._rbm.kernels.sliced.program import Call, Program, card_of
from rbmsat._rbm.kernels.sweep import GROUP, flip_noise
from rbmsat._rbm.model.energy import Energy
from rbmsat._reductions.circuit import Circuit, Kind

GROUPS, SWEEPS, MOVES = 2, 5, 100


class Case(NamedTuple):
    program: Program
    take_steps: Callable[..., Any]
    arguments: tuple[Any, ...]  # after the call

    def run(self, call: Call, device: Any) -> list[Array]:
        call.load()
        arguments = jax.device_put(self.arguments, device)
        return list(jax.device_get(jax.jit(lambda *arguments: self.take_steps(call, *arguments))(*arguments)))


def random_clauses(rng: np.random.Generator, variables: int, lengths: Array, weights: Array | int) -> Formula:
    """Variable 0 is in a tenth of them, so that its row is split."""
    rows = [rng.choice(variables - 1, length, replace=False) + 1 for length in lengths]
    for row in rows[::10]:
        row[0] = 0
    literals = 2 * np.concatenate(rows) + rng.integers(2, size=lengths.sum())
    return Formula(variables, literals.astype(np.int32), offsets(lengths), np.full(len(rows), weights, np.uint64))


def cut(rng: np.random.Generator) -> Formula:
    half = random_clauses(rng, 300, np.full(1500, 2), 1)
    return join([half, replace(half, literals=half.literals ^ 1)])


def three_sat(rng: np.random.Generator, variables: int = 300) -> Formula:
    return random_clauses(rng, variables, np.full(1500, 3), 1)


def mixed(rng: np.random.Generator, heaviest: int = 20) -> Formula:
    """Weights, hard clauses and every length."""
    soft = random_clauses(rng, 200, rng.integers(1, 5, 900), rng.integers(1, heaviest, 900))
    return join([soft, *(random_clauses(rng, 200, rng.integers(2, 40, 50), weight) for weight in (HARD, 3))])


def random_circuit(rng: np.random.Generator, levels: int = 4, width: int = 100) -> Circuit:
    """With each kind of decision and of gate."""
    kinds = np.repeat([Kind.EXACTLY_ONE, Kind.AT_MOST_ONE, Kind.FLIP], [6, 6, 40])
    firsts = offsets(np.where(kinds == Kind.FLIP, 1, rng.integers(2, 45, len(kinds))))
    level_of, paired = np.repeat(np.arange(levels), width), rng.random(levels * width) < 0.3
    lengths = rng.integers(1, 6, len(paired)) << paired
    operands = rng.integers(2 * np.repeat(firsts[-1] + level_of * width, lengths)).astype(np.int32)
    variables = int(firsts[-1]) + len(paired)
    soft = random_clauses(rng, variables, rng.integers(1, 4, 200), rng.integers(1, 1000, 200))
    rest = join([soft, random_clauses(rng, variables, rng.integers(3, 6, 50), HARD)])
    return Circuit(kinds, firsts, (operands, offsets(lengths)), paired, level_of, rest, 2 * np.arange(variables))


def flip_case(formula: Formula, card: Card, beta: float = 1.5, sweeps: int = SWEEPS, **launch: int) -> Case:
    energy, rng = Energy.of(formula), np.random.default_rng(1)
    layout, program = flips.prepare(energy, GROUPS * GROUP, card)
    bits = rng.integers(2**32, size=(GROUPS, formula.variables), dtype=np.uint32)
    key = np.array([5, 6], np.uint32)
    control = np.array([sweeps, *key, round(energy.penalty * layout.weights.unit)], np.uint32)
    betas = np.linspace(beta / 4, beta, GROUP, dtype=np.float32)
    limits = np.asarray(jax.jit(lambda noise: flips.thresholds(layout, noise, betas, key))(flip_noise(0)))
    return Case(replace(program, **launch), flips.take_steps, (layout.tables, bits, control, limits))  # type: ignore[arg-type]


def try_case(circuit: Circuit, card: Card, width: int, repairs: int, focused: bool = False) -> Case:
    layout, rng = tries.lay_out(circuit, Energy.of(circuit.rest), GROUPS, card), np.random.default_rng(1)
    bits = np.zeros((GROUPS, circuit.inputs), np.uint32)
    bits[:, circuit.firsts[:-1]] = 2**32 - 1
    order = np.full(MOVES, -1) if focused else rng.integers(len(circuit.kinds), size=MOVES)
    control = tries.control(MOVES, width, repairs, 7, 0.7, 3, layout.score_unit)
    return Case(layout.program, tries.take_steps, (layout.tables, bits, control, order.astype(np.int32)))


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)


CASES: dict[str, Callable[[Card], Case]] = {
    "cut": lambda card: flip_case(cut(_rng()), card),
    "3-SAT": lambda card: flip_case(three_sat(_rng()), card),
    "mixed": lambda card: flip_case(mixed(_rng()), card),
    "heavy weights": lambda card: flip_case(mixed(_rng(), 10**12), card),
    "far words": lambda card: flip_case(three_sat(_rng(), 70_000), card, blocks=1),
    "many blocks": lambda card: flip_case(mixed(_rng()), card, blocks=5),
    "draws": lambda card: try_case(random_circuit(_rng()), card, 32, 0),
    "repairs": lambda card: try_case(random_circuit(_rng()), card, 4, 3),
    "focused moves": lambda card: try_case(random_circuit(_rng()), card, 1, 2, focused=True),
    "far gates": lambda card: try_case(random_circuit(_rng(), 10, 6000), card, 32, 2),
}


def differing(device: Any) -> list[str]:
    """The cases in which the device, or on a CPU the twin in reverse order, does not give the twin's bits."""
    cpu, names = jax.local_devices(backend="cpu")[0], []
    card = card_of(device)
    for name, make in CASES.items():
        with jax.default_device(cpu):
            case = make(card)
        call = case.program.twin(backwards=True) if device == cpu else case.program.on([device])
        if not all(map(np.array_equal, case.run(call, device), case.run(case.program.twin(), cpu))):
            names.append(name)
    return names
