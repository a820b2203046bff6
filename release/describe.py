"""Renders the solver description for the archives: `describe.py SOURCE.md TARGET.pdf`."""

import sys
from pathlib import Path

import markdown
from fpdf import FPDF, TextStyle

MOST_PAGES = 2  # the Evaluation's limit

if __name__ == "__main__":
    document = FPDF()
    document.set_margins(22, 20)
    document.add_page()
    document.set_font("Times", size=11)
    headings = {
        f"h{level}": TextStyle("Times", "B", size, t_margin=3, b_margin=0.3) for level, size in ((1, 18), (2, 13))
    }
    document.write_html(markdown.markdown(Path(sys.argv[1]).read_text()), tag_styles=headings, li_prefix_color=0)
    if document.pages_count > MOST_PAGES:
        raise SystemExit(f"the description has {document.pages_count} pages")
    document.output(sys.argv[2])
