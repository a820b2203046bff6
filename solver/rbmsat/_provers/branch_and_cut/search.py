"""One search on one presolved program: rounds of cuts at the root, and then a tree."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Linear
from rbmsat._problem.program import Program
from rbmsat._provers.branch_and_cut.bounding import Bounding, DualProof
from rbmsat._provers.branch_and_cut.branching import Branching, Split, blind_split
from rbmsat._provers.branch_and_cut.cuts import Separator, are_nearly_equal, select, with_small_factors
from rbmsat._provers.branch_and_cut.relaxation import Outcome, Relaxation, Solution
from rbmsat._provers.branch_and_cut.steps import ROOT, Branched, Cut, Observer
from rbmsat._provers.branch_and_cut.tree import Fork, Node, OpenNodes
from rbmsat._reductions.propagation import Box

MOST_ROUNDS = 40  # of cuts in one search
STALLED_ROUNDS = 3  # so many rounds must together raise the bound by the following share of all that cuts have gained
STALLED_GAIN = 0.03
CUT_TERMS = 0.5  # that a round may add, for each term of the program
LEAST_CUT_TERMS = 1000
RESTART_FIXED = 0.2  # a search ends early when this share of the variables is fixed at the root
CREEPING_DEPTH = 1000  # beyond the number of variables. Wide integers are halved from there on, so that a dive ends
BLIND_SHIFT = 18  # with costs scaled down by more bits, a unit of cost is near the tolerances of HiGHS
MARGIN = 0.02  # by which the relaxation must pass the highest cost that is sought, before HiGHS may stop early

MakeRelaxation = Callable[[Linear, Array, Array], Relaxation]
Found = Array | None  # a model under the cutoff, or just the end of a small piece of work


class Bounded(NamedTuple):
    """A node that its relaxation has not closed."""

    solution: Solution
    proof: DualProof


def _gathered(steps: Iterator[Cut | None]) -> Generator[None, None, list[Cut]]:
    cuts = []
    for cut in steps:
        if cut:
            cuts.append(cut)
        yield None
    return cuts


class Search:
    """Whoever takes its steps must answer each model with a cutoff at its cost or lower."""

    def __init__(
        self,
        program: Program,
        cutoff: int | None,
        branching: Branching,
        observe: Observer | None,
        make_relaxation: MakeRelaxation,
    ) -> None:
        self.bounding = Bounding(program, observe)
        self.root = Box.up_to(program.upper)
        self.bound = 0  # no model under the cutoff costs less
        self.estimate = 0.0  # the same from floating point, and not rounded up
        self.nodes = 0
        self._limit = math.inf  # the highest objective of the relaxation that the cutoff allows
        self.restrict(cutoff)
        self._first_cutoff = cutoff
        sizes = np.abs(program.costs[program.costs != 0])
        self._is_blind = self.bounding.cost_shift > BLIND_SHIFT and are_nearly_equal(sizes.min(), sizes.max())
        self._add_small_factors()
        self._lasting_rows = len(self.bounding.rows)  # the cuts after these may be deleted
        self._program = program
        self._branching = branching
        self._observe = observe
        self._relaxation = make_relaxation(self.bounding.rows.scaled, self.bounding.scaled_costs, program.upper)
        self._is_tableau_sparse = True  # until a round has got no cut from it
        self._weights = np.abs(self.bounding.scaled_costs) + 1e-9

    def _add_small_factors(self) -> None:
        """Where floating point cannot tell the costs apart, cuts from the cutoff stand in for the objective."""
        bounding = self.bounding
        cutoff_row = len(bounding.rows)
        has_cutoff_row = self._is_blind and bounding.cutoff is not None
        if has_cutoff_row:
            bounding.add_cutoff()
        if cuts := [*with_small_factors(bounding.rows, self.root)]:
            bounding.add_cuts(cuts)
        if has_cutoff_row:
            bounding.delete_rows(np.array([cutoff_row]))

    def restrict(self, cutoff: int | None) -> None:
        bounding = self.bounding
        if cutoff is not None and (bounding.cutoff is None or cutoff < bounding.cutoff):
            bounding.restrict(cutoff)
            self._limit = math.ldexp(cutoff - 1 - bounding.constant + MARGIN, -bounding.cost_shift)

    def steps(self) -> Generator[Found, None, bool]:
        """Returns True if there is no model under the cutoff, and False if it pays to presolve and search again."""
        if not (self.bounding.propagate(ROOT, self.root) and self.bounding.has_room()):
            return True
        bounded = yield from self._cut()
        if bounded is None:
            return True
        return not self._is_worth_restarting() and (yield from self._branch(bounded))

    def _is_worth_restarting(self) -> bool:
        if self._is_blind and self.bounding.cutoff != self._first_cutoff:
            return True
        return int(np.count_nonzero(self.root.lower == self.root.upper)) > RESTART_FIXED * self._program.variables

    def _raise_bound(self, bound: int, estimate: float) -> None:
        self.bound = max(self.bound, bound)
        self.estimate = max(self.estimate, estimate)

    def _bound_early(self, duals: Array) -> None:
        """The dual simplex method has a bound long before it has solved a large relaxation."""
        self._raise_bound(*self.bounding.prove(ROOT, duals, is_ray=False).bound(self.root))

    def _offer(self, values: Array) -> Iterator[Found]:
        cutoff = self.bounding.cutoff
        linear = self._program.linear
        is_cheaper = cutoff is None or self._program.objective(values) < cutoff
        if is_cheaper and not linear.misses(linear.sums(values)).any():
            yield values

    def _bound(self, node: int, box: Box) -> Generator[Found, None, Bounded | None]:
        """Tightens the box. None if the node is closed."""
        bounding = self.bounding
        if not bounding.propagate(node, box):
            return None
        on_pause = self._bound_early if node == ROOT and not self._observe else None
        for limit in self._limit, math.inf:
            self._relaxation.limit_objective(limit)
            solution = yield from self._relaxation.solve(box, on_pause)
            if solution.point is not None and np.abs(solution.point - np.rint(solution.point)).max(initial=0) < 0.1:
                yield from self._offer(np.rint(solution.point).astype(np.int64))
            proof = bounding.prove(node, solution.duals, is_ray=solution.outcome is Outcome.INFEASIBLE)
            if not bounding.apply(proof, node, box):
                return None
            if solution.outcome is not Outcome.TOO_DEAR:
                break
        if proof.scale and (box.lower < box.upper).any():
            return Bounded(solution, proof)
        # The relaxation has been no help, or there is a single assignment left. The rows and the costs decide.
        proof = bounding.prove(node, np.zeros(len(bounding.rows)), is_ray=False)
        if not (bounding.apply(proof, node, box) and bounding.propagate(node, box)):
            return None
        if (box.lower == box.upper).all():
            yield from self._offer(box.lower.copy())
            if bounding.apply(proof, node, box):
                raise AssertionError("a model has not lowered the cutoff")
            return None
        return Bounded(solution, proof)

    def _cut(self) -> Generator[Found, None, Bounded | None]:
        """The root's rounds of cuts."""
        values: list[float] = []
        while bounded := (yield from self._bound(ROOT, self.root)):
            solution = bounded.solution
            self._raise_bound(*bounded.proof.bound(self.root))
            yield None
            if solution.point is None or self._is_worth_restarting():
                break
            values.append(solution.value)
            recent = values[-1] - values[max(len(values) - 1 - STALLED_ROUNDS, 0)]
            has_stalled = len(values) > STALLED_ROUNDS and recent <= STALLED_GAIN * (values[-1] - values[0]) + 1e-9
            cuts = [] if has_stalled or len(values) > MOST_ROUNDS else (yield from self._separate(solution.point))
            self._renew_cuts(cuts, solution)
            if not cuts:
                break
        return bounded

    def _separate(self, point: Array) -> Generator[Found, None, list[Cut]]:
        linear = self._program.linear
        separator = Separator(self.bounding.rows, self.root, point)
        cuts = yield from _gathered(itertools.chain(separator.of_rows(len(linear)), separator.of_parities()))
        if self._is_tableau_sparse:
            from_tableau = yield from _gathered(separator.of_tableau(self._relaxation))
            self._is_tableau_sparse = bool(from_tableau)
            cuts += from_tableau
        return (yield from _gathered(select(cuts, point, LEAST_CUT_TERMS + int(CUT_TERMS * len(linear.columns)))))

    def _renew_cuts(self, cuts: list[Cut], solution: Solution) -> None:
        """Adds these, and deletes the earlier ones that the solution does not need."""
        bounding = self.bounding
        end = len(bounding.rows)
        basic = -1 - self._relaxation.basic_columns()
        idle = np.sort(basic[basic >= self._lasting_rows])
        if cuts:
            bounding.add_cuts(cuts)
            self._relaxation.add_rows(bounding.rows.scaled.take(np.arange(end, len(bounding.rows))))
        if len(idle):
            bounding.delete_rows(idle)
            self._relaxation.delete_rows(idle)

    def _fork(self, parent: Fork | None, former: Box, box: Box, bounded: Bounded) -> Generator[Found, None, Fork]:
        """`former` has the bounds of the parent."""
        solution, proof = bounded
        basis = self._relaxation.basis()
        split: Split | None = None
        depth = parent.depth + 1 if parent else 0
        if solution.point is not None and depth < self._program.variables + CREEPING_DEPTH:
            gap = self._limit - solution.value
            split = yield from self._branching.choose(self._relaxation, box, solution.point, solution.value, gap)
        split = split or blind_split(box, self._weights)
        places = np.flatnonzero(box.bounds != former.bounds).astype(np.int32)
        bound, estimate = proof.bound(box)
        reason = proof.number
        if parent and (parent.bound, parent.estimate) > (bound, estimate):
            bound, estimate, reason = parent.bound, parent.estimate, parent.reason
        return Fork(parent, depth, places, box.bounds[places], split, bound, estimate, reason, solution.value, basis)

    def _branch(self, root: Bounded) -> Generator[Found, None, bool]:
        """It dives until a node closes, and then goes on from the open node with the lowest bound."""
        bounding = self.bounding
        waiting = OpenNodes(self._program.variables + len(bounding.rows))
        numbers = itertools.count(ROOT + 1)
        applied = None  # the cutoff under which the root's reduced costs have last fixed variables
        number = ROOT
        box = self.root.copy()
        fork: Fork | None = yield from self._fork(None, box, box, root)
        while fork or waiting:
            if fork:
                down, up = (Node(next(numbers), fork, is_up) for is_up in (False, True))
                if self._observe:
                    self._observe(Branched(number, fork.split.column, fork.split.value, down.number, up.number))
                node = up if fork.split.fraction > 0.3 else down
                waiting.push(down if node is up else up)
            else:
                node = waiting.pop()
            if bounding.cutoff != applied:
                applied = bounding.cutoff
                if not (bounding.apply(root.proof, ROOT, self.root) and bounding.propagate(ROOT, self.root)):
                    return True
                if self._is_worth_restarting():
                    return False
            lowest = waiting.lowest(node)
            self._raise_bound(lowest.bound, lowest.estimate)
            yield None
            is_diving = fork is not None
            number, fork = node.number, None
            if bounding.cutoff is not None and node.fork.bound >= bounding.cutoff:
                bounding.close(number, node.fork.reason)
                continue
            if not is_diving:
                box = node.inherited(self.root)
                self._relaxation.start_from(node.fork.basis)
                node.fork.basis = None
            former = box.copy()
            node.decide(box)
            self.nodes += 1
            bounded = yield from self._bound(number, box)
            value = bounded.solution.value if bounded else self._limit
            self._branching.record(node.fork.split, node.is_up, value - node.fork.value)
            if bounded:
                fork = yield from self._fork(node.fork, former, box, bounded)
        return True
