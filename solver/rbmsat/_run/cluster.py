"""The supervisor's side of a run on several hosts. A child process holds the link, so its loss loses nothing."""

from collections.abc import Callable

from rbmsat._messages import Failed, Job, Joined, Message
from rbmsat._run.process import WorkerProcess


class ClusterLink:
    def __init__(
        self, job: Job, deliver: Callable[[WorkerProcess, Message | None], None], note: Callable[[str], None]
    ) -> None:
        self._note = note
        self.index = job.options.host_index  # None until JAX has detected it
        self.ended = False
        self.process = WorkerProcess(job, deliver)

    @property
    def orphaned(self) -> bool:
        """This host only helps another, which has ended or is lost."""
        return self.ended and bool(self.index)

    def handle(self, message: Message | None) -> None:
        match message:
            case Joined(index, count):
                self.index = index
                self._note(f"host {index} of {count} is linked")
            case Failed(cause):
                self._end(f"the link to the other hosts failed ({cause})")
            case None:
                self._end("a host has ended or is lost")

    def _end(self, cause: str) -> None:
        if not self.ended:
            self.ended = True
            self.process.kill()
            self._note(cause if self.index else f"{cause}; going on alone")
