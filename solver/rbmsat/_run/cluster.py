"""The supervisor's side of a run on several hosts. A child process holds the link, so its loss loses nothing."""

from collections.abc import Callable

from rbmsat._messages import Failed, Job, Joined, Message
from rbmsat._run.call import Call
from rbmsat._run.process import WorkerProcess


class ClusterLink:
    def __init__(self, job: Job, deliver: Callable[[WorkerProcess, Message | None], None], call: Call) -> None:
        self._call = call
        self.ended = False
        self.process = WorkerProcess(job, deliver)

    def handle(self, message: Message | None) -> None:
        match message:
            case Joined(index, count):
                self._call.host = index
                self._call.note(f"host {index} of {count} is linked")
            case Failed(cause):
                self._end(f"the link to the other hosts failed ({cause})")
            case None:
                self._end("a host has ended or is lost")

    def _end(self, cause: str) -> None:
        if not self.ended:
            self.ended = True
            self.process.kill()
            self._call.note(cause if self._call.host else f"{cause}; going on alone")
