"""Genetic renormalisation of sparse Ising models (after Houdayer and Martin).

Neighbouring spins that have the same relation in several parents merge into one, and every spin that is left
with at most three neighbours is eliminated exactly. On a graph that is nearly planar, little remains after
that. The child thus takes the best of its parents on every scale, in about linear time.
"""

from collections.abc import Generator

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Assignment, Formula, take_rows
from rbmsat._reductions.ising import Ising, Remainder, is_pairwise
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.search import Steps

# A square lattice has 4 r variables at the distance r, and a cubic one 4 r^2, where the sampler does better.
GROWTH = 20  # times r: the most variables at the distance r
RADIUS = 30  # up to which that is tested
PROBES = 5  # variables from which the growth is measured; the majority decides
PARENTS = 8  # of a child: more leave it more choice, of which less can be made exactly
FIRST_SIZE, FULL_SIZE = 4, 32  # of a population; a small one ends sooner, and a word has a bit for each member
FIRMNESS = (0.4, 0.2)  # the least share of a spin's couplings in the one along which it merges; safer merges go first
NOISE = 0.3  # on the strength of a coupling: more varies the merges, and makes worse ones
PROGRESS = 7 / 8  # a pass that leaves more than this share of the spins ends its stage
MOST_FAILURES = 32  # populations in a row that bring no better model, after which the other searches get the time


def _grows_slowly(formula: Formula, start: int) -> bool:
    seen = layer = np.array([start])
    for radius in range(1, RADIUS + 1):
        clauses, _ = take_rows(formula.occurrences, np.concatenate([2 * layer, 2 * layer + 1]))
        layer = np.setdiff1d(formula.take(clauses).literals >> 1, seen)
        if len(layer) > GROWTH * radius:
            return False
        if not len(layer):
            break
        seen = np.concatenate([seen, layer])
    return True


def suits(formula: Formula) -> bool:
    """Whether the formula is an Ising model whose neighbourhoods grow no faster than they do in a plane."""
    if not is_pairwise(formula):
        return False
    starts = formula.literals[np.arange(PROBES) * len(formula.literals) // PROBES] >> 1
    return 2 * sum(_grows_slowly(formula, start) for start in starts) > PROBES


def recombine(
    model: Ising, graph: _native.SpinGraph, states: Array, parents: list[int], rng: np.random.Generator
) -> Generator[None, None, Assignment]:
    """A state that is no worse than the first parent. Bit i of `states` holds the state of parent i.

    Whenever merging stalls, the next stage asks for less: a weaker coupling, or half as many parents that agree.
    """
    stages = []
    for halvings in range(len(parents).bit_length()):
        marks = sum(1 << parent for parent in parents[: len(parents) >> halvings])
        stages += [(marks, firmness) for firmness in FIRMNESS]
    model.load(graph)
    for marks, firmness in [*stages, (1 << parents[0], -np.inf)]:  # in the last, every spin can merge
        while before := graph.left:
            graph.contract(states, marks, firmness, NOISE, int(rng.integers(2**63)))
            yield
            if graph.left > PROGRESS * before:
                break
    child = np.empty(model.spins, np.uint8)
    graph.extend(child, int(rng.integers(2**63)))
    return child


class _Evolution:
    def __init__(self, pool: Pool, remainder: Remainder, rng: np.random.Generator) -> None:
        self._pool = pool
        self._remainder = remainder
        self._rng = rng
        self._graph = _native.SpinGraph()
        self._record = np.inf

    def run(self, members: list[Assignment]) -> Generator[None, None, Assignment]:
        """Replace each member in turn by its child, until a generation finds no better state. Returns the best."""
        model, rng = self._remainder.model, self._rng
        members = list(members)
        energies = [model.energy(member) for member in members]
        states = np.zeros(model.spins, np.uint32)
        for place, member in enumerate(members):
            states |= member.astype(np.uint32) << place
        while True:
            least = min(energies)
            for place in range(len(members)):
                others = [int(other) for other in rng.permutation(len(members)) if other != place]
                child = yield from recombine(model, self._graph, states, [place, *others][:PARENTS], rng)
                states ^= (members[place] ^ child).astype(np.uint32) << place
                members[place], energies[place] = child, model.energy(child)
                if energies[place] < self._record:
                    self._record = energies[place]
                    self._pool.offer(self._remainder.lift(child), "local")
            if min(energies) >= least or min(energies) == max(energies):
                return members[int(np.argmin(energies))]


def renormalisation(pool: Pool, context: Context, rng: np.random.Generator) -> Steps:
    """Evolves one random population after another. After each, their winners and the best model evolve together."""
    remainder = Remainder(pool.formula, rng)
    evolution = _Evolution(pool, remainder, rng)
    size = FIRST_SIZE
    failures = 0
    winners: list[Assignment] = []
    while failures < MOST_FAILURES:
        before = pool.cost
        winner = yield from evolution.run(list(rng.integers(2, size=(size, remainder.model.spins), dtype=np.uint8)))
        if not remainder.model.spins:
            return  # elimination alone has solved it
        winners = [winner, *winners][: FULL_SIZE - 1]
        assert pool.best is not None
        yield from evolution.run([remainder.with_constant(remainder.project(pool.best)), *winners])
        size = min(2 * size, FULL_SIZE)
        failures = 0 if pool.cost < before else failures + 1
