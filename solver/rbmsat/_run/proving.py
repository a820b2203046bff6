"""The live prover's part in a call. It runs on the caller's thread: first alone, and then beside the workers."""

import math
import time
from collections.abc import Sequence
from typing import Protocol

from rbmsat._messages import Failed, Usage
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound, Model, Refutation
from rbmsat._provers.prover import Facts, Known
from rbmsat._run.call import Call
from rbmsat._run.incumbent import Defect

# Workers cost CPU time, so the prover first goes alone: for so many CPU seconds, or more where it has won in more.
QUICK_TRY = 0.1  # in the command, whose workers start soon, as it can fork
ALONE = 0.2
ALONE_FOR_PROOF = 1.0  # more where the caller has no use for the better models that workers would bring meanwhile
ALONE_PER_LITERAL = 2e-6  # more for such a caller, as workers too are slow to start on a large problem
WINNER_FACTOR = 2.0  # times the seconds in which it has settled an earlier call
DESCENT_FACTOR = 3.0  # times the seconds that workers last took, on top for a descent: they would start from nothing
ALONE_SHARE = 0.1  # of a time limit, at most
WORKER_START = 0.3  # seconds. With a shorter limit, no worker would be of use

# Beside the workers, the prover gives way to them, as a call that has lasted long is seldom one that it can settle.
FIRST_SHARE = 0.7  # of this thread
HALVING_SECONDS = 4.0
LEAST_SHARE = 0.1


class LastingProver(Protocol):
    """`LiveProver`. Each front brings its own, as the command's must not load PySAT."""

    @property
    def is_descending(self) -> bool: ...

    def steps(self, assumed: Sequence[int], known: Known, near: Array | None, hinted: Array | None) -> Facts: ...


class LiveProof:
    def __init__(
        self, call: Call, problem: Problem, prover: LastingProver, assumed: Sequence[int], *start: Array | None
    ) -> None:
        self.prover = prover
        self.is_sound = True  # False once a step has been broken off, which leaves the prover in no known state
        self.has_won = False
        self.seconds = 0.0  # that it has worked
        self._call = call
        self._problem = problem
        self._assumed = assumed
        self._known = Known()
        self._facts: Facts | None = prover.steps(assumed, self._known, *start)
        self._due = 0.0

    def try_quickly(self) -> None:
        clock = self._call.clock
        self.go_on(min(QUICK_TRY, ALONE_SHARE * (clock.deadline - clock.began)))
        self._call.usage[0, 0] = Usage({"sat": self.seconds}, {})

    def go_alone(self, winning_seconds: float, workers_seconds: float) -> None:
        self._step()  # in a loop of calls, one often suffices, and is over too soon to be worth timing
        if self.has_won:
            return
        clock = self._call.clock
        limit = clock.deadline - clock.began
        seconds = ALONE + WINNER_FACTOR * winning_seconds
        if self._call.needs_proof:
            seconds += ALONE_FOR_PROOF + ALONE_PER_LITERAL * self._problem.size
        self.go_on(math.inf if limit < WORKER_START else min(seconds, ALONE_SHARE * limit))
        if self.prover.is_descending:
            self.go_on(min(DESCENT_FACTOR * workers_seconds, ALONE_SHARE * limit - self.seconds))

    def go_on(self, seconds: float = math.inf) -> None:
        """Until the call is over, or for so many seconds of this thread's own time."""
        call = self._call
        began = time.thread_time()
        earliest = time.monotonic() + seconds  # this clock is quicker to read
        while self._facts and not call.is_over:
            self._step()
            call.tick()
            if time.monotonic() > earliest and time.thread_time() > began + seconds:
                break
        self.seconds += time.thread_time() - began

    def go_beside(self) -> float:
        """Takes a step if one is due. Returns the seconds until the next."""
        began = time.monotonic()
        if self._facts and began >= self._due and not self._call.is_over:
            self._step()
            self.seconds += time.monotonic() - began
            share = max(FIRST_SHARE / (1 + (began - self._call.clock.began) / HALVING_SECONDS), LEAST_SHARE)
            if self._call.options.threads == 1:  # the worker has the one CPU that the caller allows
                share = LEAST_SHARE
            self._due = max(self._due, began - 0.01) + (time.monotonic() - began) / share
        return self._due - time.monotonic() if self._facts else math.inf

    def _step(self) -> None:
        assert self._facts is not None
        incumbent = self._call.incumbent
        self._known.cost = incumbent.cost
        self._known.bound = incumbent.bound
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
            elif isinstance(fact, (Bound, Refutation)):
                incumbent.raise_bound(fact)
        except Defect as defect:
            self._facts = None
            incumbent.distrust()
            self._call.note(f"defect, please report it: {defect}")
        self.has_won = incumbent.proved
