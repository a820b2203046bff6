"""Tells OPB from WCNF by the first line that is no comment in WCNF, and by the file's name where that leaves doubt.

A line that starts with `c` is a comment in WCNF, and may be a constraint in OPB. MPS and LP are ruled out first.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from rbmsat._formats.program_detection import program_by_content, program_by_name
from rbmsat._formats.source import UnreadableError

WINDOW = 1 << 16  # bytes that are looked at, from the first line that is no comment
LONGEST_PREAMBLE = 1 << 24  # bytes of comments that are held back in search of that line

_EXTENSION = re.compile(r"\.(?:(opb|wbo|pbo?)|w?cnf|dimacs)(?:\.(?:gz|gzip|xz|bz2|txt))*$", re.IGNORECASE)
_BODY = re.compile(rb"[\r\n][^\S\r\n]*+(?=[^\scC#%])")
_COMMENT = re.compile(rb"[\r\n][^\S\r\n]*+[cC#%][^\r\n]*")
_C_LINE = re.compile(rb"[\r\n][^\S\r\n]*+([cC][^\r\n]*)")
_WEIGHT = rb"(?:h|[-+]?\.?\d[\d.]*+(?:e[-+]?\d+)?)"
_WCNF_START = re.compile(rb"p\s+\w*cnf|%b(?:\s++(?!0+\s)[-+]?\d++)*+\s++0+\s" % _WEIGHT, re.IGNORECASE)
_NUMBERS_ONLY = re.compile(rb"[-+.\dhH\s]*+\Z")
_RELATION = rb"(?:[<>=]|\xe2\x89[\xa0\xa4\xa5])\s*+(?:[-+]|\xe2\x88\x92)?\s*+\.?\d"
_NAME = rb"~?[a-z_\"\xc3-\xff][^\s+;]*+"
_OPB_START = re.compile(
    rb"\*|@\S|[^\s:{\"]++[ \t]*:\s*+[-+~\w;]|(?:[-+]?\s*+\d++\s*+\*?\s*+%b\s*+){2}|(?:\d*\*?%b\s*+[-+]\s*+){2}"
    % (_NAME, _NAME),
    re.IGNORECASE,
)
_OPB_END = re.compile(_RELATION + rb"[-+\w.]*+[ \t]*+[;\r\n]")
_CLOSED = re.compile(_RELATION + rb"[-+\w.]*+\s*+;")
_LABELLED = re.compile(rb"[^\s:]++[ \t]*:")
_PROSE = re.compile(rb"c(?:\s*$|\s+[\w\"'(\[{])", re.IGNORECASE)  # and not `c + d` or `c1`


class Detected(NamedTuple):
    format: str
    doubtful: bool = False  # if it turns out to have no clause, it may as well be OPB


def _of_comments(text: bytes, extension: str | None) -> Detected:
    """The text is all comments in WCNF."""
    lines = _C_LINE.findall(text if len(text) <= 2 * WINDOW else text[:WINDOW] + b"\n" + text[-WINDOW:])
    prose = any(_PROSE.match(line) for line in lines)
    labelled = any(_LABELLED.match(line) and (len(line) > WINDOW // 2 or re.search(_RELATION, line)) for line in lines)
    if extension == "opb":
        return Detected("opb")
    if not (labelled or (lines and _CLOSED.search(re.sub(rb"[\r\n][^\S\r\n]*+[#%][^\r\n]*", b"", text)))):
        return Detected("wcnf", doubtful=len(text) > LONGEST_PREAMBLE and bool(lines) and not prose and not extension)
    if extension == "wcnf":
        return Detected("wcnf", doubtful=not prose)
    return Detected("wcnf", doubtful=True) if prose else Detected("opb")


def _of_body(preamble: bytes, body: bytes, extension: str | None) -> Detected:
    plain = _COMMENT.sub(b"", body) + b"\n"
    if _WCNF_START.match(plain) or (_NUMBERS_ONLY.match(plain) and extension != "opb"):
        return Detected("wcnf")
    labelled = _LABELLED.match(preamble.lstrip()[:WINDOW])
    if extension == "opb" or _OPB_START.match(plain) or _OPB_END.search(plain) or _CLOSED.search(body):
        return Detected("opb")
    return Detected("opb" if labelled and extension is None and not plain[:1].isdigit() else "wcnf")


def _of_program(head: bytes, body: bytes, name: str) -> str | None:
    """MPS or LP. In a file named `.lp`, only a comment tells OPB from lp_solve's format, whose variables are real."""
    if format := program_by_content(head):
        return format
    format = program_by_name(name)
    if format is None or _WCNF_START.match(_COMMENT.sub(b"", body) + b"\n"):
        return None
    return None if _CLOSED.search(head) and (format == "mps" or body.startswith(b"*")) else format


def detect(chunks: Iterator[bytes], name: str) -> tuple[Detected, Iterator[bytes]]:
    """The format, and all chunks again. An error is held back until a reader knows its line."""
    held, size = [b"\n"], 1
    start: int | None = None  # of the first line that is no comment
    blank = True  # the latest line, so far
    rest = chunks
    try:
        for chunk in chunks:
            if start is None:
                if found := _BODY.search((b"\n" if blank else b" ") + chunk):
                    start = size + found.end() - 1
                cut = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
                blank = (blank or cut > 0) and not chunk[cut:].strip()
            held.append(chunk)
            size += len(chunk)
            if size > (LONGEST_PREAMBLE if start is None else start + WINDOW):
                break
    except UnreadableError as error:
        rest = _failing(error)
    text, match = b"".join(held), _EXTENSION.search(name)
    extension = match and ("opb" if match[1] else "wcnf")
    body = b"" if start is None else text[start : start + WINDOW]
    if program := _of_program(text[: 2 * WINDOW], body, name):
        return Detected(program), chain(held[1:], rest)
    if start is None:
        return _of_comments(text, extension), chain(held[1:], rest)
    return _of_body(text[:start], body, extension), chain(held[1:], rest)


def _failing(error: UnreadableError) -> Iterator[bytes]:
    yield from ()
    raise error
