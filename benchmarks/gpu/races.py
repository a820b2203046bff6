"""Runs of the command with and without the card. Each is told its limit, and its answer is checked."""

import argparse
import csv
import lzma
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from benchmarks import generate
from benchmarks.runner import Run, run
from rbmsat._problem.formula import Formula
from rbmsat._readers.files import read

SIDES = ("card", "cores")
COMMAND = f"{shlex.quote(sys.executable)} -m rbmsat"
GENERATED = {
    "3-SAT": partial(generate.three_sat, 10_000, 100_000),
    "MaxCut": partial(generate.max_cut, 5000, 30_000),
    "vertex cover": partial(generate.vertex_cover, 1_000_000),
}
LARGE = {
    "3-SAT of 10 million": partial(generate.three_sat, 1_000_000, 10_000_000),
    "vertex cover of 10 million": partial(generate.vertex_cover, 10_000_000),
}
LARGE_SECONDS = {"card": 20, "cores": 60}
LATEST_START = 8  # seconds. A run that is solved sooner may end before the card has started
TROUBLE = re.compile(r"fail|runs on the CPU|cannot run|does not (suit|fit)|out of memory|defect|c worker|is left out")


@contextmanager
def _as_file(source: Path | Formula) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.wcnf")
        if isinstance(source, Formula):
            generate.write(source, path)
        else:
            path.write_bytes(lzma.decompress(source.read_bytes()) if source.suffix == ".xz" else source.read_bytes())
        yield path


def _name(file: Path) -> str:
    return file.name.split(".wcnf")[0]


def _sources(options: argparse.Namespace, generated: dict) -> Iterator[tuple[str, Path | Formula]]:
    yield from ((_name(file), file) for file in options.files)
    yield from ((name, make()) for name, make in generated.items() if not options.files)


def _records(options: argparse.Namespace) -> dict[str, int]:
    rows = csv.DictReader(options.records.read_text().splitlines()) if options.records else ()
    return {_name(Path(row["file"])): int(row["best"]) for row in rows if row["best"]}


def _first_samples(result: Run, options: argparse.Namespace) -> float | None:
    """When the card began to sample."""
    on_card = "kernel sliced" if options.twin else "device NVIDIA"
    return next((at for at, note in result.notes if on_card in note), None)


def _trouble(result: Run, side: str, options: argparse.Namespace) -> list[str]:
    lines = [note for _, note in result.notes] + result.comments
    found = [result.fault] * bool(result.fault) + [line for line in lines if TROUBLE.search(line)]
    if side == "card" and _first_samples(result, options) is None and result.seconds > LATEST_START:
        found.append("the card never sampled")
    return found


def _compare(options: argparse.Namespace, generated: dict, seconds: dict[str, float], flags: str = "") -> bool:
    options.out.mkdir(parents=True, exist_ok=True)
    passed, records = True, _records(options)
    for name, source in _sources(options, generated):
        with _as_file(source) as path, (options.out / "runs.csv").open("a", newline="") as table:
            instance = read(str(path))
            for seed, side in ((seed, side) for seed in options.seeds for side in options.sides):
                words = f"{COMMAND} --time-limit {seconds[side]} --seed {seed} {flags}"
                words += " --kernel sliced --engines collapsed" * (options.twin and side == "card" and not flags)
                with patch.dict(os.environ, {"JAX_PLATFORMS": "cpu"} if side == "cores" else {}):
                    result = run(words, path, instance, seconds[side] + 2, records.get(name, -1))
                trouble, began = _trouble(result, side, options), _first_samples(result, options)
                costs = f"{result.cost_at(seconds[side] / 2)} at half time, {result.cost_at(result.seconds)} at the end"
                print(
                    f"{name[:36]:<36} {side:<5} {costs}" + (f", card from {began:.1f} s" if began else ""),
                    *trouble,
                    flush=True,
                )
                history = " ".join(f"{at:.2f}:{cost}" for at, cost in result.costs)
                notes = [f"{at:.2f} {note}" for at, note in result.notes] + result.comments
                csv.writer(table).writerow([name, side, seed, seconds[side], flags, history, *notes])
                passed &= not trouble
    return passed


def race(options: argparse.Namespace) -> bool:
    """The default run."""
    return _compare(options, GENERATED, dict.fromkeys(SIDES, options.seconds))


def large(options: argparse.Namespace) -> bool:
    """Ten million clauses: 20 s with the card against 60 s without it."""
    return _compare(options, LARGE, LARGE_SECONDS)


def paper(options: argparse.Namespace) -> bool:
    """The run with --paper."""
    small = {"MaxCut": partial(generate.max_cut, 140, 630)}
    return _compare(options, small, dict.fromkeys(SIDES, options.seconds), "--paper")


def faults(options: argparse.Namespace) -> bool:
    """SIGTERM while a kernel runs, and a run that finds no card."""
    twin = " --kernel sliced --engines collapsed" * options.twin
    with _as_file(GENERATED["3-SAT"]()) as path:
        instance = read(str(path))
        stopped = run(COMMAND + twin, path, instance, 6)
        with patch.dict(os.environ, JAX_PLATFORMS="cuda", CUDA_VISIBLE_DEVICES=""):
            hidden = run(COMMAND, path, instance, 4)
    trouble = _trouble(stopped, "card", options)
    print(f"SIGTERM: exit after {stopped.exit_seconds:.2f} s with {stopped.status}", *trouble)
    complaints = [note for _, note in hidden.notes if TROUBLE.search(note)]
    print(f"no card: {hidden.status}", *complaints)
    return not (trouble or hidden.fault) and len(complaints) == 1 and stopped.status == hidden.status == "SATISFIABLE"
