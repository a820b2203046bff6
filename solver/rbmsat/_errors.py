"""The errors that users can cause, and how their causes are worded. Pickles name this module."""

import contextlib
import errno
import reprlib
from collections.abc import Iterator

LONGEST_CAUSE = 600  # characters: compilers put their reason after a preamble, and whole programs after that


def printable(text: str) -> str:
    """With escapes for what could end a line or steer a terminal. A file's name may hold anything."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class RbmSatError(Exception):
    """The base of every error that RbmSAT raises on purpose. Its message is one line of visible text."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(printable(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(RbmSatError, ValueError):
    """A formula or a model cannot be read. The message is `FILE:LINE: cause` where there is a line."""


class OptionError(RbmSatError, ValueError):
    """An option has a value that cannot be used."""


class WeightsError(RbmSatError):
    """The file of pretrained gates is missing or damaged."""


def shown(value: object) -> str:
    """A value for a message: short, and on one line."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 100
    short.maxlevel = 3
    try:
        return " ".join(line.strip() for line in short.repr(value).splitlines())
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return f"a huge {type(value).__name__}"


def one_line(text: str) -> str:
    """Another program's words, made fit for a `c` line."""
    line = printable(" ".join(text.split()))
    return line if len(line) <= LONGEST_CAUSE else line[:LONGEST_CAUSE] + "..."


@contextlib.contextmanager
def within_memory() -> Iterator[None]:
    """Report a lack of memory as a formula that is too large."""
    try:
        yield
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        raise InputError("the formula does not fit in memory") from None
