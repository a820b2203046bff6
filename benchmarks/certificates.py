"""What certificates cost: each file is solved without one and with one, and VeriPB then checks it.

All times and limits are CPU seconds, of a run on one thread with its workers.
"""

import argparse
import contextlib
import math
import os
import resource
import shlex
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import psutil
from xopen import xopen

from benchmarks.runner import COMMAND, write_csv
from rbmsat._certificates.checker import find_veripb

POLL = 0.25  # seconds between two looks at the CPU time


class Row(NamedTuple):
    """A time is infinite if its step has not ended within the limit."""

    instance: str
    proof: str
    plain: float
    certified: float = math.inf
    check: float = math.inf
    megabytes: float = 0
    verdict: str = ""  # accepted or rejected, if VeriPB has ended


def reaped_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(words: list[str], limit: float) -> tuple[float, list[str]]:
    """The seconds, and the lines of the output."""
    before = reaped_seconds()
    seen: dict[int, float] = {}  # by process, as a worker may end after the command
    with tempfile.TemporaryFile("w+") as output, psutil.Popen(words, stdout=output, stderr=output) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error, subprocess.TimeoutExpired):
                seen |= {each.pid: sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True))}
                if sum(seen.values()) > limit:
                    process.terminate()
                process.wait(POLL)
        output.seek(0)
        seconds = max(reaped_seconds() - before, sum(seen.values()))
        return seconds if seconds <= limit else math.inf, output.read().splitlines()


def last_with(start: str, lines: list[str]) -> str:
    return next((line.removeprefix(start) for line in reversed(lines) if line.startswith(start)), "")


def measure(source: Path, folder: Path, arguments: argparse.Namespace) -> Row:
    path = folder / source.name.removesuffix(".xz")
    with xopen(source, "rb") as file:
        path.write_bytes(file.read())
    command = [*shlex.split(COMMAND), str(path), "--exact", "--threads", "1", "--models", "final"]
    seconds, lines = timed(command, arguments.seconds)
    row = Row(path.name, last_with("c proof: ", lines), seconds)
    if seconds == math.inf:
        return row
    seconds, lines = timed([*command, "--certificate", str(folder / "proof")], arguments.certified_seconds)
    check = shlex.split(last_with("c check the certificate with: veripb ", lines))
    if not check or seconds == math.inf:
        return row
    row = row._replace(certified=seconds, megabytes=os.path.getsize(folder / "proof") / 1e6)
    seconds, verdict = timed([find_veripb(), *check], arguments.check_seconds)
    if seconds == math.inf:
        return row
    cost = last_with("o ", lines).removeprefix("-") or ("INF" if "s UNSATISFIABLE" in lines else "0")
    is_right = verdict[-1].replace("-", "") in (
        f"s VERIFIED BOUNDS {cost} <= obj <= {cost}",
        f"s VERIFIED {last_with('s ', lines)}",
    )
    return row._replace(check=seconds, verdict="accepted" if is_right else "rejected")


def summary(rows: list[Row]) -> str:
    accepted = [row for row in rows if row.verdict == "accepted"]
    settled = sum(row.plain < math.inf for row in rows)
    rejected = sum(row.verdict == "rejected" for row in rows)
    lines = [f"{settled} of {len(rows)} settled; certificates accepted: {len(accepted)}, rejected: {rejected}"]
    figures = {
        "run with a certificate over run without": lambda row: row.certified / row.plain,
        "check over run with a certificate": lambda row: row.check / row.certified,
        "megabytes": lambda row: row.megabytes,
    }
    for title, figure in figures.items() if accepted else ():
        worst = max(accepted, key=figure)
        median = statistics.median(map(figure, accepted))
        lines.append(f"{title}: median {median:.2f}, at most {figure(worst):.1f} ({worst.instance})")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=20, help="for the run without a certificate")
    parser.add_argument("--certified-seconds", type=float, default=60)
    parser.add_argument("--check-seconds", type=float, default=300)
    parser.add_argument("--out", type=Path, default=Path("results/certificates.csv"))
    arguments = parser.parse_args()
    rows = []
    cells = [list(Row._fields)]
    for source in arguments.files:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(source, Path(folder), arguments))
        cells.append([f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in rows[-1]])
        print(*cells[-1], flush=True)
        write_csv(arguments.out, cells)
    print(summary(rows))


if __name__ == "__main__":
    main()
