"""Keeps the workers running: how many, on which CPUs, within what memory, and replaced when they fail."""

import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import psutil

from rbmsat._messages import Accelerated, Certify, Explain, Failed, Finished, Job, Message
from rbmsat._options import SAMPLERS
from rbmsat._rbm import plugins
from rbmsat._run import limits
from rbmsat._run.process import CROWDED, WorkerProcess, pin

WATCH_INTERVAL = 0.25
STAGGER = 0.25  # seconds that the first worker has alone: small formulas are solved by then
TRIVIAL = 5000  # literals, below which an accelerator waits too. Otherwise its long start begins at once
FEWEST_TO_SPARE = 8  # CPUs, from which one is left to the process that feeds an accelerator
LARGEST_FORKED = 4 << 20  # bytes of a formula. A larger one gains more from huge pages, which need a fresh process
MOST_RESTARTS = 3  # of each worker
STOPPED, STALLED = 2.0, 20.0  # seconds without a message or CPU time, when stopped by a signal and otherwise
SILENT, SILENT_PER_LITERAL = 60.0, 1e-5  # seconds without a message, however busy
WORKER_BYTES, WORKER_BYTES_PER_LITERAL = 2**30, 400  # what a worker needs to run all its engines


class WorkerGroup:
    def __init__(
        self,
        job: Job,
        deliver: Callable[[WorkerProcess, Message | None], None],
        note: Callable[[str], None],
        own_process: bool,
        host: int = 0,
    ) -> None:
        """Each worker's job derives from `job`. `own_process` allows pinning this process, which is not a library's."""
        options, layout, self._deliver, self._note = job.options, job.layout, deliver, note
        self._cpus, self._memory = limits.allowed_cpus(), int(0.9 * limits.memory_limit())
        self._virtual = 0.95 * limits.virtual_memory_limit()
        is_single = options.competition or isinstance(job.task, Explain | Certify)
        threads = 1 if is_single else options.threads or limits.cpu_count()
        shared = layout.size + 2**27  # with the supervisor itself
        fitting = (self._memory - shared) // (WORKER_BYTES + WORKER_BYTES_PER_LITERAL * layout.literals)
        count = 1 if options.paper or options.steps else max(1, min(threads, fitting))
        if count < threads and fitting < threads and not (options.paper or options.steps):
            note(f"memory allows {count} of {threads} workers")
        self._pinned = count == threads < len(self._cpus)
        self._pin_supervisor = own_process and threads == 1
        self._patience = SILENT + SILENT_PER_LITERAL * layout.literals
        self._memory -= shared
        common = replace(job, workers=count, memory=max(self._memory // count, 0), hint=None)
        self._waiting = [replace(common, index=i, seed=(options.seed, host, i)) for i in range(count)]
        self._plugin = plugins.present()
        if not (options.competition or job.task):
            self._offer_accelerator(host)
        plain = own_process and sys.platform == "linux" and not (self._plugin or options.linked)
        self._waiting[0] = replace(self._waiting[0], hint=job.hint, forked=plain and layout.size <= LARGEST_FORKED)
        self._workers: list[WorkerProcess] = []
        self._ended: list[WorkerProcess] = []
        self._restarts = Counter[int]()
        self._next_watch = time.monotonic() + STAGGER
        try:
            self._start(self._waiting.pop(0))
            if self._waiting and self._waiting[0].device_only and layout.literals >= TRIVIAL:
                self._start(self._waiting.pop(0))
        except BaseException:  # such as Ctrl-C, after which the caller has no group to end
            self.kill()
            self.wait(None)
            raise

    def _offer_accelerator(self, host: int) -> None:
        """A plug-in gets a process of its own, so the workers lose nothing if it is slow, fails or hangs."""
        last, count = self._waiting[-1], len(self._waiting)
        options, samplers = last.options, tuple(name for name in last.engines if name in SAMPLERS)
        workers_need = count * (WORKER_BYTES + WORKER_BYTES_PER_LITERAL * last.layout.literals)
        if self._plugin and (not samplers or options.kernel == "vector"):
            return
        if self._plugin and workers_need + plugins.ADDRESS_SPACE > self._virtual:
            self._note("the limit on address space leaves no room for the accelerator, so sampling runs on the CPU")
        elif self._plugin and not (options.paper or options.steps):  # those two ask for a single run of a sampler
            # `block` is far weaker, and would take the device's time from `collapsed`.
            engines = (
                ("collapsed",) if "collapsed" in samplers else samplers + ("propagate",) * ("propagate" in last.engines)
            )
            job = replace(last, index=count, workers=count + 1, seed=(options.seed, host, count), engines=engines)
            memory = max(self._memory // (count + 1), 0)
            if count >= FEWEST_TO_SPARE and not options.threads:
                self._waiting = [replace(other, workers=count - 1) for other in self._waiting[:-1]]
            self._waiting.insert(1, replace(job, memory=memory, accelerator=True, device_only=True))
        else:
            self._waiting[-1] = replace(last, accelerator=True)

    @property
    def busy(self) -> bool:
        return bool(self._workers or self._waiting)

    def _start(self, job: Job) -> None:
        try:
            worker = WorkerProcess(job, self._deliver)
        except (OSError, RuntimeError) as error:
            self._note(f"worker {job.index} could not start: {error}")
            return
        self._workers.append(worker)
        if self._pinned:
            self._move(worker, settle=True)

    def _move(self, worker: WorkerProcess, settle: bool = False) -> None:
        """Other solvers may have pinned themselves to the same CPU, and only moving shows a free one."""
        taken = {other.cpu for other in self._workers if other is not worker}
        free = [cpu for cpu in self._cpus if cpu not in taken] or self._cpus
        here = psutil.Process().cpu_num() if settle and hasattr(psutil.Process, "cpu_num") else None
        worker.move([here] if here in free else free)
        if self._pin_supervisor and worker.cpu is not None and worker.job.index == 0:
            pin(os.getpid(), worker.cpu)

    def handle(self, worker: WorkerProcess, message: Message | None) -> None:
        """React to what a worker says of itself. None is the end of its pipe."""
        if worker not in self._workers:
            return
        match message:
            case Finished():
                self._end(worker)
            case Failed(cause, memory):
                self.replace(worker, f"failed ({cause})", memory)
            case Accelerated(engines):
                job = replace(worker.job, memory=worker.job.memory // 2)
                worker.job = job.without(engines)
                self._start(replace(job, engines=engines, accelerator=False, seed=(*job.seed, 0, 1)))
            case None:
                code = worker.wait(0.1) or 0
                cause = {-number: number.name for number in signal.Signals}.get(code, f"code {code}")
                if words := worker.last_words():
                    cause += f" ({words})"
                # SIGKILL is how the kernel ends a process for memory.
                self.replace(worker, f"ended with {cause}", memory=code == -signal.SIGKILL)

    def replace(self, worker: WorkerProcess, cause: str, memory: bool = False) -> None:
        if worker not in self._workers:
            return
        self._end(worker)
        job = worker.job
        self._restarts[job.index] += 1
        restarts = self._restarts[job.index]
        if restarts > MOST_RESTARTS:
            self._note(f"worker {job.index} {cause}; it is not replaced again")
            return
        # A broken driver can abort the process as it starts, and a plug-in takes more memory than any search.
        leaves_device = job.accelerator and (self._plugin if memory else restarts > 1)
        if leaves_device and job.device_only:
            self._note(f"worker {job.index} {cause}; the run goes on without the accelerator")
            return
        changes = ""
        if leaves_device:
            job, changes = replace(job, accelerator=False), ", on the CPU"
        elif memory:
            job, changes = replace(job, memory=job.memory // 2), ", with less memory"
        self._note(f"worker {job.index} {cause}; starting another{changes}")
        self._start(replace(job, seed=(*job.seed, restarts)))

    def _end(self, worker: WorkerProcess) -> None:
        worker.kill()
        self._workers.remove(worker)
        self._ended.append(worker)

    def watch(self) -> None:
        """Call often. Looks at the workers a few times a second."""
        now = time.monotonic()
        if now < self._next_watch:
            return
        # After a suspension of the whole tree (Ctrl-Z, a closed lid) nobody has had the chance to move.
        suspended, self._next_watch = now - self._next_watch > 1, now + WATCH_INTERVAL
        self._ended = [worker for worker in self._ended if worker.wait(0) is None]
        usage = {worker: worker.observe() for worker in self._workers}
        for worker, (share, _, _) in usage.items():
            if suspended:
                worker.heard = worker.moved = now
            elif now - worker.heard > self._patience or now - worker.moved > (STOPPED if worker.stopped else STALLED):
                self.replace(worker, "hangs")
            elif self._pinned and share < CROWDED:
                self._move(worker)
        resident, virtual = (sum(figures[i] for figures in usage.values()) for i in (1, 2))
        if usage and (resident > self._memory or virtual + psutil.Process().memory_info().vms > self._virtual):
            culprit = max(usage, key=lambda worker: (self._plugin and worker.job.accelerator, usage[worker][1]))
            self.replace(culprit, "passed the memory limit", memory=True)
        for job in self._waiting[:16]:  # in waves, so that the supervisor stays responsive
            self._waiting.remove(job)
            self._start(job)

    def kill(self) -> None:
        self._waiting.clear()
        for worker in self._workers[:]:
            self._end(worker)

    def wait(self, seconds: float | None) -> None:
        end = time.monotonic() + (seconds or 0)
        for worker in self._ended:
            worker.wait(seconds and max(end - time.monotonic(), 0))
