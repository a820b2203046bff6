"""Reads a problem from a file, in the format that is given or that the file shows."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from rbmsat._errors import InputError, printable
from rbmsat._formats.detection import Detected, detect
from rbmsat._formats.lp import read_lp
from rbmsat._formats.mps import read_mps
from rbmsat._formats.opb import OpbReader
from rbmsat._formats.program_reader import ProgramReader
from rbmsat._formats.source import (
    StoppedError,
    UnreadableError,
    display_name,
    file_chunks,
    text_chunks,
    too_large,
    until,
)
from rbmsat._formats.wcnf import WcnfReader
from rbmsat._formula.formula import HARD
from rbmsat._formula.problem import Instance

Reader = OpbReader | ProgramReader | WcnfReader

LONGEST_LINE = 2**29  # bytes: a clause of 50 million literals fits, and an endless line ends in about a second
_TWO_READINGS = (
    "this may be WCNF that has only comments, or OPB whose constraints start with 'c'; "
    "choose with --format wcnf or --format opb"
)


def _reader(format: str, name: str, memory: int, cancelled: Callable[[], bool], places: bool) -> Reader:
    if format == "wcnf":
        return WcnfReader(name, places)
    if format == "opb":
        return OpbReader(name, memory, cancelled)
    return ProgramReader(read_mps if format == "mps" else read_lp, name, memory, cancelled)


def _read_all(reader: Reader, text: Iterable[bytes], memory: int) -> Instance:
    line_bytes = 0
    try:
        for chunk in text:
            reader.feed(chunk)
            line_bytes = 0 if chunk.endswith((b"\n", b"\r")) else line_bytes + len(chunk)
            if line_bytes > min(memory, LONGEST_LINE):
                reader.fail(f"a line is longer than {min(memory, LONGEST_LINE) >> 20} MiB")
            if reader.size > memory:
                reader.fail(too_large(memory))
    except UnreadableError as error:
        reader.fail(str(error))
    return reader.finish()


def parse(
    chunks: Iterable[bytes],
    name: str,
    memory: int = HARD,
    cancelled: Callable[[], bool] = lambda: False,
    format: str | None = None,
    places: bool = False,
) -> Instance:
    """Read a file's bytes, cut anywhere and perhaps compressed. Refuse a formula whose arrays pass `memory` bytes.

    WCNF has `Instance.places` only with `places`, which takes 8 bytes a clause.
    """
    text = until(cancelled, text_chunks(chunks))
    try:
        detected, text = (Detected(format), text) if format else detect(text, name)
        reader = _reader(detected.format, name, memory, cancelled, places)
        instance = _read_all(reader, text, memory)
    except StoppedError:
        raise InputError(f"{name}: reading was stopped") from None
    if detected.doubtful and not len(instance.formula):
        reader.fail(_TWO_READINGS, 1)
    return replace(instance, warnings=tuple(map(printable, instance.warnings)))


def read(
    path: str,
    memory: int = HARD,
    cancelled: Callable[[], bool] = lambda: False,
    format: str | None = None,
    places: bool = False,
) -> Instance:
    """Read a file, or stdin for `-`."""
    return parse(file_chunks(path), display_name(path), memory, cancelled, format, places)
