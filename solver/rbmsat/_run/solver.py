"""The one solver, which the command, `solve`, `MaxSAT` and the adapters all call."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rbmsat._errors import within_memory
from rbmsat._imports import importing
from rbmsat._messages import Hint, Task
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._reductions.top import Reduced, reduce_problem, refine
from rbmsat._run import limits
from rbmsat._run.call import Call
from rbmsat._run.memory import Memory
from rbmsat._run.proving import LastingProver, LiveProof

if TYPE_CHECKING:
    from rbmsat._run.round import Round

SMALL = 200_000  # literals. On more, workers start at once, unless only a proof counts or the live prover has won
PROVER_BYTES_PER_LITERAL = 150
PROVER_MEMORY = 0.25  # the share of the memory that the live prover may take
MARGIN_PER_LITERAL = 1.5e-8  # seconds kept back from a time limit, for ending the workers
CLOSING = 0.08  # seconds that the command waits for ended workers. A library waits until they are gone


def _hint_for_workers(call: Call, start: Array | None, hint: Mapping[int, int] | None) -> Hint | None:
    """A start that is a model goes on the board anyway. But the caller's hint may have a cheaper completion."""
    if start is None or not (hint or call.incumbent.model is None):
        return None
    return Hint(start, np.array([*hint]) if hint else np.arange(len(start)))


class Solver:
    """It owns a problem's best model, its live prover and its workers. After each call, `close` is due."""

    def __init__(
        self,
        problem: Problem,
        initial: Array | None = None,
        new_prover: Callable[[Problem], LastingProver] | None = None,
        lasting: bool = False,
        own_process: bool = False,
    ) -> None:
        """A `lasting` solver expects more calls, for which its prover also learns beside the workers.

        The command has its `own_process`, which it may fork and pin. Its prover only has one quick try.
        """
        self.problem = problem
        self.prover: LastingProver | None = None
        self._new_prover = new_prover
        self._lasting = lasting
        self._own_process = own_process
        self._memory = Memory(problem, initial)
        self._winning_seconds = 0.0  # the most that the prover has needed, in the last calls that it has all settled
        self._workers_seconds = 0.0  # in the last call that needed them
        self._round: Round | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A SAT solver cannot be copied, so a copy starts a prover of its own."""
        return vars(self) | {"prover": None, "_winning_seconds": 0.0, "_round": None}

    def optimise(self, call: Call, assumed: Sequence[int] = (), hint: Mapping[int, int] | None = None) -> None:
        """`assumed` has coded literals, and `hint` values by variable. The result is the call's incumbent."""
        call.incumbent.units = self.problem.objective.units
        start = self._memory.start(assumed, hint or {})
        proof = None
        try:
            self._memory.recall(call, start, assumed)
            if call.is_over and not call.options.linked:
                return
            proof = self._begin_proof(call, assumed, start, hint)
            if proof and self._own_process:
                proof.try_quickly()
                proof = None
            elif proof and (self.problem.size <= SMALL or call.needs_proof or self._winning_seconds):
                proof.go_alone(self._winning_seconds, self._workers_seconds)
            if not call.is_over or call.options.linked:
                began = time.monotonic()
                self._search(call, assumed, _hint_for_workers(call, start, hint), proof)
                self._workers_seconds = time.monotonic() - began
            if proof and not call.is_over:
                self.close()
                proof.go_on()
        finally:
            if proof:
                self.prover = proof.prover if proof.is_sound else None
                self._winning_seconds = max(self._winning_seconds, proof.seconds) if proof.has_won else 0.0
            self._remember(call, assumed)

    def _begin_proof(
        self, call: Call, assumed: Sequence[int], start: Array | None, hint: Mapping[int, int] | None
    ) -> LiveProof | None:
        """Its first step does the loading."""
        problem = self.problem
        options = call.options
        if self._new_prover is None or options.engines or options.steps or options.paper or problem.top is not None:
            return None
        is_large = self.prover is None and problem.size > SMALL
        if options.linked or (is_large and not self._lasting and (problem.is_adopted or self._own_process)):
            return None
        if is_large and PROVER_BYTES_PER_LITERAL * problem.size > PROVER_MEMORY * limits.memory_limit():
            return None
        hinted = np.array([*hint, *(literal >> 1 for literal in assumed)]) if hint else None
        return LiveProof(call, problem, self.prover or self._new_prover(problem), assumed, start, hinted)

    def _search(self, call: Call, assumed: Sequence[int], hint: Hint | None, proof: LiveProof | None) -> None:
        """Where weights were rounded, further rounds take up the lost bits, for as long as each ends in a proof."""
        beside = proof.go_beside if proof else None
        current = self._open(call, partial(reduce_problem, self.problem, assumed), assumed)
        if current:
            current.run(hint=hint, beside=beside if self._lasting else None)
        while current and (rounding := current.reduced.rounding) and not (call.is_over or call.options.linked):
            if current.optimum is None or call.incumbent.model is None:
                return
            call.note(f"the rounded weights have their optimum; their last {rounding.shift} bits come next")
            current = self._open(call, partial(refine, current.reduced, current.optimum, call.incumbent.model), assumed)
            if current:
                current.run(beside=beside)

    def run_task(self, call: Call, task_for: Callable[[Reduced], Task], assumed: Sequence[int] = ()) -> None:
        """After `optimise`. What the workers find is in the call's reports."""
        try:
            if current := self._open(call, partial(reduce_problem, self.problem, assumed), assumed):
                current.run(task_for(current.reduced))
        finally:
            self._remember(call, assumed)

    def _open(self, call: Call, reduce: Callable[[], Reduced], assumed: Sequence[int]) -> Round | None:
        """A new round, unless the time ends first. No thread may be left behind on a problem that can still change."""
        self.close()
        with within_memory():
            reduced = reduce() if self._lasting or self.problem.is_adopted else call.aside(reduce)
        if reduced is None:
            return None
        call.clock.reserve(MARGIN_PER_LITERAL * (reduced.result.size + self.problem.names.width / 4))
        with importing:  # a call that needs no worker is over sooner than this loads
            from rbmsat._run.round import Round
        self._round = Round(call, self._own_process)
        return self._round if call.aside(partial(self._round.share, self.problem, reduced, assumed)) else None

    def _remember(self, call: Call, assumed: Sequence[int]) -> None:
        if self._lasting:
            self._memory.keep(call.incumbent, assumed)
        if not call.incumbent.trusts:
            self.prover = None

    def close(self) -> None:
        """End the workers, and release their memory. To keep one would save the next call only its imports."""
        if self._round:
            self._round.close(CLOSING if self._own_process else None)
            self._round = None
