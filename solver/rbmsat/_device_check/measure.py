"""One kernel's samples against the exact distribution, and its speed."""

from typing import Any, NamedTuple

import numpy as np
import psutil

from rbmsat._problem.formula import HARD, Array, Formula, from_dimacs, offsets
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import Gates, all_inputs
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import building, setups
from rbmsat._rbm.samplers.ensemble import Ensemble

# At beta 1, each of these weights over SCALE is the target of a gate, and so is the penalty.
SCALE, PENALTY = 10, 2.0
CLAUSES = [
    (HARD, [1, 5]),
    (HARD, [-1, -2, 4]),
    (8, [4]),
    (7, [-5]),
    (10, [1, -2]),
    (20, [-3, 5]),
    (10, [-4, -6]),
    (15, [2, 6]),
    (10, [2, 3, -4]),
    (15, [-1, 3, -4, -5]),
    (20, [-1, 2, 3, 4, -5, -6]),
]
COPIES = 256  # of that formula, side by side, so that the tiles are as full as in a real run
SAMPLES = 1 << 18  # at least; chance then gives a distance of about 0.004
WARM_UP, STEPS_BETWEEN = 100, 8  # steps before the first draw, and between two
LIMIT, BLOCK_LIMIT = 0.01, 0.025  # on the distance; the gates of `block` fit their targets only nearly
COST_LIMIT = 1e-4  # on the relative error of a cost, which is summed in float32
TIMED_VARIABLES, TIMED_CLAUSES = 1000, 16_000  # of two literals
TIMINGS = 5


class Subject(NamedTuple):
    gates: Gates | None  # None for `collapsed`
    kernel: str
    devices: list[Any]
    chains: int | None

    def build(self, energy: Energy, rng: np.random.Generator) -> Ensemble:
        machine = Machine.of(energy, self.gates) if self.gates else None
        memory = psutil.virtual_memory().available / 2
        for setup in setups.setups(energy, machine, self.devices, self.kernel, self.chains, memory):
            if setup.kernel == self.kernel:
                return building.build(energy, machine, self.devices, setup, rng)
        raise MemoryError("the kernel does not fit")


class Accuracy(NamedTuple):
    distance: float  # total variation
    limit: float
    cost_error: float  # the largest, relatively

    @property
    def holds(self) -> bool:
        return self.distance <= self.limit and self.cost_error <= COST_LIMIT


class Speed(NamedTuple):
    rate: float  # clause updates a second
    chains: int


def _energy(copies: int) -> Energy:
    weights, clauses = zip(*CLAUSES, strict=True)
    literals = from_dimacs(np.concatenate(clauses))
    variables = int(literals.max() >> 1) + 1
    formula = Formula(
        variables * copies,
        (literals + 2 * variables * np.arange(copies, dtype=np.int32)[:, None]).ravel(),
        offsets(np.tile([len(clause) for clause in clauses], copies)),
        np.tile(np.array(weights, np.uint64), copies),
    )
    return Energy(formula, np.where(formula.hard, 1, formula.weights / SCALE), SCALE, PENALTY)


def _exact(energy: Energy) -> Array:
    states = all_inputs(energy.formula.variables).astype(np.uint8)
    odds: Array = np.exp([-energy.of_state(state, PENALTY) for state in states])
    chances: Array = odds / odds.sum()
    return chances


def _counts(ensemble: Ensemble, variables: int) -> Array:
    """How often each state of the small formula stands in the chains."""
    values = np.asarray(ensemble.bits)[:, None] >> np.arange(GROUP, dtype=np.uint32)[:, None] & 1
    return np.bincount(values.reshape(-1, variables) @ (1 << np.arange(variables)), minlength=1 << variables)


def accuracy(subject: Subject, rng: np.random.Generator) -> Accuracy:
    small, energy = _energy(1), _energy(COPIES)
    ensemble, exact = subject.build(energy, rng), _exact(small)
    ensemble.advance(1.0, 1, WARM_UP)
    counts = np.zeros(len(exact), np.int64)
    while counts.sum() < SAMPLES:
        ensemble.advance(1.0, 1, STEPS_BETWEEN)
        counts += _counts(ensemble, small.formula.variables)
    energies = np.array([energy.of_state(ensemble.state(chain), PENALTY) for chain in range(ensemble.count)])
    return Accuracy(
        float(np.abs(counts / counts.sum() - exact).sum() / 2),
        BLOCK_LIMIT if subject.gates else LIMIT,
        float((np.abs(ensemble.energies - energies) / np.maximum(energies, 1)).max()),
    )


def speed(subject: Subject, rng: np.random.Generator) -> Speed:
    first = rng.integers(TIMED_VARIABLES, size=TIMED_CLAUSES)
    second = (first + rng.integers(1, TIMED_VARIABLES, size=TIMED_CLAUSES)) % TIMED_VARIABLES
    literals = 2 * np.stack([first, second], axis=1).ravel() + rng.integers(2, size=2 * TIMED_CLAUSES)
    starts, weights = 2 * np.arange(TIMED_CLAUSES + 1), np.ones(TIMED_CLAUSES, np.uint64)
    ensemble = subject.build(Energy.of(Formula(TIMED_VARIABLES, literals.astype(np.int32), starts, weights)), rng)
    steps = max(building.steps_per_second(ensemble) for _ in range(TIMINGS))
    return Speed(TIMED_CLAUSES * ensemble.count * steps, ensemble.count)
