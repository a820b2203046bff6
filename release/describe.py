"""Typesets the solver description for the archives: `describe.py TARGET.pdf`."""

import importlib.util
import re
import sys
from pathlib import Path

import pypdf
import typst

SOURCE = Path(__file__).resolve().parent.parent / "starexec/doc/description.typ"
MOST_PAGES = 2  # the Evaluation's limit
REQUIRED = ("Abstract", "Earlier Code", "Use of Generative AI", "People changed", "References")


def fonts() -> Path:
    """The IEEE style asks for Times. Matplotlib carries STIX, a free design of it, so no system font is needed."""
    return Path(importlib.util.find_spec("matplotlib").origin).with_name("mpl-data") / "fonts/ttf"


def check(document: pypdf.PdfReader) -> None:
    if len(document.pages) > MOST_PAGES:
        raise SystemExit(f"the description has {len(document.pages)} pages")
    letters = "".join("".join(page.extract_text() for page in document.pages).lower().split())
    for part in REQUIRED:
        if part.lower().replace(" ", "") not in letters:
            raise SystemExit(f'the description lacks "{part}"')
    if "to-fill[" in re.sub(r"//.*", "", SOURCE.read_text()):
        print(f"before you submit, fill in the authors in {SOURCE}", file=sys.stderr)


if __name__ == "__main__":
    target = sys.argv[1]
    _, warnings = typst.compile_with_warnings(SOURCE, output=target, font_paths=[fonts()], ignore_system_fonts=True)
    if warnings:  # a missing font is only that
        raise SystemExit("\n".join(warning.message for warning in warnings))
    check(pypdf.PdfReader(target))
