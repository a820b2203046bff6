"""Tells a file's format by how it starts, and by its name where that leaves doubt.

A wrong choice ends in a reader's error, with one exception: lines that start with `c` are comments in WCNF,
and may be constraints in OPB.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from rbmsat._readers.lp_tokens import SECTIONS
from rbmsat._readers.source import with_line_feeds

HEAD = 1 << 20  # characters that are held back in search of a line that is no comment
WINDOW = 1 << 16  # characters that are looked at from there

_EXTENSION = re.compile(
    r"\.(?:(?P<opb>opb|wbo|pbo?)|(?P<cnf>cnf|dimacs)|(?P<wcnf>wcnf)|(?:free|fixed)?(?P<mps>mps)|(?P<lp>lp))"
    r"(?:\.(?:gz|gzip|xz|bz2|zst|txt))*$",
    re.IGNORECASE,
)
_BODY = re.compile(r"\n[^\S\n]*+(?=[^\scC#%])")  # the first line that is no comment in WCNF
_COMMENT = re.compile(r"\n[^\S\n]*+[cC#%].*")
_WEIGHT = r"(?:h|[-+]?\.?\d[\d.]*+(?:e[-+]?\d+)?)"
_WCNF_START = re.compile(rf"p\s+\w*cnf|{_WEIGHT}(?:\s++(?!0+\s)[-+]?\d++)*+\s++0+\s", re.IGNORECASE)
_NO_NUMBER = re.compile(r"[^-+.\dhH\s]")
_RIGHT_SIDE = r"[<>=≠≤≥]\s*+[-+\u2212]?\s*+\.?\d[-+\w.]*+"
_OPB = re.compile(rf"\A(?:\*|@\S|[^\s:{{\"]++[ \t]*:|[-+]?\d++\s++~?x\d)|{_RIGHT_SIDE}[ \t]*+[;\n]")
_STATEMENT_END = re.compile(rf"{_RIGHT_SIDE}\s*+;")
_C_STATEMENT = re.compile(rf"\n[^\S\n]*+c(?:(?=\w++\s*+:).*?{_RIGHT_SIDE}|.*?{_RIGHT_SIDE}[ \t]*+;)", re.IGNORECASE)
_C_ALONE = re.compile(r"\n[^\S\n]*+[cC]\s")
_GAP = r"(?:\s++|\*.*+)*+"
_MPS_START = re.compile(
    rf"{_GAP}(?:(?:NAME|OBJSENSE?|OBJNAME|MAX|MIN)[^\n;]*+{_GAP})*+ROWS[ \t]*+\n{_GAP}(?:[NLGE][ \t]++\S|COLUMNS)"
    rf"|{_GAP}(?:NAME|OBJSENSE)\s(?s:.*?)\nCOLUMNS[ \t]*\n",
    re.IGNORECASE,
)
_LP_START = re.compile(r"\s*+(?:{min}|{max}|{constraints})[\s:]".format_map(SECTIONS), re.IGNORECASE)
_LP_END = re.compile(r"\n[ \t]*+(?:{constraints}|{end})[\s:]".format_map(SECTIONS), re.IGNORECASE)


class Detected(NamedTuple):
    format: str
    doubtful: bool = False  # if it turns out to have no clause, it may as well be OPB


def extension_of(name: str) -> str | None:
    """One of cnf, wcnf, opb, mps and lp."""
    match = _EXTENSION.search(name)
    return match.lastgroup if match else None


def _is_lp(head: str) -> bool:
    """A `;` shows that a word such as `max` is one of OPB."""
    if head.lstrip().startswith("\\"):
        return True
    start = _LP_START.match(head)
    if start is None or ";" in re.sub(r"\\.*", "", head):
        return False
    return not start[0].endswith(":") or bool(_LP_END.search(head))


def _of_comments(head: str, extension: str | None) -> Detected:
    """In WCNF, all lines of the head are comments."""
    if not _C_STATEMENT.search(head):
        return Detected("wcnf", doubtful=len(head) > HEAD // 2 and not extension)
    has_plain_comment = bool(_C_ALONE.search(head))
    if extension:
        return Detected("wcnf", doubtful=not has_plain_comment)
    return Detected("wcnf", doubtful=True) if has_plain_comment else Detected("opb")


def _of_head(head: str, extension: str | None) -> Detected:
    start = _BODY.search(head)
    body = _COMMENT.sub("", head[start.end() : start.end() + WINDOW]) if start else ""
    if _WCNF_START.match(body):
        return Detected("wcnf")
    if _MPS_START.match(head):
        return Detected("mps")
    if _is_lp(head):
        return Detected("lp")
    if extension in ("mps", "lp"):  # only its comment tells OPB from lp_solve's format, whose variables are real
        is_opb = _STATEMENT_END.search(head) and (extension == "mps" or body.startswith("*"))
        return Detected("opb" if is_opb else extension)
    if extension == "opb":
        return Detected("opb")
    if start is None:
        return _of_comments(head, extension)
    has_terms = _OPB.search(body) or (_NO_NUMBER.search(body) and _STATEMENT_END.search(head))
    return Detected("opb" if has_terms else "wcnf")


def detect(text: Iterator[str], name: str) -> tuple[Detected, Iterator[str]]:
    """The format, and all the text again."""
    held, size = [], 0
    for chunk in text:
        held.append(chunk)
        size += len(chunk)
        if size > HEAD + WINDOW:
            break
    head = "\n" + with_line_feeds("".join(chunk[: 2 * HEAD] for chunk in held))
    return _of_head(head, extension_of(name)), chain(held, text)
