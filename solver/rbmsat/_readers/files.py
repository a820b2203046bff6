"""Reads a problem from a file, in the format that is given or that the file shows."""

from collections.abc import Callable, Iterable, Iterator

from rbmsat._imports import importing
from rbmsat._problem.formula import HARD
from rbmsat._problem.problem import Problem
from rbmsat._readers.detection import Detected, detect
from rbmsat._readers.reading import Reading
from rbmsat._readers.source import display_name, file_chunks
from rbmsat._readers.wcnf import read_wcnf

_TWO_READINGS = (
    "this may be WCNF that has only comments, or OPB whose constraints start with 'c'; "
    "choose with --format wcnf or --format opb"
)


def _read_linear(format: str, text: Iterator[str], reading: Reading) -> Problem:
    with importing:  # a tiny WCNF file is solved sooner than these load
        from rbmsat._readers.lp import read_lp
        from rbmsat._readers.mps import read_mps
        from rbmsat._readers.opb import read_opb
        from rbmsat._readers.program_problem import ProgramReader
    if format == "opb":
        return read_opb(text, reading)
    grammar = read_mps if format == "mps" else read_lp
    return ProgramReader(grammar(text, reading), reading).problem()


def parse(
    chunks: Iterable[bytes],
    name: str,
    memory: int = HARD,
    cancelled: Callable[[], bool] = lambda: False,
    format: str | None = None,
    places: bool = False,
) -> Problem:
    """Read a file's bytes, cut anywhere and perhaps compressed. Refuse a formula whose arrays pass `memory` bytes.

    The clauses of WCNF know their lines only with `places`, which takes 8 bytes a clause.
    """
    reading = Reading(name, memory, cancelled)
    text = reading.text(chunks)
    with reading.placing_errors():
        detected, text = (Detected(format), text) if format else detect(text, name)
        if detected.format != "wcnf":
            return _read_linear(detected.format, text, reading)
        problem = read_wcnf(text, reading, places)
    if detected.doubtful and not problem.clauses:
        reading.fail(_TWO_READINGS, 1)
    return problem


def read(
    path: str,
    memory: int = HARD,
    cancelled: Callable[[], bool] = lambda: False,
    format: str | None = None,
    places: bool = False,
) -> Problem:
    """Read a file, or stdin for `-`."""
    return parse(file_chunks(path), display_name(path), memory, cancelled, format, places)
