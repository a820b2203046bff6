"""What a release may and must hold. Each function yields the faults that it finds."""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from components import ADDED, PACKAGES, SYSTEM_INDEX, Package, declared, native_files, owner, traced
from pysat.solvers import SolverNames
from sat_solvers import SHIPPED, notice_name

MOST_CHARACTERS, REFUSED_CHARACTERS = 1024, "<>\"'%;)(&+-"  # StarExec's PRIMITIVE_DESC_PATTERN
DEFAULT_SOLVER = "minisat22"  # what PySAT's `Solver()` is without a name


def description_faults(text: str) -> Iterator[str]:
    if not 0 < len(text) <= MOST_CHARACTERS:
        yield f"the description has {len(text)} characters, and StarExec takes 1 to {MOST_CHARACTERS}"
    if refused := sorted(set(text) & set(REFUSED_CHARACTERS)):
        yield f"StarExec refuses a description with {' '.join(refused)}"


def _text(folder: Path, pattern: str) -> str:
    return "".join(path.read_text(errors="replace") for path in folder.glob(pattern) if path.is_file())


def _package_faults(licences: Path, package: Package) -> Iterator[str]:
    folders = list(licences.glob(package.folder)) if package.folder else []
    own = "".join(_text(folder, "*") for folder in folders)
    if package.folder and not own:
        yield f"no notice at licences/{package.folder}"
        return
    for component, words in package.covered.items():
        if words not in own:
            yield f"no notice of {component} in licences/{package.folder}"
    for component in package.added:
        if not _text(licences, f"{ADDED}/{component}.txt"):
            yield f"no notice of {component}, which {package.name} holds"
    for folder in folders:
        if package.version and not folder.name.endswith(f"-{package.version}"):
            yield f"release/components.toml describes {package.name} {package.version}, not {folder.name}"
        for listing in folder.glob("*.cyclonedx.json"):
            for component in sorted(declared(listing) - package.components):
                yield f"no notice of {component}, which {package.name} declares"


def _library_faults(bundle: Path) -> Iterator[str]:
    licences = bundle / "licences"
    system = dict(line.split() for line in _text(licences, SYSTEM_INDEX).splitlines())
    for library in native_files(bundle):
        name = library.relative_to(bundle).as_posix().removeprefix("_internal/")
        if package := owner(name):
            known = package.components
        elif name in system and _text(licences, f"{system[name]}/copyright"):
            known = set()
        else:
            yield f"no notice of the library {name}"
            continue
        for component in sorted(traced(library) - known):
            yield f"no notice of {component}, which {name} holds"


def notice_faults(bundle: Path) -> Iterator[str]:
    licences = bundle / "licences"
    if not _text(bundle, "LICENSE"):
        yield "no notice at LICENSE"
    for package in PACKAGES:
        yield from _package_faults(licences, package)
    for solver in SHIPPED:
        if "Copyright" not in _text(licences, f"python?sat-*/*{notice_name(solver)}"):
            yield f"no notice of {solver}"
    yield from _library_faults(bundle)


def solver_faults(bundle: Path) -> Iterator[str]:
    """Loads the bundle's compiled PySAT modules in place of the installed ones."""
    with tempfile.TemporaryDirectory() as folder:
        for module in ("pysolvers", "pycard"):
            if len(found := list(bundle.rglob(f"{module}*.so"))) != 1:
                yield f"the bundle has {len(found)} copies of {module}"
                return
            shutil.copy(found[0], folder)
        command = [sys.executable, Path(__file__).with_name("try_pysat.py"), folder]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}, capture_output=True, text=True)
    yield from done.stdout.splitlines()
    if done.returncode:
        yield f"the bundle's PySAT ended with {done.returncode}: {done.stderr}"


def _words(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """The words that may choose a solver, with their lines: strings, and the names of imported classes."""
    for node in ast.walk(tree):
        match node:
            case ast.Constant(value=str(word)):
                yield node.lineno, word
            case ast.alias(name=word) | ast.Attribute(attr=word) if word[0].isupper():
                yield node.lineno, word
            case ast.Call(func=ast.Name(id="Solver") | ast.Attribute(attr="Solver"), args=[], keywords=keywords):
                if all(keyword.arg != "name" for keyword in keywords):
                    yield node.lineno, DEFAULT_SOLVER


def source_faults(package: Path) -> Iterator[str]:
    """Such a solver works in every test, because the tests have PySAT's own wheel, and fails only in the bundle."""
    spellings = [{solver, *aliases} for solver, aliases in vars(SolverNames).items() if isinstance(aliases, tuple)]
    unlisted = {word for words in spellings if words.isdisjoint(SHIPPED) for word in words}
    for path in sorted(package.rglob("*.py")):
        for line, word in _words(ast.parse(path.read_text())):
            if word.lower() in unlisted:
                yield f"{path}:{line}: {word} is not in release/sat_solvers.py"
