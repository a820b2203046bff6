"""The notices of a bundle, on a mock of one."""

import importlib.metadata
import json
import shutil
from pathlib import Path

import pytest
from components import ADDED, PACKAGES, SYSTEM_INDEX
from contents import notice_faults
from notices import add_notices
from sat_solvers import SHIPPED, notice_name

ROOT = Path(__file__).resolve().parents[2]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def add_library(bundle, name, content=""):
    write(bundle / "_internal" / name, f"\x7fELF\0{content}\0")


@pytest.fixture
def bundle(tmp_path):
    """It has our own texts, a stand-in for each other notice, and one library of the system."""
    licences = tmp_path / "licences"
    shutil.copytree(ROOT / "release/licences", licences / ADDED)
    write(tmp_path / "LICENSE", "terms")
    for package in PACKAGES:
        if folder := package.folder.replace("?", "_").replace("*", package.version or "1"):
            write(licences / folder / "LICENSE", "\n".join(["terms", *package.covered.values()]))
    for solver in SHIPPED:
        write(licences / "python_sat-1" / notice_name(solver), "Copyright")
    add_library(tmp_path, "libz.so.1")
    write(licences / SYSTEM_INDEX, "libz.so.1 zlib1g\n")
    write(licences / "zlib1g/copyright", "terms")
    assert not list(notice_faults(tmp_path))
    return tmp_path


def test_each_missing_or_empty_notice_is_found(bundle):
    for path in [path for path in bundle.rglob("*") if path.is_file() and "_internal" not in path.parts]:
        text = path.read_bytes()
        path.write_text("")
        assert any(notice_faults(bundle)), path
        path.unlink()
        assert any(notice_faults(bundle)), path
        path.write_bytes(text)


@pytest.mark.parametrize("name", ["libnew.so.1", "new/module.abi3.so", "new/program"])
def test_a_native_file_without_a_notice_is_found(bundle, name):
    add_library(bundle, name)
    assert list(notice_faults(bundle)) == [f"no notice of the library {name}"]


@pytest.mark.parametrize(
    ("library", "trace", "component"),
    [
        ("highspy/a.so", "/cargo/registry/src/index-19/serde-json-1.0.2/src/de.rs", "serde-json"),
        ("highspy/a.so", "/rust/deps/ruzstd-0.8.1/src/lib.rs", "ruzstd"),
        ("highspy/a.so", "_ZN5Topor5CTopiE", "intelsat"),
        ("jaxlib/a.so", "external/brotli/c/dec/decode.c", "brotli"),
        ("pysolvers.so", "kissat_solve", "kissat"),
        ("libz.so.1", "lglinit", "lingeling"),
    ],
)
def test_a_component_that_only_a_library_shows_is_found(bundle, library, trace, component):
    add_library(bundle, library, trace)
    assert list(notice_faults(bundle)) == [f"no notice of {component}, which {library} holds"]


def test_a_component_that_a_wheel_declares_is_found(bundle):
    components = [{"name": "pybind11"}, {"name": "cc", "scope": "excluded"}, {"name": "serde", "scope": "required"}]
    write(next(bundle.glob("licences/highspy-*")) / "a.cyclonedx.json", json.dumps({"components": components}))
    assert list(notice_faults(bundle)) == ["no notice of serde, which highspy declares"]


def test_a_notice_that_a_wheel_has_dropped_is_found(bundle):
    notice = bundle / "licences/numpy-1/LICENSE"
    notice.write_text(notice.read_text().replace("OpenBLAS", ""))
    assert list(notice_faults(bundle)) == ["no notice of openblas in licences/numpy-*"]


def test_a_release_that_was_not_examined_is_found(bundle):
    next(bundle.glob("licences/highspy-*")).rename(bundle / "licences/highspy-99")
    [fault] = notice_faults(bundle)
    assert fault.endswith("not highspy-99")


def test_the_installed_wheels_get_all_their_notices(tmp_path):
    [library] = [
        file for file in importlib.metadata.files("highspy") if file.name.startswith("_core") and file.suffix == ".so"
    ]
    (tmp_path / "_internal/highspy").mkdir(parents=True)
    shutil.copy(library.locate(), tmp_path / "_internal" / library)
    add_notices(tmp_path)
    wheels = "highspy", "jaxlib", "dtypes", "numpy", "psutil"
    missing = [fault for fault in notice_faults(tmp_path) if fault.startswith("no notice")]
    assert not [fault for fault in missing if any(wheel in fault for wheel in wheels)]
    assert "Wenzel Jakob" in (tmp_path / "licences" / ADDED / "pybind11.txt").read_text()
