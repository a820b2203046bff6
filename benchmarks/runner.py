"""Runs one solver on one instance as a harness would, and checks what it answers."""

import contextlib
import csv
import os
import pty
import select
import shlex
import signal
import subprocess
import sys
import tempfile
import time
import tty
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from rbmsat._errors import InputError
from rbmsat._problem.problem import Problem
from rbmsat._readers.answer import faults, read_answer

COMMAND = shlex.quote(str(Path(sys.executable).with_name("rbmsat")))
GRACE = 5.0  # seconds from SIGTERM to SIGKILL


@dataclass
class Run:
    costs: list[tuple[float, int]] = field(default_factory=list)  # each `o` line, and when it came
    status: str | None = None
    fault: str = ""
    seconds: float = 0
    exit_seconds: float = 0  # from SIGTERM to the end of the output
    peak_bytes: int = 0  # resident, of the whole tree; shared pages count once
    peak_seconds: float = 0
    comments: list[str] = field(default_factory=list)  # on engines and on workers
    notes: list[tuple[float, str]] = field(default_factory=list)  # each other `c` line, and when it came

    def cost_at(self, seconds: float) -> int | None:
        return None if self.fault else min((cost for at, cost in self.costs if at <= seconds), default=None)

    def time_to(self, cost: float) -> float | None:
        return next((at for at, found in self.costs if found <= cost), None)


def write_csv(path: Path, rows: list[list[str]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _resident(pid: int) -> int:
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        usage = [process.memory_info() for process in (root, *root.children(recursive=True))]
        return sum(m.rss - m.shared for m in usage) + max(m.shared for m in usage)
    return 0


def run(command: str, path: Path, problem: Problem, seconds: float, enough: int = -1) -> Run:
    """SIGTERM after `seconds`, or at a cost of `enough`. The solver is not told the limit.

    Its stdout is a terminal, so that a solver that does not flush is still timed line by line.
    """
    result, output, scanned = Run(), bytearray(), 0
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    began, signalled, sampled = time.monotonic(), None, 0.0
    words = [*shlex.split(command), str(path)]
    process = subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=theirs, stderr=subprocess.DEVNULL, start_new_session=True
    )
    os.close(theirs)
    with contextlib.suppress(OSError):  # a terminal reports its end as an error
        while True:
            if select.select([ours], [], [], 0.05)[0]:
                output += os.read(ours, 1 << 20)
            now = time.monotonic() - began
            end = output.rfind(b"\n", max(scanned, len(output) - (1 << 20))) + 1
            for line in output[scanned:end].splitlines():
                if line.startswith(b"o ") and line[2:].strip().isdigit():
                    result.costs.append((min(now, seconds), int(line[2:])))
                elif line.startswith((b"c engine", b"c worker")):
                    result.comments.append(line.decode())
                elif line.startswith(b"c "):
                    result.notes.append((now, line.decode(errors="replace")))
            scanned = max(scanned, end)
            if now - sampled > 0.25:
                sampled = now
                if (resident := _resident(process.pid)) > result.peak_bytes:
                    result.peak_bytes, result.peak_seconds = resident, now
            if signalled is None and (now >= seconds or (result.costs and result.costs[-1][1] <= enough)):
                signalled = now
                os.killpg(process.pid, signal.SIGTERM)
            elif signalled is not None and now - signalled > GRACE:
                os.killpg(process.pid, signal.SIGKILL)
    result.seconds = time.monotonic() - began
    result.exit_seconds = 0 if signalled is None else result.seconds - signalled
    process.wait()
    os.close(ours)
    _judge(result, bytes(output), problem)
    return result


def _judge(result: Run, output: bytes, problem: Problem) -> None:
    """The final model is checked. Earlier `o` lines count only if it is right."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"\n".join(line for line in output.splitlines() if line[:2] in (b"o ", b"s ", b"v ")))
        file.flush()
        try:
            answer = read_answer(file.name, problem)
        except InputError as error:
            result.fault = str(error).partition(": ")[2]
            return
    result.status = answer.status
    if result.costs or answer.model is not None:
        result.fault = "; ".join(faults(problem, answer))
