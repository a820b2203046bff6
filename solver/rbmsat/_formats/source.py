"""From a file, in any of the ways that people store one, to chunks of 8-bit text."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from rbmsat._errors import InputError

CHUNK = 1 << 17  # bytes handled at once: small enough for the cache, large enough to hide Python
WHOLE_LINE = 4096  # a shorter line, such as a header, is never cut
LONGEST_WORD = 1 << 24

_Item = TypeVar("_Item")
_GZIP = b"\x1f\x8b"
_Decompressor = lzma.LZMADecompressor | bz2.BZ2Decompressor
_DECOMPRESSORS: dict[bytes, Callable[[], _Decompressor]] = {
    b"\xfd7zXZ": lzma.LZMADecompressor,
    b"BZh": bz2.BZ2Decompressor,
}
_MAGIC_BYTES = 6  # enough to tell every format and every byte-order mark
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


class UnreadableError(Exception):
    """The text cannot go on. Its reader knows the line, and makes an InputError of this."""


class StoppedError(Exception):
    """Nobody waits for the formula any more."""


class _Stream(io.RawIOBase):
    """Non-empty chunks as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._rest or next(self._chunks, b"")
        size = min(len(data), len(buffer))
        buffer[:size], self._rest = data[:size], data[size:]
        return size


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def quoted(word: str) -> str:
    return ascii(word if len(word) <= 30 else word[:30] + "...")


def too_large(memory: int) -> str:
    return f"the formula is too large: its clauses may take {memory >> 20} MiB of the memory here"


def until(cancelled: Callable[[], bool], items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, as long as they are wanted. Raises StoppedError."""
    for item in items:
        if cancelled():
            raise StoppedError
        yield item


def file_chunks(path: str) -> Iterator[bytes]:
    """The bytes of a file, or of stdin for `-`."""
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            while data := file.read(CHUNK):
                yield data
    except OSError as error:
        raise InputError(f"{display_name(path)}: {error.strerror or error}") from error


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and all the chunks again."""
    head = b""
    while len(head) < _MAGIC_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, itertools.chain([head], chunks)


def _gunzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    with gzip.open(io.BufferedReader(_Stream(chunks))) as file:
        while data := file.read1(CHUNK):
            yield data


def _streams(chunks: Iterator[bytes], new: Callable[[], _Decompressor]) -> Iterator[bytes]:
    """Joined xz or bzip2 streams. `lzma.open` and `bz2.open` end quietly at a damaged later stream."""
    decompressor = new()
    for data in chunks:
        while data or not (decompressor.eof or decompressor.needs_input):
            if decompressor.eof:
                if not (data := data.lstrip(b"\0")):  # padding
                    break
                decompressor = new()
            try:
                text = decompressor.decompress(data, CHUNK)
            except (OSError, lzma.LZMAError) as error:
                raise EOFError from error
            yield text
            data = decompressor.unused_data
    if not decompressor.eof:
        raise EOFError


def _decompressed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = _peek(chunks)
    for magic, kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise UnreadableError(f"this is a {kind} archive; unpack it, or use gzip, xz or bzip2")
    if head.startswith(_GZIP):
        chunks = _gunzipped(chunks)
    elif new := next((new for magic, new in _DECOMPRESSORS.items() if head.startswith(magic)), None):
        chunks = _streams(chunks, new)
    else:
        yield from chunks
        return
    try:
        yield from chunks
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UnreadableError("the compressed data is damaged or truncated") from error


def _decoded(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = _peek(chunks)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace")) if encoding else chunks


def _visible(text: bytes) -> bytes:
    for mark in _INVISIBLE:
        if mark[0] in text:
            text = text.replace(mark, b" ")
    return text


def text_chunks(chunks: Iterable[bytes], longest_word: int = LONGEST_WORD) -> Iterator[bytes]:
    """The text in a file's bytes, however they are cut. Each chunk ends a line or, within a long line, a word."""
    pieces = (bytes(chunk[at : at + CHUNK]) for chunk in chunks for at in range(0, len(chunk), CHUNK))
    rest = bytearray()
    for chunk in _decoded(_decompressed(pieces)):
        cut = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        if not cut and len(rest) + len(chunk) > WHOLE_LINE:
            cut = max(chunk.rfind(b" "), chunk.rfind(b"\t")) + 1
        if cut:
            yield _visible(b"".join((rest, memoryview(chunk)[:cut])))
            rest.clear()
        rest += chunk[cut:]
        if len(rest) > longest_word:
            raise UnreadableError(f"a word is longer than {longest_word >> 20} MiB")
    yield _visible(bytes(rest)) + b"\n"
