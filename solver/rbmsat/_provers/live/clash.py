"""A minimal set of assumptions, or of groups of hard constraints, that has no model."""

import contextlib
from collections.abc import Generator, Sequence

from rbmsat._problem.formula import Array
from rbmsat._provers.highs.models import WholeSolutions
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.refutation import relaxation_refutes
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.top import reduce_problem
from rbmsat._result import Clash

CONFLICTS = 2000  # in a call of the SAT solver
PATIENCE = 8  # such calls before HiGHS is first started, which takes as long
LARGEST_PROGRAM = 1_000_000  # literals


class NoClashError(AssertionError):
    """The candidates have a model."""


class ClashSearch:
    """Deletion, in pieces that grow while they can be spared, and with each refutation's own core.

    SAT solvers cannot count, so linear programming joins in where they take long.
    """

    def __init__(self, mirror: Mirror, assumed: list[int], groups: Sequence[Sequence[int]] | None) -> None:
        """The candidates are the mirror's `groups`, under the assumptions. With None, they are the assumptions."""
        count = len(assumed if groups is None else groups)
        self.clash = Clash(range(count), minimal=not count)  # the smallest so far, as places among the candidates
        self._mirror = mirror
        self._problem = mirror.problem
        self._assumed = assumed
        self._groups = groups
        self._highs = HighsProcess()
        self._patience = PATIENCE

    def steps(self) -> Generator[None, None, None]:
        """All candidates together must be a clash."""
        needed: list[int] = []
        rest = list(self.clash)
        yield
        yield from self._mirror.catch_up()
        piece = 0
        with contextlib.closing(self._highs):
            while rest:
                trial = needed + rest[piece:]
                core = yield from self._refute(trial)
                if core is not None:
                    former = rest
                    rest = [member for member in rest[piece:] if member in core]
                    for member in set(former).difference(rest) if self._groups else ():
                        self._mirror.solver.add_clause([-1 - member])
                    piece = 1 if len(core) < len(trial) else max(2 * piece, 1)
                elif not piece:
                    raise NoClashError("constraints that were refuted have a model")
                elif (piece := min(piece, len(rest))) > 1:
                    piece //= 2
                else:
                    needed.append(rest.pop(0))
                self.clash = Clash(needed + rest, minimal=not rest)
                yield

    def _holding(self, members: list[int]) -> list[int]:
        """The coded literals that hold with these members."""
        return [self._assumed[member] for member in members] if self._groups is None else self._assumed

    def _holds(self, values: Array, members: list[int]) -> bool:
        guards = self._mirror.guards
        kept = set(members)
        broken = (number for number in self._problem.amounts(values) if number not in self._problem.objective.weights)
        spared = all(number in guards and -1 - guards[number] not in kept for number in broken)
        return spared and all(values[literal >> 1] != literal & 1 for literal in self._holding(members))

    def _refute(self, members: list[int]) -> Generator[None, None, set[int] | None]:
        """Some of them that have no model, or None if they have one."""
        mirror = self._mirror
        assumed = [mirror.literals[literal] for literal in self._holding(members)]
        fixed, literals = ([], assumed) if self._groups is None else (assumed, [1 + member for member in members])
        calls, verdict = 0, None
        with contextlib.closing(self._by_counting(members)) as counting:
            while verdict is None:
                if (verdict := mirror.solver.solve(fixed + literals, CONFLICTS)) is False:
                    used = set(mirror.solver.core())
                    if not (yield from mirror.confirm(fixed + [literal for literal in literals if literal in used])):
                        raise AssertionError("a clash has no second opinion")
                    return {member for member, literal in zip(members, literals, strict=True) if literal in used}
                if verdict and not self._holds(mirror.model(), members):
                    if not mirror.cut_off_model():
                        raise AssertionError("a model breaks a hard constraint")
                    verdict, calls = None, PATIENCE
                if verdict is None and (calls := calls + 1) >= self._patience:
                    self._patience, verdict = 1, next(counting, None)
                yield
        return None if verdict else set(members)

    def _by_counting(self, members: list[int]) -> Generator[bool | None, None, None]:
        """True for a model from HiGHS, and False where the relaxation refutes them. It ends if it has neither."""
        if self._problem.size > LARGEST_PROGRAM:
            return
        kept = set(members)
        without = [number for number, guard in self._mirror.guards.items() if -1 - guard not in kept]
        reduced = reduce_problem(self._problem, self._holding(members), without)
        form = RowForm(reduced.result)
        busy = True
        try:
            if (yield from relaxation_refutes(self._highs, form.program)):
                busy = False
                yield False
                return
            for values in WholeSolutions(self._highs, form.program):
                yield (values is not None and self._holds(reduced.stack.lift(form.lift(values)), members)) or None
            busy = False
        except (EOFError, OSError):
            busy = True
        finally:
            if busy:  # its next reply would be to this request
                self._highs.close()
