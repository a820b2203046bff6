"""A round of workers on one reduced problem: its board, their messages, and the link to other hosts."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from rbmsat._board import Board
from rbmsat._errors import within_memory
from rbmsat._messages import Claim, Hint, Job, Message, Note, Report, Task, Usage
from rbmsat._problem.formula import HARD, Formula
from rbmsat._problem.problem import Problem
from rbmsat._provers.facts import Bound
from rbmsat._reductions.top import Reduced
from rbmsat._run.call import Call
from rbmsat._run.claims import Claims
from rbmsat._run.cluster import ClusterLink
from rbmsat._run.incumbent import Defect
from rbmsat._run.process import WorkerProcess
from rbmsat._run.workers import WorkerGroup

LAST_MESSAGES = 0.03  # seconds for those that have arrived when the workers are ended


class Round:
    def __init__(self, call: Call, own_process: bool) -> None:
        """Call `close` in any case."""
        self.claims: Claims | None = None
        self._call = call
        self._own_process = own_process
        self._task: Task | None = None
        self._hint: Hint | None = None
        self._noted: set[str] = set()
        self._sharing = threading.Lock()  # `close` must not miss memory that another thread is filling
        self._workers: WorkerGroup | None = None
        self._link: ClusterLink | None = None

    def share(self, problem: Problem, reduced: Reduced, assumed: Sequence[int]) -> bool:
        """It may be done aside."""
        self._call.check_gates()
        with self._sharing, within_memory():
            if self._call.clock.stopped:
                return False
            board = Board.create(reduced.result)
            self.claims = Claims(problem, reduced.stack, board, self._call.incumbent, assumed)
            # One copy saves memory. But a library's traceback could hold on to the formula, and so to the mapping.
            if self._own_process and reduced.result is problem.adopted and isinstance(board.problem, Formula):
                problem.move_to(board.problem)
            self.reduced = reduced._replace(result=board.problem)
        return True

    @property
    def optimum(self) -> int | None:
        """Of the board's problem, once it is proved."""
        assert self.claims is not None
        board = self.claims.board
        return board.cost if board.bound == board.cost < HARD else None

    def run(
        self, task: Task | None = None, hint: Hint | None = None, beside: Callable[[], float] | None = None
    ) -> None:
        """Until the call is over, or the workers have solved the board's problem, done the task or ended.

        `beside` is other work for this thread, and returns the seconds for which it can wait.
        `hint` has values of the user's problem, for a worker to complete or to repair.
        """
        assert self.claims is not None
        self._task = task
        stack = self.reduced.stack
        self._hint = hint and Hint(stack.project(hint.values), stack.project_variables(hint.given))
        call = self._call
        with self._reporting_defects():
            self.claims.share()
            # No worker claims a bound of 0, but on this board it may lift to more.
            call.incumbent.raise_bound(Bound(stack.lift_cost(0), call.incumbent.basis))
        if call.options.linked and not call.clock.stopped:
            self._link = ClusterLink(Job(call.options, self.claims.board.layout, link=True), self._deliver, call)
        trusted = call.incumbent.trusts
        self._run_workers(lambda: self._has_searched() or call.incumbent.trusts != trusted, beside)
        if call.incumbent.trusts != trusted:
            # Any worker may have ended on the false bound, or may work on a formula that has lost the optimum.
            self.claims.distrust()  # the live prover tells only the incumbent
            if self._workers:
                self._workers.wait(None)
                self._workers = None
            self._run_workers(self._has_searched, beside)

    def _run_workers(self, ended: Callable[[], object], beside: Callable[[], float] | None) -> None:
        def tick() -> float:
            if self._workers:
                self._workers.watch()
            return min(self._call.tick(), beside() if beside else math.inf)

        self._start_workers()
        self._call.clock.wait_until(ended, tick)
        if self._workers:
            self._workers.kill()
            end = time.monotonic() + LAST_MESSAGES
            while time.monotonic() < end and self._call.clock.take_event():
                pass

    def _has_searched(self) -> bool:
        assert self.claims is not None
        with self._reporting_defects():
            self.claims.share()
        if self._link and self._call.host:  # a helper stays until host 0 has taken its results and ended
            return self._link.ended
        board = self.claims.board
        is_idle = self._workers and not self._workers.busy and (self._link is None or self._link.ended)
        return bool(is_idle or (not self._task and (self._call.is_over or board.bound == board.cost)))

    def close(self, seconds: float | None) -> None:
        """End the workers, wait at most `seconds` for them, and release the shared memory."""
        try:
            if self._workers:
                self._workers.kill()
                self._workers.wait(seconds)
            if self._link:
                self._link.process.kill()
                self._link.process.wait(seconds)
        finally:
            if self._sharing.acquire(timeout=-1 if seconds is None else seconds):
                claims = self.claims
                self.claims = self._workers = None
                self._sharing.release()
                if claims:
                    del self.reduced
                    claims.board.close()

    def _start_workers(self) -> None:
        """Each host seeds its workers by its index, so they wait until that is known."""
        assert self.claims is not None
        call = self._call
        host = 0 if self._link is None or self._link.ended else call.host
        if self._workers or host is None or (call.clock.stopped if self._task else call.is_over):
            return
        job = Job(
            call.options,
            self.claims.board.layout,
            deadline=call.clock.deadline if call.options.time_limit else None,
            engines=call.options.chosen_engines,
            began=call.clock.began,
            hint=self._hint,
            task=self._task,
            proves=call.incumbent.trusts,
        )
        self._workers = WorkerGroup(job, self._deliver, call.note, self._own_process, host)

    def _deliver(self, worker: WorkerProcess, message: Message | None) -> None:
        self._call.clock.post(partial(self._receive, worker, message))

    @contextlib.contextmanager
    def _reporting_defects(self, sender: WorkerProcess | None = None) -> Iterator[None]:
        """After the first false claim, `run` starts all workers anew. After a later one, its sender is replaced."""
        assert self.claims is not None
        try:
            yield
        except Defect as defect:
            self.claims.distrust()  # its sender's bounds are no safer
            self._call.note(f"defect, please report it: {defect}")
            if self._workers and sender and not sender.job.proves:
                self._workers.replace(sender, "made a false claim")

    def _receive(self, worker: WorkerProcess, message: Message | None) -> None:
        if self.claims is None:
            return  # it has come after the end of this round
        if isinstance(message, Claim):
            with self._reporting_defects(worker):
                self.claims.receive(message)
        elif isinstance(message, Note):
            if message.text not in self._noted:  # every worker says the same of its sampler
                self._noted.add(message.text)
                self._call.note(message.text)
        elif isinstance(message, Report):
            self._call.reports[worker.job.index] = message
        elif isinstance(message, Usage):
            self._call.usage[worker.job.index, worker.pid] = message
        elif self._link and worker is self._link.process:
            self._link.handle(message)
            self._start_workers()
        elif self._workers:
            self._workers.handle(worker, message)
