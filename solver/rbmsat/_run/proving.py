"""The live prover's part in a call. It runs on the caller's thread: first alone, and then beside the workers."""

import math
import time
from collections.abc import Sequence
from typing import Protocol

from rbmsat._messages import Failed
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.prover import Facts, Known
from rbmsat._run.call import Call
from rbmsat._run.incumbent import Defect

ALONE = 0.2  # the prover's CPU seconds before workers join
ALONE_SHARE = 0.1  # and at most this share of a time limit
WORKER_START = 0.3  # seconds. With a shorter limit, no worker would be of use

# Beside the workers, the prover gives way to them, as a call that has lasted long is seldom one that it can settle.
FIRST_SHARE = 0.7  # of this thread
HALVING_SECONDS = 4.0
LEAST_SHARE = 0.1


class LastingProver(Protocol):
    """`LiveProver`, which this folder must not import, as it loads PySAT."""

    def steps(self, assumed: Sequence[int], known: Known, near: Array | None, hinted: Array | None) -> Facts: ...


class LiveProof:
    def __init__(
        self, call: Call, problem: Problem, prover: LastingProver, assumed: Sequence[int], *start: Array | None
    ) -> None:
        self.prover = prover
        self.is_sound = True  # False once a step has been broken off, which leaves the prover in no known state
        self.has_won = False
        self._call = call
        self._problem = problem
        self._assumed = assumed
        self._known = Known()
        self._facts: Facts | None = prover.steps(assumed, self._known, *start)
        self._due = 0.0

    def go_alone(self) -> None:
        clock = self._call.clock
        limit = clock.deadline - clock.began
        self.go_on(math.inf if limit < WORKER_START else min(ALONE, ALONE_SHARE * limit))

    def go_on(self, seconds: float = math.inf) -> None:
        """Until the call is over, or for so many seconds of this thread's own time."""
        used_up = time.thread_time() + seconds
        earliest = time.monotonic() + seconds  # this clock is quicker to read
        while self._facts and not self._call.is_over:
            self._step()
            self._call.tick()
            if time.monotonic() > earliest and time.thread_time() > used_up:
                return

    def go_beside(self) -> float:
        """Takes a step if one is due. Returns the seconds until the next."""
        began = time.monotonic()
        if self._facts and began >= self._due and not self._call.is_over:
            self._step()
            share = max(FIRST_SHARE / (1 + (began - self._call.clock.began) / HALVING_SECONDS), LEAST_SHARE)
            self._due = max(self._due, began - 0.01) + (time.monotonic() - began) / share
        return self._due - time.monotonic() if self._facts else math.inf

    def _step(self) -> None:
        assert self._facts is not None
        incumbent = self._call.incumbent
        self._known.cost = incumbent.cost
        self.is_sound = False
        try:
            fact = next(self._facts)
        except StopIteration:
            fact = self._facts = None
        except Exception as error:
            self._facts = None
            self._call.note(f"the live prover failed ({Failed.of(error).cause})")
            return
        self.is_sound = True
        try:
            if isinstance(fact, Model):
                cost = self._problem.cost(fact.values, self._assumed)
                if cost is None:
                    raise Defect("a model of the live prover breaks a hard constraint")
                incumbent.offer(fact.values, cost, "sat")
            elif isinstance(fact, Bound | Refutation):
                incumbent.raise_bound(fact)
        except Defect as defect:
            self._facts = None
            incumbent.distrust()
            self._call.note(f"defect, please report it: {defect}")
        self.has_won = incumbent.proved
