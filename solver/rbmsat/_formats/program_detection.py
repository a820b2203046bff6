"""Tells MPS and LP files by how they start. No valid WCNF or OPB file starts in these ways."""

import re

from rbmsat._formats.lp_tokens import SECTIONS

_EXTENSION = re.compile(r"\.(?:(?:free|fixed)?(mps)|(lp))(?:\.(?:gz|gzip|xz|bz2|txt))*$", re.IGNORECASE)
_GAP = rb"(?:\s++|\*[^\r\n]*+)*+"
_MPS_START = re.compile(
    rb"%b(?:(?:NAME|OBJSENSE?|OBJNAME|MAX|MIN)[^\r\n;]*+%b)*+ROWS[ \t]*+[\r\n]%b(?:[NLGE][ \t]++\S|COLUMNS)"
    % (_GAP, _GAP, _GAP),
    re.IGNORECASE,
)
_MPS_NAME = re.compile(_GAP + rb"(?:NAME|OBJSENSE)\s", re.IGNORECASE)
_LP_START = re.compile(r"\s*+(?:{min}|{max}|{constraints})(?:(\s*+:)|\s)".format_map(SECTIONS).encode(), re.IGNORECASE)
_LP_SECTION = re.compile(r"[\r\n][ \t]*+(?:{constraints}|{end})[\s:]".format_map(SECTIONS).encode(), re.IGNORECASE)
_LP_COMMENT = re.compile(rb"\\[^\r\n]*+")
_SUM_GOES_ON = re.compile(rb"[ \t]*+[-+*<>=]")


def program_by_content(text: bytes) -> str | None:
    """`text` is the start of a file. A `;` shows that words such as `max` and `NAME` are those of OPB."""
    if _MPS_START.match(text) or (_MPS_NAME.match(text) and re.search(rb"[\r\n]COLUMNS[ \t]*[\r\n]", text)):
        return "mps"
    if text.lstrip().startswith(b"\\"):
        return "lp"
    if (start := _LP_START.match(text)) is None or b";" in _LP_COMMENT.sub(b"", text):
        return None
    is_doubtful = start[1] or _SUM_GOES_ON.match(text, start.end() - 1)
    return "lp" if not is_doubtful or _LP_SECTION.search(text) else None


def program_by_name(name: str) -> str | None:
    match = _EXTENSION.search(name)
    return match and (match[1] or match[2]).lower()
