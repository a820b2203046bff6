"""One run, from reading to the verdict. The command line and the API are two faces of it."""

import contextlib
import queue
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from rbmsat._errors import within_memory
from rbmsat._formula.formula import HARD, Assignment
from rbmsat._formula.problem import Instance, Problem
from rbmsat._messages import Candidate, Contradiction, Failed, Job, Message, Note, Prove, Usage
from rbmsat._options import ENGINES, Options
from rbmsat._proofs.facts import Bound, Fixed, Refutation
from rbmsat._rbm.gates import BUNDLED, check_gates
from rbmsat._result import Basis, Improvement
from rbmsat._shared_memory import Shared
from rbmsat._supervisor.cluster import ClusterLink
from rbmsat._supervisor.incumbent import Defect, Incumbent
from rbmsat._supervisor.process import WorkerProcess
from rbmsat._supervisor.standby import ask
from rbmsat._supervisor.workers import WorkerGroup

TICK = 0.1
# Seconds kept back from a time limit for printing and exiting: always, and for each literal.
MARGIN, MARGIN_PER_LITERAL = 0.15, 1.5e-8
# A library gives a problem of up to so many literals to the standby process first, for up to so many seconds.
SMALL, SMALL_SECONDS = 50_000, 0.2
SMALL_SHARE = 0.1  # of a time limit, at most
SLOWEST_STANDBY = 2.0  # seconds, with its start, after which it is given up
Loader = Callable[[], tuple[Instance, Assignment | None]]  # the formula, and a model to start from


class Listener(Protocol):
    def note(self, text: str) -> None: ...
    def improved(self, improvement: Improvement, model: Assignment) -> None: ...
    def tick(self) -> None: ...


class EngineUse(NamedTuple):
    name: str
    seconds: float  # the most that one worker spent on it
    improvements: int
    updates: int


