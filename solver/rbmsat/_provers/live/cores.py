"""Core-guided search that keeps its cores, totalizers and learnt clauses while its problem changes."""

from collections.abc import Iterator, Sequence
from itertools import islice

from rbmsat._problem.formula import Array
from rbmsat._problem.objective import Whole
from rbmsat._provers.allowance import Allowance
from rbmsat._provers.cores import CoreGuided
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.prover import Facts, Known

# Strata and smaller cores cost more than they save on an easy problem, and on parity, whose cores are few and wide.
# So OLL starts plain on few soft constraints, and on equal weights for which the clauses' structure pays nothing.
FEW = 80  # soft constraints
PLAIN = 100  # steps in one call, after which it is plain no longer
# Plain OLL spends its time on refutations by exhaustion, which restarts and saved phases only disturb.
STEADY = 30_000  # conflicts without them, at most
QUICK_SECONDS = 1.0  # for quick minimisation, even if it fails: a small core pays again in every later call
MOST_FAILURES = 16  # of minimisation, in a row. More would seldom shrink the core, and can double a short call
# Cores that count for nothing still slow every call. They may have so many literals, and so many for each in use.
IDLE, IDLE_FACTOR = 5000, 4
WIDE = 10  # literals in the mean core
DEAR = 100  # conflicts for the mean core. Cheaper ones are so quick that their number matters little


class LastingCores(CoreGuided):
    """It never hardens a literal. A core that rests on assumptions counts only while they are assumed."""

    def __init__(self, mirror: Mirror) -> None:
        super().__init__(mirror.solver, (), Known())
        self.mirror, self.is_cluttered = mirror, False
        self._whole: Whole | None = None
        self.terms: list[tuple[int, int]] = []
        self._strengthens = False
        self._most_failures = MOST_FAILURES
        self._is_first = True  # whether this is the problem's first call
        self._calls = 0  # of the SAT solver, in the present one
        self._found = 0  # cores, in all calls
        self._found_literals = 0
        self._weights_differ = False
        self._quick, self._thorough, self._exhaustion = Allowance(QUICK_SECONDS), Allowance(0), Allowance(0)

    def follow(self, assumed: Sequence[int]) -> Iterator[None]:
        """Take in what has changed. The assumptions are the problem's coded literals."""
        mirror, objective, earlier = self.mirror, self._objective, self._whole
        yield from mirror.catch_up()
        whole, terms = mirror.problem.objective.whole, []
        grown = earlier is None or whole.extends(earlier)
        if whole is not earlier:
            known = len(earlier.weights) if earlier and grown else 0
            terms = yield from mirror.terms(dict(islice(whole.weights.items(), known, None)))
        self._whole = whole
        if grown:
            self.terms += terms
        else:
            self.terms = terms
        are_unequal = any(weight != self.terms[0][1] for _, weight in terms)
        self._weights_differ = are_unequal or (grown and self._weights_differ)
        former = self._assumed
        self._assumed = {mirror.literals[literal]: None for literal in assumed}
        if not grown or (former != self._assumed and objective.is_conditional):
            objective.reweigh(self.terms, self._assumed.keys())
            used, idle = objective.sizes()
            self.is_cluttered = idle > IDLE + IDLE_FACTOR * (used + len(self.terms))
        else:
            for term in terms:
                objective.want(*term)
        is_involved = len(self.terms) > FEW
        self._is_first = earlier is None
        if is_involved and self._is_first:
            yield from self._pay_structure(mirror.formula())
            is_involved = objective.bound > 0 or len({*objective.wanted.values()}) > 1
        self._strengthens |= is_involved
        mirror.solver.native.steady_conflicts = 0 if self._strengthens else STEADY
        # Where only constraints come, fixed phases go through the models in one order, and old lemmas stay of use.
        mirror.solver.native.saves_phases = self._is_first or not grown or former != self._assumed
        self._delays = self._is_first and self._strengthens  # later calls find too few cores for that to pay
        if self._strengthens and (self._is_first or not grown):
            self._stratum = self._stratum_below(None)

    def steps(self) -> Facts:
        """After `follow`."""
        self._calls = 0
        return self._search()

    @property
    def assumptions(self) -> list[int]:
        """The solver's literals for those of the last `follow`."""
        return [*self._assumed]

    @property
    def is_laborious(self) -> bool:
        """Whether the cores have been wide and dear, and the weights differ."""
        is_wide = self._found_literals > WIDE * self._found
        return self._weights_differ and is_wide and self.mirror.solver.native.conflicts > DEAR * self._found

    def _shared(self, core: list[int]) -> tuple[()]:
        self._found += 1
        self._found_literals += len(core)
        return ()

    def _prepare(self) -> tuple[()]:
        self._calls += 1
        if not self._strengthens and self._calls > PLAIN:
            self._strengthens, self._stratum = True, self._stratum_below(None)
            self._delays = self._is_first and len(self.terms) > FEW
            self.mirror.solver.native.steady_conflicts = 0
        return ()

    def _model(self) -> Array:
        return self.mirror.model()
