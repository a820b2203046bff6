"""From a file, in any of the ways that people store one, to chunks of 8-bit text."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from rbmsat._errors import InputError

CHUNK = 1 << 17  # bytes handled at once: small enough for the cache, large enough to hide Python
WHOLE_LINE = 4096  # a shorter line, such as a header, is never cut
LONGEST_WORD = 1 << 24

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What editors and joined files leave between words: byte-order marks, no-break spaces, Ctrl-Z.
_INVISIBLE = (codecs.BOM_UTF8, "\u00a0".encode(), b"\x1a")


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back; pipes cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._rest.read(len(buffer))
        self._head = self._head[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def _decompressed(path: str) -> Iterator[bytes]:
    with contextlib.ExitStack() as stack:
        raw = stack.enter_context(open(0 if path == "-" else path, "rb", closefd=path != "-"))
        head = raw.read(6)
        for magic, kind in _OTHER_ARCHIVES.items():
            if head.startswith(magic):
                raise OSError(f"this is a {kind} archive; unpack it, or use gzip, xz or bzip2")
        stream = raw
        for magic, decompressor in _DECOMPRESSORS.items():
            if head.startswith(magic):
                stream = stack.enter_context(decompressor(io.BufferedReader(_Rewound(head, raw))))
        if stream is raw:
            yield head
        while data := stream.read(CHUNK):
            yield data


def _decoded(chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    encoding = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    if encoding is None:
        yield first
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    yield decoder.decode(first).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()


def _visible(text: bytes) -> bytes:
    for mark in _INVISIBLE:
        if mark[0] in text:
            text = text.replace(mark, b" ")
    return text


def text_chunks(path: str, longest_word: int = LONGEST_WORD) -> Iterator[bytes]:
    """The text of a file, or of stdin for `-`. Each chunk ends a line or, within a long line, a word."""
    rest = b""
    try:
        for chunk in _decoded(_decompressed(path)):
            text = rest + chunk
            cut = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            if not cut and len(text) > WHOLE_LINE:
                cut = max(text.rfind(b" "), text.rfind(b"\t")) + 1
            rest = text[cut:]
            if len(rest) > longest_word:
                raise OSError(f"a word is longer than {longest_word >> 20} MiB")
            yield _visible(text[:cut])
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"{display_name(path)}: the compressed data is damaged or truncated") from error
    except OSError as error:
        raise InputError(f"{display_name(path)}: {error.strerror or error}") from error
    yield _visible(rest) + b"\n"
