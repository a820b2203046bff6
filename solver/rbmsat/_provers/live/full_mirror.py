"""A mirror with the two things that need PySAT: the encodings of inequalities, and a second opinion on refutations."""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import chain, count

from rbmsat._problem.problem import Problem
from rbmsat._provers.live.mirror import BATCH, Mirror, off_the_main_thread
from rbmsat._provers.live.prover import LiveProver
from rbmsat._provers.oracle import CADICAL, PUNCTUAL, SatSolver
from rbmsat._reductions.encoding.encoders import choose
from rbmsat._reductions.encoding.inequalities import Inequality

PROPAGATIONS = 100_000  # in a call of a second solver: about 20 ms, which is how late an interrupt is heard
CONFLICTS = 1000  # in such a call
# MiniSat begins each call by forgetting most of what it has learnt, so short calls may never refute a hard formula.
PUNCTUAL_CALLS = 20  # before CaDiCaL takes over, which can be late
LARGEST_ENCODING = 600_000  # literals for one inequality
ROOM = 4_000_000  # and for all


class FullMirror(Mirror):
    def __init__(self, problem: Problem, groups: Sequence[Sequence[int]] = ()) -> None:
        super().__init__(problem, groups)
        self._room = 0  # the literals of the encodings
        self._second_solvers: dict[str, SatSolver] = {}
        self._seconded = Counter[str]()  # how many clauses each has

    def _add_inequality(self, inequality: Inequality) -> Iterator[None]:
        encoder = choose(inequality)
        if encoder.size > min(LARGEST_ENCODING, ROOM - self._room):
            yield from super()._add_inequality(inequality)
        else:
            self._room += encoder.size
            yield from encoder.encode(inequality, self)

    def confirm(self, assumptions: list[int]) -> Generator[None, None, bool]:
        """A refutation cannot be checked like a model, so a second solver has to agree. It sees no totalizer."""
        if not (yield from self._refute_again(PUNCTUAL, assumptions, range(PUNCTUAL_CALLS))):
            yield from off_the_main_thread(self._refute_again(CADICAL, assumptions, count()))
        return True

    def _refute_again(self, name: str, assumptions: list[int], calls: Iterable[int]) -> Generator[None, None, bool]:
        """False if the calls have run out."""
        if name not in self._second_solvers:
            self._second_solvers[name] = SatSolver(name)
        second = self._second_solvers[name]
        second.propagations = PROPAGATIONS
        while batch := self.formula(self._seconded[name], BATCH):
            for clause in chain.from_iterable(batch.dimacs()):
                second.add_clause(clause)
            self._seconded[name] += len(batch)
            yield
        for _ in calls:
            verdict = second.solve(assumptions, CONFLICTS)
            if verdict:
                raise AssertionError("the second solver has found a model")
            if verdict is False:
                return True
            yield
        return False


def full_prover(problem: Problem) -> LiveProver:
    return LiveProver(FullMirror(problem))
