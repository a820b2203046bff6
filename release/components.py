"""What is inside the bundle's native files: as `components.toml` lists it, and as the files themselves show it."""

import json
import mmap
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

ADDED = "components"  # the folder of `licences/` that gets `release/licences/`
SYSTEM_INDEX = "system-libraries.txt"  # a line has a library and the folder of its notice
# A compiler leaves the paths of sources in its messages. These are Cargo's, those of Rust's own library, and Bazel's.
SOURCE_PATHS = (
    rb"registry/src/[^/\0]+/([\w-]+?)-\d+\.\d",
    rb"/rust/deps/([\w-]+?)-\d+\.\d",
    rb"external/([\w-]+)/",
)
# Symbols and messages of code that leaves no such path.
MARKS = {
    "cadical": b"CaDiCaL",
    "glucose": b"9Glucose",
    "intelsat": b"5Topor",
    "kissat": b"kissat_",
    "lingeling": b"lglinit",
    "minisat": b"9Minisat",
    "nanobind": b"nanobind",
    "pybind11": b"pybind11",
    "rust": b"/rustc/",
}


@dataclass(frozen=True)
class Package:
    """A table of `components.toml`, which explains the fields."""

    name: str
    folder: str = ""
    version: str = ""
    files: list[str] = field(default_factory=list)
    covered: dict[str, str] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)

    @property
    def components(self) -> set[str]:
        noticed = {*self.covered, *self.added}
        return noticed | {alias for alias, component in self.aliases.items() if component in noticed}


_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
PACKAGES = [Package(name, **table) for name, table in _TABLES.items()]


def owner(file: str) -> Package | None:
    return next((each for each in PACKAGES if any(fnmatchcase(file, pattern) for pattern in each.files)), None)


def native_files(bundle: Path) -> Iterator[Path]:
    """By their content, whatever their names."""
    for path in sorted(bundle.rglob("*")):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                if file.read(4) == b"\x7fELF":
                    yield path


def traced(library: Path) -> set[str]:
    """The components that have left a trace in a native file."""
    with library.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = {name.decode().lower() for pattern in SOURCE_PATHS for name in re.findall(pattern, data)}
        return found | {name for name, mark in MARKS.items() if data.find(mark) >= 0}


def declared(listing: Path) -> set[str]:
    """The components in a wheel's CycloneDX list, less its build tools."""
    components = json.loads(listing.read_text())["components"]
    return {component["name"] for component in components if component.get("scope") != "excluded"}
