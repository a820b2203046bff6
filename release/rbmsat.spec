# PyInstaller's recipe for the one-folder bundle. build.sh runs it.
import importlib.metadata
import os
import pkgutil

from PyInstaller.utils.hooks import collect_all, collect_dynamic_libs, collect_submodules, copy_metadata

from rbmsat._rbm.model.gates import BUNDLED

datas, binaries, hidden = [(str(BUNDLED), "rbmsat")], [], []
if os.environ.get("RBMSAT_CUDA"):
    # JAX finds its plug-ins by name and through their metadata, so nothing imports them.
    plugins = [module.name for module in pkgutil.iter_modules() if module.name.startswith("jax_cuda")]
    if not plugins:
        raise SystemExit("JAX's CUDA plug-in is not installed")
    import jax_plugins

    from rbmsat._rbm.kernels.sliced.cuda import SOURCES

    datas.append((str(SOURCES), "rbmsat/cuda"))
    plugins += ["cuda.bindings", "cuda.pathfinder"]  # their compiled modules import each other unseen
    for package in plugins + [f"jax_plugins.{module.name}" for module in pkgutil.iter_modules(jax_plugins.__path__)]:
        found = collect_all(package)
        datas, binaries, hidden = datas + found[0], binaries + found[1], hidden + found[2]
    for distribution in importlib.metadata.distributions():
        name = distribution.name.replace("_", "-")
        if name.startswith(("jax-cuda", "cuda-")):
            datas += copy_metadata(name)
        elif name.startswith("nvidia-"):
            for file in distribution.files:
                if file.parts[0] == "nvidia" and "include" not in file.parts and file.suffix not in (".a", ".pyc"):
                    datas.append((str(file.locate()), str(file.parent)))

analysis = Analysis(
    ["entry.py"],
    datas=datas,
    noarchive=True,  # unpacking the modules from an archive would take longer than solving a tiny file
    binaries=binaries + collect_dynamic_libs("jaxlib"),
    hiddenimports=hidden + collect_submodules("jaxlib.cpu"),
    excludes=["matplotlib", "optax", "dimod", "scipy", "tkinter", "setuptools", "pkg_resources", "readline", "sqlite3", "curses"]
    + ["isal", "zlib_ng"],  # xopen reads gzip without them
)
# Run-time hooks serve packages that RbmSAT never starts, and each would delay the first answer.
scripts = [script for script in analysis.scripts if not script[0].startswith("pyi_rth_") or script[0] == "pyi_rth_pkgutil" and hidden]
program = EXE(PYZ(analysis.pure), scripts, exclude_binaries=True, name="rbmsat-frozen")
COLLECT(program, analysis.binaries, analysis.datas, name="rbmsat")
