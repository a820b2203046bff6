"""From a file, in any of the ways that people store one, to chunks of text."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, cast

import webencodings

from rbmsat._errors import InputError
from rbmsat._imports import importing

CHUNK = 1 << 17  # bytes handled at once: small enough for the cache, large enough to hide Python

# What editors and joined files leave between words: byte-order marks, no-break spaces, Ctrl-Z.
_INVISIBLE = "\ufeff\u00a0\x1a"
_PLAIN_START = re.compile(rb"(?!BZh)[\t\n\r -~]{4}")  # of all compressed files, only those of bzip2 begin with text
_LATIN = "rbmsat.latin"  # the decoder's `errors`: a byte that is not UTF-8 is Latin-1, as Windows extends it


def _as_latin(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LATIN, _as_latin)


class _Stream(io.RawIOBase):
    """Chunks as a file. It has no name, so that only its bytes tell its compression."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._pieces = (chunk[at : at + CHUNK] for chunk in chunks for at in range(0, len(chunk), CHUNK))
        self._rest = b""
        self.ended = False  # a reader has asked for more than there is

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        while len(self._rest) < size and (piece := next(self._pieces, b"")):
            self._rest += piece
        return self._rest

    def read(self, size: int = CHUNK) -> bytes:
        data, self._rest = self.peek(1)[:size], self._rest[size:]
        self.ended = not data
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def file_chunks(path: str) -> Iterator[bytes]:
    """The bytes of a file, or of stdin for `-`."""
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            while data := file.read(CHUNK):
                yield data
    except OSError as error:
        raise InputError(f"{display_name(path)}: {error.strerror or error}") from error


def _decompressed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    stream = _Stream(chunks)
    if _PLAIN_START.match(stream.peek(4)):  # the decompressors take longer to load than a tiny file to solve
        yield from iter(stream.read, b"")
        return
    with importing:
        from xopen import xopen
    try:
        with xopen(cast(BinaryIO, stream), "rb", threads=0) as file:
            while data := file.read(CHUNK):
                yield data
        if not stream.ended:  # the readers of xz and bzip2 end quietly at a damaged later stream
            raise EOFError
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has exceptions of its own
        raise ValueError("the compressed data is damaged or truncated") from error


def text_chunks(chunks: Iterable[bytes]) -> Iterator[str]:
    """The text in a file's bytes, however they are cut. Raises ValueError."""
    for text in webencodings.iter_decode(_decompressed(chunks), "utf-8", _LATIN)[0]:
        for mark in _INVISIBLE:
            text = text.replace(mark, " ")
        yield text
    yield "\n"


def with_line_feeds(text: str) -> str:
    return io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
