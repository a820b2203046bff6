"""The files that a run writes. A slip in a name must not destroy one that holds something else."""

import os
import stat
from collections.abc import Callable, Iterable
from typing import BinaryIO, NamedTuple

from rbmsat._errors import OptionError


def _status(file: str | int) -> os.stat_result | None:
    try:
        return os.stat(file)
    except OSError:
        return None


def _same(a: str | int, b: str | int) -> bool:
    """A terminal or /dev/null can serve twice."""
    first, second = _status(a), _status(b)
    return bool(first and second and os.path.samestat(first, second) and not stat.S_ISCHR(first.st_mode))


class Target(NamedTuple):
    path: str
    kind: str  # as a message names it
    recognises: Callable[[BinaryIO], bool]  # whether a file's content is of that kind

    def redirection(self) -> int | None:
        """The descriptor that the caller has pointed at this file, as for /dev/stdout or /dev/fd/3."""
        folder, name = os.path.split(self.path)
        named = [int(name)] if name.isdecimal() and _same(folder, "/dev/fd") else []
        return next((number for number in (*named, 1, 2) if _same(self.path, number)), None)

    def check(self) -> None:
        """Raises OptionError unless the path may be written. Changes nothing."""
        try:
            obstacle = self._obstacle()
        except OSError as error:
            obstacle = error.strerror
        if obstacle:
            raise OptionError(f"cannot write {self.path}: {obstacle}")

    def _obstacle(self) -> str | None:
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            folder = os.path.dirname(os.path.realpath(self.path))
            if self.path.endswith(os.sep) or not os.path.isdir(folder):
                return "its folder does not exist"
            return None if os.access(folder, os.W_OK | os.X_OK) else "its folder is not writable"
        if stat.S_ISDIR(status.st_mode):
            return "it is a folder"
        if stat.S_ISREG(status.st_mode) and self.redirection() is not None:
            return None
        if stat.S_ISREG(status.st_mode) and status.st_size:
            with open(self.path, "rb") as file:
                if not self.recognises(file):
                    return f"it exists and is not {self.kind}; remove it, or choose another name"
        return None if os.access(self.path, os.W_OK) else "it is not writable"

    def open(self) -> BinaryIO:
        """Unbuffered. Checks again, as the file may have changed since the start. Raises OptionError."""
        self.check()
        try:
            if os.path.isfile(self.path) and (descriptor := self.redirection()) is not None:
                return open(os.dup(descriptor), "wb", buffering=0)  # opening it anew would erase what it has got
            return open(self.path, "wb", buffering=0)
        except OSError as error:
            raise OptionError(f"cannot write {self.path}: {error.strerror}") from error


def check_targets(targets: list[Target], inputs: Iterable[str | None]) -> None:
    """Refuse now what would fail or do harm later. An input `-` is whatever stdin reads."""
    sources = [0 if path == "-" else path for path in inputs if path]
    for index, target in enumerate(targets):
        if any(_same(target.path, source) for source in sources):
            raise OptionError(f"writing {target.path} would overwrite an input")
        for other in targets[:index]:
            new = not os.path.exists(target.path)
            if os.path.realpath(other.path) == os.path.realpath(target.path) if new else _same(other.path, target.path):
                raise OptionError(f"{other.kind} and {target.kind} cannot both be written to {target.path}")
        target.check()
