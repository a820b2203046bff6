"""Statements in the documents that a reader of a release relies on."""

from pathlib import Path

import pytest
from components import PACKAGES

ROOT = Path(__file__).resolve().parents[2]


def paragraphs(page, word):
    return [" ".join(text.split()) for text in (ROOT / page).read_text().split("\n\n") if word in text]


@pytest.mark.parametrize("solver", ["CaDiCaL", "Glucose", "IntelSAT", "Kissat", "Lingeling", "MiniSat"])
def test_the_table_of_sat_solvers_says_what_pysat_holds(solver):
    [row] = [line for line in (ROOT / "docs/releasing.md").read_text().splitlines() if line.startswith("| PySAT ")]
    [package] = [package for package in PACKAGES if package.name == "python-sat"]
    assert (solver in row) == (solver.lower() in package.components)


@pytest.mark.parametrize("page", ["README.md", "docs/releasing.md"])
def test_users_of_intel_macs_are_warned(page):
    assert any("jaxlib has no wheel" in text for text in paragraphs(page, "Intel Mac"))


@pytest.mark.parametrize("page", ["README.md", "docs/benchmarks.md"])
def test_the_sat_solver_that_aperture_ran_with_is_named(page):
    assert {"IntelSAT" in text for text in paragraphs(page, "-s topor")} == {True}
