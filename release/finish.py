"""Completes the folder that PyInstaller made: the loader and C library, the launcher, the licences."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from notices import add_notices

HERE = Path(__file__).parent
# Loaded by name at run time, so `ldd` does not list them. The last two let `jax.distributed` find hosts.
LOADED_BY_NAME = ("libgcc_s.so.1", "libnss_files.so.2", "libnss_dns.so.2")


def output(*words: object) -> str:
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False).stdout


def add_system_libraries(bundle: Path) -> str:
    """Copy what the bundle would still take from the system. Returns the loader's name."""
    internal = bundle / "_internal"
    present = {path.name for path in internal.rglob("*.so*")}
    listing = output("ldd", bundle / "rbmsat-frozen", *internal.rglob("*.so*"))
    needed = {Path(path) for path in re.findall(r"^\t(?:\S+ => )?(/.+) \(0x", listing, re.MULTILINE)}
    libc = next(path for path in needed if path.name == "libc.so.6")
    needed |= {libc.with_name(name) for name in LOADED_BY_NAME if libc.with_name(name).exists()}
    for path in needed:
        if path.name not in present and not path.name.startswith("libcuda."):  # a driver is the host's
            shutil.copy(path, internal / path.name)
    return next(path.name for path in needed if path.name.startswith("ld-"))


if __name__ == "__main__":
    bundle = Path(sys.argv[1])
    loader = add_system_libraries(bundle)
    flags = ["-Os", "-static", "-s", "-Wall", "-Wextra", "-Werror", f'-DLOADER="{loader}"']
    subprocess.run(["c++", *flags, str(HERE / "launcher.cpp"), "-o", str(bundle / "rbmsat")], check=True)
    add_notices(bundle)
