"""Whether VeriPB reads a user's file as RbmSAT does.

It knows only the plainest dialects, and it silently stops at a line that is not UTF-8. So a file goes to it only if
each line has one of the shapes here.
"""

import os
import re
from typing import Literal, NamedTuple

from rbmsat._problem.problem import Problem

BATCH = 1 << 20  # bytes that are matched at once

_TERM = r"[+-]?[0-9]++[ \t]++~?[A-Za-z][\w^\[\]{}]++[ \t]*+"
_LINES = {
    "wcnf": r"c[^\r\n]*+|(?:h|[0-9]++)(?:[ \t]++-?[1-9][0-9]*+)*+[ \t]++0",
    "opb": rf"\*[^\r\n]*+|(?:min|max):[ \t]*+(?:{_TERM})*+;|(?:{_TERM})++[<>]?=[ \t]*+[+-]?[0-9]++[ \t]*+;",
}
_RELATION = re.compile(r"^[^*=\n]*?([<>]?=)", re.MULTILINE)


class GivenFile(NamedTuple):
    path: str
    format: Literal["wcnf", "opb"]
    inequalities: int  # of OPB, where an equation counts twice


def given_file(path: str | None, problem: Problem) -> GivenFile | None:
    """The file from which the problem was read, if VeriPB can take it as it is."""
    format = problem.notation.format
    if path is None or path == "-" or format == "program" or not os.path.isfile(path):
        return None
    lines = re.compile(rf"(?:[ \t]*+(?:{_LINES[format]})?[ \t]*+(?:\r?\n|\Z))*+", re.ASCII)
    inequalities = 0
    try:
        with open(path, encoding="utf-8", newline="\n") as file:
            while text := file.read(BATCH) + file.readline():
                if not lines.fullmatch(text):
                    return None
                if format == "opb":
                    relations = _RELATION.findall(text)
                    inequalities += len(relations) + relations.count("=")
    except (OSError, UnicodeDecodeError):
        return None
    return GivenFile(path, format, inequalities)
