"""The parts of a release that need no bundle. `release/check.py` tries the bundle itself."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pycard
import pysolvers
import pytest
from build_pysat import notice, restrict
from contents import description_faults, solver_faults, source_faults
from packaging.requirements import Requirement
from sat_solvers import SHIPPED

ROOT = Path(__file__).resolve().parents[2]


def test_starexec_takes_our_description():
    assert not list(description_faults((ROOT / "starexec/starexec_description.txt").read_text()))


@pytest.mark.parametrize("text", ["", "a" * 1025, *(f"a{character}b" for character in "<>\"'%;)(&+-")], ids=len)
def test_a_description_that_starexec_refuses_is_found(text):
    assert len(list(description_faults(text))) == 1


def test_the_description_names_the_earlier_code_and_what_people_changed():
    text = (ROOT / "starexec/doc/description.typ").read_text()
    sections = dict(section.split("\n", 1) for section in text.split("\n= ")[1:])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    libraries = {Requirement(line).name for line in project["dependencies"]} - {"jaxlib", "ml_dtypes"}  # parts of JAX
    for library in libraries:
        assert {"highspy": "highs", "python-sat": "pysat"}.get(library, library) in sections["Earlier Code"].lower()
    assert "People changed" in sections["Use of Generative AI"]


def test_the_source_names_only_shipped_solvers():
    assert not list(source_faults(ROOT / "solver"))


@pytest.mark.parametrize(
    "line",
    [
        'Oracle(formula, "lingeling")',
        'Solver(name="G4")',
        "from pysat.solvers import Cadical103",
        "pysat.solvers.MinisatEP()",
        "Solver(bootstrap_with=clauses)",
    ],
)
def test_an_unlisted_solver_in_the_source_is_found(tmp_path, line):
    (tmp_path / "search.py").write_text(f'Solver(name="minisat-gh"), Solver("glucose3")\n{line}\n')
    [fault] = source_faults(tmp_path)
    assert "search.py:2:" in fault


def test_a_bundle_of_the_whole_pysat_wheel_is_refused(tmp_path):
    assert list(solver_faults(tmp_path)) == ["the bundle has 0 copies of pysolvers"]
    for module in (pysolvers, pycard):
        shutil.copy(module.__file__, tmp_path)
    faults = list(solver_faults(tmp_path))
    assert any("lingeling" in fault for fault in faults)
    assert all(fault.startswith("the bundle holds") and fault.split()[3][:-1] not in SHIPPED for fault in faults)


def test_a_notice_has_the_terms_at_the_head_of_the_source(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "LICENSE").write_text("terms of the file")
    (tmp_path / "core/Solver.cc").write_text("/* terms of the head */ int code;")
    text = notice(tmp_path).decode()
    assert "terms of the file" in text and "terms of the head" in text and "code" not in text


def test_a_changed_setup_script_stops_the_build():
    with pytest.raises(SystemExit, match="has changed"):
        restrict("solvers = ['lingeling']")


@pytest.mark.parametrize(("python", "version"), [("3.11", "0.10.2"), ("3.14", "0.10.2"), ("3.15", "0.11.1")])
def test_the_build_and_the_constraints_pin_a_jaxlib_with_a_wheel(python, version):
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
    constraints = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]
    for lines, name in ((build, "jaxlib"), (constraints, "jaxlib"), (constraints, "jax")):
        named = [pin for pin in map(Requirement, lines) if pin.name == name]
        pins = [
            str(pin.specifier) for pin in named if not pin.marker or pin.marker.evaluate({"python_version": python})
        ]
        assert pins == [f"=={version}"]


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    """The real launcher and entry script. A mock stands for the loader and PyInstaller, and `env` for the solver."""
    folder = tmp_path_factory.mktemp("bundle")
    subprocess.run(["c++", '-DLOADER="loader"', ROOT / "release/launcher.cpp", "-o", folder / "rbmsat"], check=True)
    (folder / "_internal/rbmsat").mkdir(parents=True)
    (folder / "_internal/rbmsat/_cli.py").write_text(
        f"import os\ndef main(): os.execv({shutil.which('env')!r}, ['env'])\n"
    )
    shutil.copy(ROOT / "solver/rbmsat/_launch.py", folder / "_internal/rbmsat")
    loader = folder / "_internal/loader"
    loader.write_text(
        "#!/bin/sh\n"
        'export LD_LIBRARY_PATH_ORIG="$LD_LIBRARY_PATH" LD_LIBRARY_PATH="${0%/*}:$LD_LIBRARY_PATH"\n'
        f'PYTHONPATH="${{0%/*}}" exec "{sys.executable}" -S "{ROOT}/release/entry.py"\n'
    )
    loader.chmod(0o755)
    return folder / "rbmsat"


@pytest.mark.skipif(sys.platform != "linux", reason="the bundle is for Linux")
@pytest.mark.parametrize("users", [None, "", "/driver:/other"])
def test_a_child_of_the_bundle_gets_the_users_library_path(launcher, users):
    given = {} if users is None else {"LD_LIBRARY_PATH": users}
    lines = subprocess.run([launcher], env=given, check=True, capture_output=True, text=True).stdout.splitlines()
    assert dict(line.split("=", 1) for line in lines if "LIBRARY_PATH" in line) == given


@pytest.mark.parametrize("track", ["ANYTIME-W", "ANYTIME-UW", "EXACT-W", "EXACT-UW"])
def test_each_launcher_of_the_evaluation_chooses_its_track(tmp_path, track):
    shutil.copytree(ROOT / "starexec/bin", folder := tmp_path / "bin")
    (folder / "rbmsat").mkdir()
    (folder / "rbmsat/rbmsat").symlink_to(shutil.which("echo"))
    said = subprocess.run([folder / f"run_{track}", "a b.wcnf", "60"], capture_output=True, text=True, env={}).stdout
    assert said == f"--competition {'--exact ' * ('EXACT' in track)}--time-limit 59.7 -- a b.wcnf\n"