class Supervisor:
    def __init__(self, options: Options, listener: Listener, began: float, own_process: bool = False) -> None:
        self.options, self.began = options, began
        self._listener, self._own_process = listener, own_process
        self.incumbent = Incumbent(began, self._improved)
        self.instance: Instance | None = None
        self.stopped = False
        self.known_bound = Bound(0, Basis.SIMPLIFICATION)  # from an earlier run on a part of the problem
        self.hint: Assignment | None = None  # and its model, if that no longer is one
        self.load_error: BaseException | None = None
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._deadline = None if options.time_limit is None else began + options.time_limit
        self.reserve(MARGIN)
        self._shared: Shared | None = None
        self._sharing = threading.Lock()  # `close` must not miss memory that the loading thread is filling
        self._workers: WorkerGroup | None = None
        self._link: ClusterLink | None = None
        self._usage: dict[WorkerProcess, Usage] = {}

    def reserve(self, seconds: float) -> None:
        """End that much earlier, but leave at least half of the time."""
        if self._deadline is not None:
            self._deadline -= min(seconds, (self._deadline - self.began) / 2)

    def stop(self) -> None:
        """Safe in a signal handler and on any thread."""
        self.stopped = True
        self._events.put(lambda: None)

    def run(self, load: Loader) -> None:
        """Until a proof, the time limit, `stop`, or the end of all workers. Follow it with `close`."""
        threading.Thread(target=self._load, args=(load,), daemon=True).start()
        while not self._over():
            left = TICK if self._deadline is None else self._deadline - time.monotonic()
            if left <= 0:
                break
            self._next_event(min(left, TICK))
            if self._workers:
                self._workers.watch()
            self._listener.tick()
        if self._workers:
            self._workers.kill()
            end = time.monotonic() + 0.03  # models that have arrived still count
            while time.monotonic() < end and self._next_event(0):
                pass

    @property
    def prints(self) -> bool:
        """Of several hosts, only the first reports."""
        return not (self._link.index if self._link else self.options.host_index)

    def _over(self) -> bool:
        if self._link and not self.prints:  # a helper stays until host 0 has taken its results and ended
            return self.stopped or self._link.orphaned
        idle = self._workers and not self._workers.busy and (self._link is None or self._link.ended)
        return bool(self.stopped or self.incumbent.proved or idle)

    def close(self, seconds: float | None = None) -> None:
        """End the workers, wait at most `seconds` for them, and release the shared memory."""
        self.stopped = True
        try:
            if self._workers:
                self._workers.kill()
                self._workers.wait(seconds)
            if self._link:
                self._link.process.kill()
                self._link.process.wait(seconds)
        finally:
            if self._sharing.acquire(timeout=-1 if seconds is None else seconds):
                shared, self._shared = self._shared, None
                self._sharing.release()
                if shared:
                    shared.close()

    def _next_event(self, timeout: float) -> bool:
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return False
        event()
        return True

    def _load(self, load: Loader) -> None:
        """On its own thread, so that the main one can answer a signal at any moment."""

        def fail(error: BaseException) -> None:
            raise error

        try:
            if "block" in self.options.chosen_engines:
                with within_memory():
                    check_gates(Path(self.options.gate_file or BUNDLED))
            instance, initial = load()
            problem = instance.problem
            with self._sharing, within_memory():
                if self.stopped:
                    return
                self._shared = shared = Shared.create(instance.formula, problem.linear, problem.top)
                # One copy saves memory. But a library's traceback could hold on to the formula, and so to the mapping.
                if self._own_process:
                    instance = replace(instance, problem=replace(problem, formula=shared.formula))
        except BaseException as error:  # a user's generator may raise SystemExit
            self.load_error = error
            self._events.put(partial(fail, error))
        else:
            self._events.put(lambda: self._begin(instance, shared, initial))

    def _begin(self, instance: Instance, shared: Shared, initial: Assignment | None) -> None:
        self.instance, problem, formula = instance, instance.problem, instance.formula
        note, hard = self._listener.note, int(np.count_nonzero(formula.hard))
        for warning in instance.warnings:
            note(f"warning: {warning}")
        clauses = f"{hard} hard and {len(formula) - hard} soft clauses"
        linear = f", {len(problem.linear)} linear constraints" if problem.linear else ""
        note(f"{instance.width} variables, {clauses}{linear}, {problem.size} literals")
        if initial is not None:
            if problem.cost(initial) == HARD:
                note("warning: the initial model breaks a hard clause, so it is not used")
            self.incumbent.offer(problem, initial, "initial")
        for value in (0, 1):
            if not self.stopped:
                self.incumbent.offer(problem, np.full(formula.variables, value, np.uint8), "start")
        self._receive(None, self.known_bound)
        self.reserve(MARGIN_PER_LITERAL * (len(formula.literals) + instance.width / 4))
        if self.options.linked and not self.stopped:
            job = Job(self.options, shared.layout, 0, 1, (), 0, None, (), accelerator=False, link=True)
            self._link = ClusterLink(job, self._deliver, note)
        self._try_standby(problem)
        self._start_workers()

    @property
    def out_of_time(self) -> bool:
        return self.stopped or (self._deadline is not None and time.monotonic() > self._deadline)

    def _try_standby(self, problem: Problem) -> None:
        """Most small problems are solved in less time than a worker needs to start."""
        options, incumbent = self.options, self.incumbent
        chosen = options.engines or options.steps or options.paper or options.without
        if (
            self._own_process
            or chosen
            or incumbent.proved
            or self.stopped
            or problem.size > SMALL
            or problem.top < HARD
        ):
            return
        weights = [None if weight == HARD else weight for weight in problem.weights.tolist()]
        seconds = min(SMALL_SECONDS, SMALL_SHARE * (options.time_limit or np.inf))
        request = Prove(problem, weights, incumbent.model, incumbent.bound, seconds)
        end = time.monotonic() + SLOWEST_STANDBY
        answers = ask(request, lambda: self.out_of_time or time.monotonic() > end, lambda: incumbent.proved)
        with contextlib.closing(answers):
            for message in answers:
                self._receive(
                    None,
                    Note(f"the standby process failed ({message.cause})") if isinstance(message, Failed) else message,
                )

    def _start_workers(self) -> None:
        """Each host seeds its workers by its index, so they wait until that is known."""
        host = 0 if self._link is None or self._link.ended else self._link.index
        if self._shared and self._workers is None and host is not None and not (self.incumbent.proved or self.stopped):
            layout, note = self._shared.layout, self._listener.note
            self._workers = WorkerGroup(
                self.options,
                layout,
                self.began,
                self._deadline,
                self._deliver,
                note,
                self._own_process,
                host,
                self.hint,
            )

    def _improved(self, improvement: Improvement, model: Assignment) -> None:
        assert self._shared is not None
        self._shared.post(model, improvement.cost)
        self._listener.improved(improvement, model)

    def _deliver(self, worker: WorkerProcess, message: Any) -> None:
        self._events.put(lambda: self._receive(worker, message))

    def _receive(self, worker: WorkerProcess | None, message: Message | None) -> None:
        assert self.instance is not None and self._shared is not None
        problem = self.instance.problem
        try:
            match message:
                case Candidate(engine, cost, packed) if cost < self.incumbent.cost:
                    model = np.unpackbits(np.frombuffer(packed, np.uint8), count=problem.formula.variables)
                    self.incumbent.offer(problem, model, engine, cost)
                case Bound() | Refutation():
                    self.incumbent.raise_bound(message)
                case Contradiction(cause):
                    self.incumbent.contradict(cause)
                case Fixed():
                    self._shared.post_fixed(message)
                case Note(text):
                    self._listener.note(text)
                case Usage() if worker:
                    self._usage[worker] = message
                case _ if self._link and worker is self._link.process:
                    self._link.handle(message)
                    self._start_workers()
                case _ if self._workers and worker:
                    self._workers.handle(worker, message)
        except Defect as defect:
            self._listener.note(f"defect, please report it: {defect}")
            if self._workers and worker:
                self._workers.replace(worker, "made a false claim")
        self._shared.post_bound(self.incumbent.bound, self.incumbent.basis)

    def engines(self) -> list[EngineUse]:
        """Each engine that ran."""
        improvements = Counter(entry.engine for entry in self.incumbent.history)
        uses = []
        for name in ENGINES:
            seconds: dict[int, float] = defaultdict(float)
            for worker, usage in self._usage.items():
                if name in usage.seconds:
                    seconds[worker.job.index] += usage.seconds[name]
            if seconds or improvements[name]:
                updates = sum(usage.updates.get(name, 0) for usage in self._usage.values())
                uses.append(EngineUse(name, max(seconds.values(), default=0), improvements[name], updates))
        return uses
