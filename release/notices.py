"""Gathers the bundle's `licences/`: from the installed packages, from `release/licences/` and from the system."""

import importlib.metadata
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from components import ADDED, SYSTEM_INDEX, owner

HERE = Path(__file__).parent
NOTICES = r"LICEN[CS]E|COPYING|NOTICE|THIRD_PARTY|.*\.cyclonedx\.json"
NOT_BUNDLED = {"pip", "setuptools", "scipy", "altgraph", "pyinstaller-hooks-contrib", "isal", "zlib-ng"}


def _copy(source: Path, folder: Path, name: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, folder / (name or source.name))


def _add_wheels(licences: Path) -> None:
    for distribution in importlib.metadata.distributions():
        name = distribution.name  # each access parses the metadata again
        if name.lower().replace("_", "-") not in NOT_BUNDLED:
            folder = licences / f"{name}-{distribution.version}"
            for file in distribution.files or ():
                if "licenses" in file.parts or re.match(NOTICES, file.name, re.IGNORECASE):
                    _copy(Path(str(file.locate())), folder, "-".join(file.parts[1:]))


def _debian_notice(library: str) -> Path | None:
    if not shutil.which("dpkg"):
        return None
    listing = subprocess.run(["dpkg", "-S", f"*/{library}"], capture_output=True, text=True, check=False).stdout
    packages = re.findall(r"^([^:\s]+):", listing, re.MULTILINE)
    # Debian's packages for 32-bit programs have files of the same names.
    packages.sort(key=lambda package: (bool(re.search(r"^libx?32|-(i386|x32)$", package)), package))
    return next(filter(Path.exists, (Path("/usr/share/doc", package, "copyright") for package in packages)), None)


def _add_system(internal: Path, licences: Path) -> None:
    lines = []
    for library in sorted(path.name for path in internal.glob("*.so*") if not owner(path.name)):
        if notice := _debian_notice(library):
            _copy(notice, licences / notice.parent.name)
            lines.append(f"{library} {notice.parent.name}\n")
        else:
            print(f"warning: no notice of {library} was found; add it to {licences}", file=sys.stderr)
    (licences / SYSTEM_INDEX).write_text("".join(lines))
    for text in Path("/usr/share/common-licenses").glob("*"):  # those notices refer to these
        _copy(text, licences / "common")


def add_notices(bundle: Path) -> None:
    licences = bundle / "licences"
    _add_wheels(licences)
    _copy(Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), licences / "python")
    shutil.copytree(HERE / "licences", licences / ADDED, dirs_exist_ok=True)
    _copy(HERE / "components.toml", licences)
    _add_system(bundle / "_internal", licences)
    _copy(HERE.parent / "LICENSE", bundle)
