"""Has VeriPB check a certificate against a problem and a claim."""

import os
import shutil
import subprocess
import tempfile
from functools import partial

from rbmsat._certificates.given import given_file
from rbmsat._certificates.statement import Statement
from rbmsat._certificates.wording import format_for, stated_value, word
from rbmsat._errors import InputError, RbmSatError, one_line
from rbmsat._launch import end_with_parent
from rbmsat._problem.problem import Problem
from rbmsat._reductions.top import reduce_problem

INSTALLATION = "cargo install veripb --locked"


def find_veripb() -> str | None:
    """Cargo's folder is often missing from the PATH."""
    cargo = os.environ.get("CARGO_HOME") or os.path.expanduser("~/.cargo")
    return shutil.which("veripb") or shutil.which("veripb", path=os.path.join(cargo, "bin"))


def objection(formula: str, format: str, certificate: str, verdict: str) -> str | None:
    """Why VeriPB does not give this verdict, if it does not.

    Its exit code says little: that is 0 also for weaker bounds, and for a proof that just assumes what it needs.
    """
    veripb = find_veripb()
    if veripb is None:
        raise RbmSatError(f"checking a certificate needs VeriPB 3; with Rust, get it by: {INSTALLATION}")
    if not os.path.isfile(certificate):
        raise InputError(f"{certificate}: VeriPB needs the certificate as a plain file, and this is none")
    with open(formula, "rb") as file:  # a path such as /dev/fd/3 would mean nothing to another process
        run = subprocess.run(
            [veripb, f"--{format}", "/dev/stdin", os.path.realpath(certificate)],
            stdin=file,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"RUST_LIB_BACKTRACE": "0"},
            preexec_fn=partial(end_with_parent, os.getpid()),
        )
    if run.returncode:
        return f"VeriPB rejects the certificate: {one_line(run.stderr) or f'exit code {run.returncode}'}"
    if "unchecked assumptions" in run.stdout:
        return "the certificate rests on unchecked assumptions"
    found = [line.removeprefix("s VERIFIED ") for line in run.stdout.splitlines() if line.startswith("s VERIFIED ")]
    return None if found == [verdict] else f"the certificate shows {' '.join(found) or 'nothing'}, not {verdict}"


def check_certificate(problem: Problem, path: str, certificate: str, cost: int | None) -> tuple[str | None, bool]:
    """The objection to the claim that this whole cost is the least, or with None that there is no model.

    The second result is whether VeriPB has read the file itself. A plain form is made anew, and never taken on trust.
    """
    given = given_file(path, problem)
    format = format_for(problem, given, is_file=True)
    if given and not problem.notation.sign:
        verdict = "UNSATISFIABLE" if cost is None else "SATISFIABLE"
    else:
        bound = "INF" if cost is None else stated_value(problem, cost)
        verdict = f"BOUNDS {bound} <= obj <= {bound}"
    if given:
        return objection(path, format, certificate, verdict), True
    reduced = reduce_problem(problem)
    if reduced.rounding:
        return "a problem whose weights sum to 2^64 or more has no certificate", False
    with tempfile.TemporaryFile("w") as form:  # it has no name, so a signal leaves nothing behind
        form.writelines(Statement(reduced.result, word(problem, reduced.stack, format, None)).plain_form())
        form.flush()
        return objection(f"/dev/fd/{form.fileno()}", format, certificate, verdict), False
