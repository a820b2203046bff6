"""The live prover: lasting cores, a repair of the last model, and as their rival branch and bound or a descent."""

import enum
import time
from collections.abc import Iterator, Sequence

from rbmsat._problem.formula import Array, Formula
from rbmsat._problem.problem import Measure
from rbmsat._provers.branch_and_bound import GRAPH_VARIABLES, BranchAndBound, suits_branch_and_bound
from rbmsat._provers.cores import CONFLICTS
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.live.completion import complete
from rbmsat._provers.live.cores import LastingCores
from rbmsat._provers.live.descent import Descent
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.prover import Facts, Known
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._reductions.simplify import normalise
from rbmsat._reductions.top import reduce_problem

HEAD_START = 0.01  # seconds that cores have alone: most small problems take less than setting up anything else
SLICE = 200_000  # ticks in a step of branch and bound: about 1 ms
REPAIRS = 12  # calls of the solver, at most, for a model near the last
WIN, MOST_ODDS = 2.0, 16.0  # the prover that settles a call gets that many times more of the next, up to these odds
MOST_NODES = 1_000_000  # of old descents, after which the solver is replaced: they slow the reading of each model


class _Rival(enum.Enum):
    BRANCHING = enum.auto()
    DESCENT = enum.auto()


class LiveProver:
    def __init__(self, mirror: Mirror) -> None:
        """The mirror is a new one."""
        self._problem = mirror.problem
        self._start(mirror)
        self._odds = {_Rival.BRANCHING: 1 / MOST_ODDS, _Rival.DESCENT: MOST_ODDS}  # its time over that of cores

    def _start(self, mirror: Mirror) -> None:
        self._cores = LastingCores(mirror)
        self._descent = Descent(mirror)

    @property
    def mirror(self) -> Mirror:
        return self._cores.mirror

    @property
    def is_descending(self) -> bool:
        return self._descent.is_on and self._odds[_Rival.DESCENT] > 1

    def steps(self, assumed: Sequence[int], known: Known, near: Array | None, hinted: Array | None) -> Facts:
        """The facts are about the models in which these coded literals are true.

        `near` is the last model, which may no longer be one. With a hint, only its `hinted` variables count.
        """
        if self._cores.is_cluttered or self._descent.variables > MOST_NODES:
            self._start(type(self.mirror)(self._problem))
        self._descent.switch_off()
        self._cores.known = known
        yield from self._cores.follow(assumed)
        mirror = self.mirror
        if not mirror.is_whole:
            return
        if near is not None and hinted is not None:
            mirror.solver.native.set_phases(mirror.literals_of(near, hinted))
        for fact in self._by_turns(assumed, known, self._repair(near, hinted), hinted is not None):
            if isinstance(fact, Refutation):
                is_confirmed = yield from mirror.confirm(self._cores.assumptions)
                if not is_confirmed:
                    return
            yield fact

    def _repair(self, near: Array | None, hinted: Array | None) -> Iterator[Model | None]:
        """Assume these values, and give up those that clash, a few times. Then they are only phases."""
        solver = self.mirror.solver
        kept = [] if near is None else self.mirror.literals_of(near, hinted)
        solver.native.set_phases(kept)
        fixed = self._cores.assumptions
        for left in reversed(range(REPAIRS)):
            if verdict := solver.solve(fixed + kept, CONFLICTS):
                yield Model(self.mirror.model())
                if hinted is not None and kept:
                    yield from complete(self.mirror, fixed + kept, self._cores.terms)
            if verdict or not kept:
                return
            if verdict is None and hinted is not None and left > 1:  # on a large problem, propagation takes several
                clashing = set()
            else:
                clashing = set(solver.core()) if verdict is False and left > 1 else set(kept)
            kept = [literal for literal in kept if literal not in clashing]
            yield None

    def _by_turns(self, assumed: Sequence[int], known: Known, repair: Facts, is_hinted: bool) -> Facts:
        """The rival of cores is branch and bound. Where that does not suit, a descent may follow it."""
        cores = self._cores.steps()
        rival: Facts | None = self._branch(assumed, known)
        kind = _Rival.BRANCHING
        odds = self._odds[kind]
        on_cores = 0.0  # seconds
        on_rival = 0.0 if odds > 1 else HEAD_START * odds
        while True:
            if is_hinted or (known.cost is None and on_cores > HEAD_START):
                yield from repair
            if not rival and kind is _Rival.BRANCHING and known.cost is not None and self._cores.is_laborious:
                rival = self._descent.steps(self._cores.terms, self._cores.assumptions, known)
                kind = _Rival.DESCENT
                odds = self._odds[kind]
                on_rival = on_cores * odds
            is_rivals_turn = rival is not None and on_rival <= on_cores * odds
            began = time.monotonic()
            try:
                fact = next(rival if rival and is_rivals_turn else cores)
            except StopIteration:
                if not is_rivals_turn:
                    return
                rival = None
                continue
            if is_rivals_turn:
                on_rival += time.monotonic() - began
            else:
                on_cores += time.monotonic() - began
            if on_cores + on_rival > HEAD_START:  # this step may be the last
                self._odds[kind] = min(max(odds * (WIN if is_rivals_turn else 1 / WIN), 1 / MOST_ODDS), MOST_ODDS)
            yield fact

    def _branch(self, assumed: Sequence[int], known: Known) -> Facts:
        """Afresh in each call, as what it learns rests on the best cost."""
        problem = self._problem
        if problem.variables > GRAPH_VARIABLES or (problem.measures.items != Measure.SUM).any():
            return
        formula, top, rounding = reduce_problem(problem, assumed)
        if rounding or not isinstance(formula, Formula) or not suits_branch_and_bound(formula):
            return
        normalised = normalise(formula)
        if normalised is None or not len(normalised.formula):
            return
        form = SelectorForm(normalised.formula)
        stack = Stack(top, normalised, form)
        own = Known()
        for fact in BranchAndBound(form, own, SLICE).steps():
            if isinstance(fact, Model):
                yield Model(stack.lift(fact.values))
            elif isinstance(fact, Bound):
                yield Bound(stack.lift_cost(fact.cost), fact.basis)
            else:
                yield fact
            own.cost = None if known.cost is None else stack.project_cost(known.cost)
