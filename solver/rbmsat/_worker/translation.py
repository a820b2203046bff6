"""Brings the board's problem down to a formula, in turns of the scheduler and within the worker's memory."""

from collections.abc import Callable
from typing import NamedTuple

from rbmsat._problem.formula import Formula
from rbmsat._problem.program import Program
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._reductions.reduction import Reduction, Stack
from rbmsat._searches.context import Context
from rbmsat._searches.search import Signal, Steps
from rbmsat._worker.scheduler import Arm

PRIOR = 60  # as much as any search on the program has
PATIENCE_SECONDS = 5.0  # without a model, after which an encoding may take all the memory
FIRST_PATIENCE = 0.4  # of that, for which the searches on rows have a large program alone while there is no model
LEAST_LINEAR = 0.05  # of the literals: with fewer in rows that are no clauses, a program counts as mostly clauses
MUCH_LINEAR = 0.3  # and with more, a large encoding waits until the searches on rows have stalled

# A plain encoding may use all the memory. A larger one seldom repays it, and local search can stand in for the rows
# that are left out. So it then gets only an allowance, which it shares with its searches.
PLAIN_LITERALS = 600_000
PLAIN_GROWTH = 3  # or so many for each of the program's
ALLOWANCE_BYTES = 550 << 20
ALLOWANCE_BYTES_PER_LITERAL = 1000  # of the program, if that is more
ENCODED_BYTES_PER_LITERAL = 300  # for an encoding, its simplified form, and a SAT solver or two
HELD_BYTES_PER_LITERAL = 100  # the part of those that no search takes


class Translated(NamedTuple):
    formula: Formula
    reduction: Reduction  # from the board's problem
    memory: int  # bytes for the searches on the formula
    is_relaxed: bool = False  # whether some rows were left out
    is_mostly_clauses: bool = True


def _linear_share(inequalities: Inequalities) -> float:
    """Of the program's literals, those in rows that are no clauses. An equation counts twice."""
    return sum(len(row.literals) for row in inequalities.rows) / max(inequalities.program.size, 1)


class Translation:
    def __init__(
        self, context: Context, problem: Formula | Program, memory: int, has_model: Callable[[], bool]
    ) -> None:
        self._context = context
        self._problem = problem
        self._memory = memory
        self._has_model = has_model
        self._ready = Translated(problem, Reduction(), memory) if isinstance(problem, Formula) else None

    def arms(self) -> list[Arm]:
        """A formula needs none."""
        problem = self._problem
        return [] if isinstance(problem, Formula) else [Arm("encoding", "", self._steps(problem), lambda _: PRIOR)]

    def take(self) -> Translated | None:
        """Each formula once. A second one may follow the first, and has more of the rows."""
        ready = self._ready
        self._ready = None
        return ready

    def _steps(self, program: Program) -> Steps:
        context = self._context
        digits = Digits.for_clauses(program)
        inequalities = Inequalities(digits.program, digits.chains)
        yield from inequalities.build()
        whole = Encoding(inequalities)
        yield from whole.plan()
        memory = self._allowance(whole.size, digits.program.size)
        if memory < self._memory and _linear_share(inequalities) > MUCH_LINEAR and not context.job.options.exact:
            while not self._has_stalled():
                yield Signal.IDLE
        yield from self._encode(digits, inequalities, memory)
        if self._left_out and memory < self._memory:
            end = context.elapsed + PATIENCE_SECONDS
            while context.elapsed < end and not self._has_model():
                yield Signal.IDLE
            if not self._has_model():
                yield from self._encode(digits, inequalities, self._memory)
        if self._left_out and context.job.index == 0:
            context.note(f"inequalities that are too large to encode as clauses: {self._left_out}")

    def _allowance(self, encoded_size: int, size: int) -> int:
        job = self._context.job
        has_local_search = "local" in job.engines and not (job.options.steps or job.task)
        if not has_local_search or encoded_size <= max(PLAIN_LITERALS, PLAIN_GROWTH * size):
            return self._memory
        allowance = max(ALLOWANCE_BYTES, ALLOWANCE_BYTES_PER_LITERAL * size)
        return min(self._memory, allowance // (job.workers if job.index else 1))

    def _has_stalled(self) -> bool:
        """Whether the searches on rows have gone without a gain for a while, and for as long as their gains took."""
        context = self._context
        patience = PATIENCE_SECONDS if self._has_model() else FIRST_PATIENCE * PATIENCE_SECONDS
        return context.elapsed - context.gained > max(patience, context.gained)

    def _encode(self, digits: Digits, inequalities: Inequalities, memory: int) -> Steps:
        encoding = Encoding(inequalities, max(PLAIN_LITERALS, memory // ENCODED_BYTES_PER_LITERAL))
        yield from encoding.build()
        self._left_out = encoding.left_out
        self._ready = Translated(
            encoding.formula,
            Stack(digits, encoding),
            max(memory - HELD_BYTES_PER_LITERAL * encoding.size, 0),
            is_relaxed=encoding.left_out > 0,
            is_mostly_clauses=_linear_share(inequalities) < LEAST_LINEAR and not encoding.left_out,
        )
        yield Signal.READY
