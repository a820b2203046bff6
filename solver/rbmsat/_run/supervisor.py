"""One run, from reading to the verdict: its clock, its incumbent and its workers. The command and the API share it."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from rbmsat._board import Shared
from rbmsat._errors import within_memory
from rbmsat._messages import Claim, Job, Message, Note, Report, Task, Usage
from rbmsat._options import Options
from rbmsat._problem.formula import HARD, Assignment
from rbmsat._problem.problem import Instance
from rbmsat._problem.view import View
from rbmsat._rbm.model.gates import BUNDLED, check_gates
from rbmsat._run.claims import Claims
from rbmsat._run.cluster import ClusterLink
from rbmsat._run.incumbent import Defect, Incumbent
from rbmsat._run.process import WorkerProcess
from rbmsat._run.workers import WorkerGroup

TICK = 0.1
# Seconds kept back from a time limit for ending the workers, printing and exiting: always, and for each literal.
MARGIN, MARGIN_PER_LITERAL = 0.15, 1.5e-8
T = TypeVar("T")
Loader = Callable[[], tuple[View, Assignment | None]]  # with a model to start from, or values for a worker to repair
Events = queue.SimpleQueue[Callable[[], object]]


class Listener(Protocol):
    def note(self, text: str) -> None: ...
    def improved(self) -> None: ...
    def tick(self) -> float:
        """Returns the seconds for which it can do without the next."""


class Supervisor:
    def __init__(self, options: Options, listener: Listener, began: float, own_process: bool = False) -> None:
        self.options, self.began = options, began
        self._listener, self._own_process = listener, own_process
        self.incumbent = Incumbent(began, listener.improved)
        self.stopped, self.sign = False, 1  # the sign makes a cost the objective that a target speaks of
        self.load_error: BaseException | None = None
        self.deadline = began + (options.time_limit or math.inf)
        self.reserve(MARGIN)
        self.usage: dict[WorkerProcess, Usage] = {}
        self.reports: dict[int, Report] = {}  # the last of each worker
        self.task: Task | None = None
        self.content_at = math.inf  # from then on, any model ends the search
        self.needs_proof = False  # whether the caller has no use for a run that can no longer prove anything
        self.claims: Claims | None = None
        self._events = Events()
        self._noted: set[str] = set()
        self._hint: Assignment | None = None
        self._shared: Shared | None = None
        self._sharing = threading.Lock()  # `close` must not miss memory that the loading thread is filling
        self._workers: WorkerGroup | None = None
        self._link: ClusterLink | None = None

    def reserve(self, seconds: float) -> None:
        """End that much earlier, but leave at least half of the time."""
        self.deadline -= min(seconds, (self.deadline - self.began) / 2)

    def stop(self) -> None:
        """Safe in a signal handler and on any thread."""
        self.stopped = True
        self._events.put(lambda: None)

    @property
    def out_of_time(self) -> bool:
        return self.stopped or time.monotonic() > self.deadline

    @property
    def is_over(self) -> bool:
        incumbent = self.incumbent
        if incumbent.proved or self.out_of_time or (self.needs_proof and not incumbent.trusts):
            return True
        if incumbent.history and time.monotonic() > self.content_at:
            return True
        if not incumbent.history or (self.options.target is None and self.options.gap is None):
            return False
        return self.options.is_content(incumbent.history[-1].cost, incumbent.lower_bound, self.sign)

    @property
    def prints(self) -> bool:
        """Of several hosts, only the first reports."""
        return not (self._link.index if self._link else self.options.host_index)

    def _until(self, ended: Callable[[], object]) -> None:
        wait = 0.0
        while not (self.out_of_time or ended()):
            self._next_event(max(min(wait, TICK, self.deadline - time.monotonic()), 0))
            if self._workers:
                self._workers.watch()
            wait = self._listener.tick()

    def _next_event(self, timeout: float) -> bool:
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return False
        event()
        return True

    def wait_for(self, work: Callable[[], T]) -> T | None:
        """None if the time ends first. It runs on its own thread, so that this one can answer a signal at once."""
        results: list[T] = []

        def fail(error: BaseException) -> None:
            self.load_error = error
            raise error

        def run(events: Events) -> None:
            try:
                events.put(partial(results.append, work()))
            except BaseException as error:  # a user's generator may raise SystemExit
                events.put(partial(fail, error))

        try:
            threading.Thread(target=run, args=(self._events,), daemon=True).start()
            self._until(lambda: results)
        finally:
            self.stopped |= not results  # the thread must leave the caller's objects alone, and share nothing
        return results[0] if results else None

    def introduce(self, instance: Instance, initial: Assignment | None) -> Assignment | None:
        """Take the units of the user's problem, and describe it. Returns the initial model if it is one."""
        problem, formula, note = instance.problem, instance.formula, self._listener.note
        self.incumbent.units, self.incumbent.top = instance.units, instance.top
        for warning in instance.warnings:
            note(f"warning: {warning}")
        hard = int(np.count_nonzero(formula.hard))
        clauses = f"{hard} hard and {len(formula) - hard} soft clauses"
        linear = f", {len(problem.linear)} linear constraints" if problem.linear else ""
        note(f"{instance.width} variables, {clauses}{linear}, {problem.size} literals")
        if initial is not None and problem.cost(initial) == HARD:
            return note("warning: the initial model breaks a hard clause, so it is not used")
        return initial

    def search(self, load: Loader, task: Task | None = None) -> None:
        """Until the run is over, or the workers have solved the view, done the task or ended. Then call `close`."""
        self._events, self.task = Events(), task  # earlier events are about another problem
        if not ((loaded := self.wait_for(partial(self._share, load))) and self._shared):
            return
        view, start = loaded
        instance, problem = view.instance, view.instance.problem
        self.claims = claims = Claims(view, self._shared, self.incumbent)
        with self._reporting_defects():
            claims.share()
            self._hint = None if start is None or claims.offer(start, "initial") else start
            for value in (0, 1):
                if not self.stopped:
                    claims.offer(np.full(problem.formula.variables, value, np.uint8), "start")
        self.reserve(MARGIN_PER_LITERAL * (len(problem.formula.literals) + instance.width / 4))
        if self.options.linked and not self.stopped:
            job = Job(self.options, self._shared.layout, 0, 1, (), 0, None, (), accelerator=False, link=True)
            self._link = ClusterLink(job, partial(self._deliver, self._events), self._listener.note)
        trusted = self.incumbent.trusts
        self._run_workers(lambda: self._has_searched() or self.incumbent.trusts != trusted)
        if self.incumbent.trusts != trusted:
            self._search_without_bounds()

    def _search_without_bounds(self) -> None:
        """Any worker may have ended on the false bound, or may work on a formula that has lost the optimum."""
        assert self.claims is not None
        self.claims.distrust()  # the live prover tells only the incumbent
        if self._workers:
            self._workers.wait(None)
            self._workers = None
        self._run_workers(self._has_searched)

    def _run_workers(self, ended: Callable[[], object]) -> None:
        self._start_workers()
        self._until(ended)
        if self._workers:
            self._workers.kill()
            end = time.monotonic() + 0.03  # models that have arrived still count
            while time.monotonic() < end and self._next_event(0):
                pass

    def _share(self, load: Loader) -> tuple[View, Assignment | None] | None:
        if "block" in self.options.chosen_engines:
            with within_memory():
                check_gates(Path(self.options.weights or BUNDLED))
        view, start = load()
        problem = view.instance.problem
        with self._sharing, within_memory():
            if self.stopped:
                return None
            self._shared = shared = Shared.create(problem.formula, problem.linear, problem.top)
            # One copy saves memory. But a library's traceback could hold on to the formula, and so to the mapping.
            if self._own_process:
                view = replace(view, instance=replace(view.instance, problem=replace(problem, formula=shared.formula)))
        return view, start

    def _has_searched(self) -> bool:
        assert self.claims is not None
        with self._reporting_defects():
            self.claims.share()
        if self._link and not self.prints:  # a helper stays until host 0 has taken its results and ended
            return self._link.orphaned
        idle = self._workers and not self._workers.busy and (self._link is None or self._link.ended)
        return bool(idle or (not self.task and (self.is_over or self.claims.board.bound == self.claims.board.cost)))

    def close(self, seconds: float | None = None) -> None:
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
                shared, self._shared, self._workers, self.claims = self._shared, None, None, None
                self._sharing.release()
                if shared:
                    shared.close()

    def _start_workers(self) -> None:
        """Each host seeds its workers by its index, so they wait until that is known."""
        host = 0 if self._link is None or self._link.ended else self._link.index
        if (
            self._shared
            and self._workers is None
            and host is not None
            and not (self.stopped if self.task else self.is_over)
        ):
            deadline = self.deadline if self.options.time_limit else None
            job = Job(self.options, self._shared.layout, 0, 1, (), 0, deadline, self.options.chosen_engines, False)
            job = replace(job, began=self.began, hint=self._hint, task=self.task, proves=self.incumbent.trusts)
            deliver = partial(self._deliver, self._events)
            self._workers = WorkerGroup(job, deliver, self._listener.note, self._own_process, host)

    def _deliver(self, events: Events, worker: WorkerProcess, message: Message | None) -> None:
        events.put(partial(self._receive, worker, message))

    @contextlib.contextmanager
    def _reporting_defects(self, sender: WorkerProcess | None = None) -> Iterator[None]:
        """After the first false claim, `search` starts all workers anew. After a later one, its sender is replaced."""
        assert self.claims is not None
        try:
            yield
        except Defect as defect:
            self.claims.distrust()  # its sender's bounds are no safer
            self._listener.note(f"defect, please report it: {defect}")
            if self._workers and sender and not sender.job.proves:
                self._workers.replace(sender, "made a false claim")

    def _receive(self, worker: WorkerProcess, message: Message | None) -> None:
        assert self.claims is not None
        if isinstance(message, Claim):
            with self._reporting_defects(worker):
                self.claims.receive(message)
        elif isinstance(message, Note):
            if message.text not in self._noted:  # every worker says the same of its sampler
                self._noted.add(message.text)
                self._listener.note(message.text)
        elif isinstance(message, Report):
            self.reports[worker.job.index] = message
        elif isinstance(message, Usage):
            self.usage[worker] = message
        elif self._link and worker is self._link.process:
            self._link.handle(message)
            self._start_workers()
        elif self._workers:
            self._workers.handle(worker, message)
