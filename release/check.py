"""Checks what users receive, outside the checkout: `check.py PART ...`. build.sh must have run."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import psutil
from contents import description_faults, notice_faults, solver_faults, source_faults

from rbmsat._readers.answer import faults, read_answer
from rbmsat._readers.files import read

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE, BUNDLE = ROOT / "examples/stations.wcnf", ROOT / "dist/rbmsat"
SAMPLING = ["--engines", "block,propagate,collapsed", "--steps", "3000", "--chains", "32"]
FROM_PYTHON = """
import sys, rbmsat, rbmsat.dimod
assert rbmsat.solve(sys.argv[1], time_limit=3).status == "SATISFIABLE"
solver = rbmsat.MaxSAT()
solver.add_linear([(2, 1), (3, 2), (4, 3)], "==", 6, weight=0.5)
assert solver.compute() == [1, -2, 3]
assert rbmsat.dimod.RbmSampler().sample_qubo({("a", "b"): -1}, num_reads=2).first.energy == -1
"""


def call(*words: object, **how: object) -> str:
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True, **how).stdout


def require(condition: object, message: str) -> None:
    if not condition:
        raise SystemExit(f"failed: {message}")


def require_none(*found: Iterable[str]) -> None:
    lines = [line for some in found for line in some]
    require(not lines, "\n".join(lines))


def solves(*words: object, stop_after: float | None = None, stop: list[str] | None = None, **how: object) -> str:
    """Run a solver on the example, and check its answer."""
    with tempfile.NamedTemporaryFile("r") as out, open(out.name, "w") as sink:
        process = subprocess.Popen(list(map(str, words)), stdout=sink, **how)
        if stop_after is not None:
            while "\no " not in Path(out.name).read_text() and process.poll() is None:
                time.sleep(0.05)
            time.sleep(stop_after)
            call(*stop) if stop else process.send_signal(signal.SIGTERM)
        code, text, instance = process.wait(120), out.read(), read(str(EXAMPLE))
        answer = read_answer(out.name, instance)
    require(
        code == 10 and answer.model is not None and not faults(instance, answer), f"{words}: exit {code}\n{text[-900:]}"
    )
    require(not re.search(r"^c (worker|search|defect)", text, re.MULTILINE), f"{words}:\n{text[:900]}")
    require(re.search(r"^c engine .* improvements [1-9]", text, re.MULTILINE), f"{words}: no engine gained anything")
    return text


def samples(*words: object, **how: object) -> None:
    text = solves(*words, *SAMPLING, **how)
    require("kernel vector" in text and re.search(r"updates [1-9]", text), f"{words}: nothing was sampled")


def reads_opb(command: Path, folder: Path, **how: object) -> None:
    """A knapsack with more sums than a SAT solver can rule out, so that it takes HiGHS's multipliers to prove it."""
    sizes = [(item * 7919) % 1000 + 1000 for item in range(60)]
    worths, loads = (
        " ".join(f"+{size + extra * (size % 97)} x{i}" for i, size in enumerate(sizes, 1)) for extra in (1, 0)
    )
    capacity = sum(sorted(sizes, key=lambda size: size % 97 / size)[30:])  # the best items fill it, so there is no gap
    (path := folder / "knapsack.opb").write_text(f"max: {worths} ;\n{loads} <= {capacity} ;\n")
    text = subprocess.run([command, path, "60", "--competition"], capture_output=True, text=True, **how).stdout
    require(not re.search(r"^c (worker|search|defect)", text, re.MULTILINE), text[:900])
    require("c proof: linear relaxation" in text, text[-900:])
    require("c right: every" in call(command, path, "--check", "-", input=text, **how), text[-900:])


def serves_ipamir(source: Path, folder: Path, *settings: str) -> None:
    """Builds the library in `source` by its makefile, and runs the example on it."""
    call("make", "-B", "-C", source, f"OUT={folder}", *settings)
    call("cc", f"-I{source}", ROOT / "examples/ipamir.c", folder / "libipamirrbmsat.a", "-o", folder / "example")
    text = call(folder / "example", env={})
    require("cost 22, rooms 1 2 4" in text and "code 20" in text and "code 40" not in text, text)


def _installed(folder: Path, requirement: object) -> None:
    call(sys.executable, "-m", "venv", folder / "env")
    call(folder / "env/bin/pip", "install", "--quiet", "--disable-pip-version-check", requirement, cwd=folder)
    samples(folder / "env/bin/rbmsat", EXAMPLE, cwd=folder)
    reads_opb(folder / "env/bin/rbmsat", folder, cwd=folder)
    call(folder / "env/bin/pip", "install", "--quiet", "--disable-pip-version-check", "rbmsat[dimod]", cwd=folder)
    call(folder / "env/bin/python", "-c", FROM_PYTHON, EXAMPLE, cwd=folder)


def wheel(folder: Path) -> None:
    call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
    _installed(folder, next(folder.glob("*.whl")))


def git(folder: Path) -> None:
    _installed(folder, f"git+{ROOT.as_uri()}")


def _workers_library_path(**environment: str) -> str:
    """The second worker is a child like any other, except that the launcher then puts one folder in front."""
    words = [BUNDLE / "rbmsat", EXAMPLE, "60", "--threads", "2"]
    with subprocess.Popen(words, env=environment, stdout=subprocess.DEVNULL) as supervisor:
        try:
            while supervisor.poll() is None:
                for child in psutil.Process(supervisor.pid).children():
                    command = child.cmdline()
                    if "--internal-worker" in command and command[1].endswith("rbmsat-frozen"):
                        return child.environ().get("LD_LIBRARY_PATH", "")
                time.sleep(0.05)
        finally:
            supervisor.terminate()
    raise SystemExit("failed: the bundle started no worker")


def bundle(folder: Path) -> None:
    require_none(solver_faults(BUNDLE), notice_faults(BUNDLE), source_faults(ROOT / "solver"))
    samples(BUNDLE / "rbmsat", EXAMPLE, cwd=folder, env={})
    solves(BUNDLE / "rbmsat", EXAMPLE, "--competition", stop_after=2, cwd=folder, env={})
    reads_opb(BUNDLE / "rbmsat", folder, cwd=folder, env={})
    serves_ipamir(ROOT / "ipamir", folder, f"SERVER={BUNDLE / 'rbmsat'}")
    for environment in ({}, {"LD_LIBRARY_PATH": str(folder)}):
        inherited = _workers_library_path(**environment).split(":")[1:]
        require(inherited == list(environment.values()), f"a child inherits the library path {inherited}")


def archives(folder: Path) -> None:
    starexec, evaluation = folder / "star exec", folder / "the evaluation"
    starexec.mkdir()
    call("tar", "-xzf", ROOT / "dist/rbmsat-starexec.tar.gz", "-C", starexec)
    with zipfile.ZipFile(ROOT / "dist/rbmsat-evaluation.zip") as archive:
        for entry in archive.infolist():
            os.chmod(archive.extract(entry, evaluation), entry.external_attr >> 16)
    call("chmod", "-R", "a-w", starexec, evaluation)
    require_none(description_faults((starexec / "starexec_description.txt").read_text()))
    limits = {"STAREXEC_WALLCLOCK_LIMIT": "60", "STAREXEC_CPU_LIMIT": "4", "STAREXEC_MAX_MEM": "8000"}
    for top, launcher, second, environment in (
        (starexec, "starexec_run_default", folder, limits),
        (evaluation, "run_ANYTIME-W", 4, {}),
        (evaluation, "run_ANYTIME-UW", 4, {}),
        (evaluation, "run_EXACT-W", 4, {}),
        (evaluation, "run_EXACT-UW", 4, {}),
    ):
        require((top / "doc/rbmsat.pdf").exists() and (top / "code/build.sh").exists(), f"{top} lacks doc or code")
        require_none(solver_faults(top / "bin/rbmsat"), notice_faults(top / "bin/rbmsat"))
        began = time.monotonic()
        solves(f"./{launcher}", EXAMPLE, second, cwd=top / "bin", env=environment)
        require(3 < time.monotonic() - began < 4, f"{launcher} did not end just inside its limit")
        solves(top / "bin" / launcher, EXAMPLE, stop_after=1, env={})
    call("tar", "-xzf", ROOT / "dist/rbmsat-ipamir.tar.gz", "-C", folder)
    serves_ipamir(folder / "rbmsat", folder)


def chroot(folder: Path) -> None:
    """Needs root."""
    shutil.copytree(BUNDLE, folder / "rbmsat", symlinks=True)
    mounts = "mkdir proc dev && mount -t proc proc proc && mount --rbind /dev dev"
    script = f'cd "$0" && {mounts} && exec chroot . /rbmsat/rbmsat "$@"'
    with EXAMPLE.open() as stdin:  # the mounts live in a namespace of their own, and end with it
        samples("unshare", "--mount", "sh", "-c", script, folder, "-", stdin=stdin)


def conduct(folder: Path) -> None:
    """The Evaluation's rules, seen from outside. Long enough for the samplers to start."""
    log = folder / "calls"
    solves(
        "strace",
        "-f",
        "--seccomp-bpf",
        "-e",
        "trace=%file,%network",
        "-o",
        log,
        BUNDLE / "rbmsat",
        EXAMPLE,
        10,
        "--competition",
    )
    forbidden = r"O_CREAT|O_TMPFILE|\b(creat|mkdir|mkdirat|mknod|mknodat|rename|socket|connect|bind)\("
    found = [line for line in log.read_text().splitlines() if re.search(forbidden, line)]
    require("jaxlib" in log.read_text() and not found, "\n".join(found) or "JAX was not loaded")


@contextlib.contextmanager
def _runner() -> Iterator[tuple]:
    """How to run the image: with Docker where an engine answers, and otherwise with buildah."""
    base = ["--build-arg", f"BASE={os.environ['BASE']}"] if "BASE" in os.environ else []
    if shutil.which("docker") and subprocess.run(["docker", "info"], capture_output=True).returncode == 0:
        call("docker", "build", *base, "-t", "rbmsat", ROOT)
        name = f"rbmsat-check-{os.getpid()}"
        yield (
            (lambda *options: ["docker", "run", "--rm", "-i", "--name", name, *options, "rbmsat"]),
            ["docker", "stop", name],
        )
        return
    buildah = ["buildah", "--storage-driver", "vfs"]
    call(*buildah, "build", "--isolation", "chroot", *base, "-t", "rbmsat", ROOT)
    container = call(*buildah, "from", "--pull-never", "rbmsat").strip()
    entry = call(*buildah, "inspect", "--format", "{{index .OCIv1.Config.Entrypoint 0}}", container).strip()
    root = call(*buildah, "mount", container).strip()
    # `buildah run` gives neither a process 1 nor a way to signal it, so the namespaces are made here.
    user = call(*buildah, "inspect", "--format", "{{.OCIv1.Config.User}}", container).strip()
    require(not re.match(r"(root|0)?(:|$)", user), "the image runs as root")
    try:
        require_none(notice_faults(Path(root + entry).parent))
        yield (
            (lambda *options: [*buildah, "run", "--isolation", "chroot", *options, container, "--", entry]),
            (root, user, entry),
        )
    finally:
        call(*buildah, "rm", container)


def _stop_process_one(root: str, user: str, entry: str) -> None:
    script = 'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot --userspec "$1" "$0" "$2" -'
    with EXAMPLE.open() as stdin, tempfile.NamedTemporaryFile("r") as pid:
        outer = 'echo $$ > "$0" && exec "$@"'
        inner = ["unshare", "--pid", "--mount", "--fork", "sh", "-c", script, root, user, entry]
        stop = ["sh", "-c", 'read p < "$0" && kill -TERM $(cat /proc/$p/task/$p/children)', pid.name]
        solves("sh", "-c", outer, pid.name, *inner, stop_after=2, stop=stop, stdin=stdin)


def image(folder: Path) -> None:
    shutil.copy(EXAMPLE, folder / "inst.wcnf")
    folder.chmod(0o755)
    with _runner() as (run, stop), EXAMPLE.open() as stdin:
        samples(*run("-v", f"{folder}:/data"), "inst.wcnf")
        solves(*run(), "-", 3, stdin=stdin)
        bare = subprocess.run([*run(), "inst.wcnf"], capture_output=True, text=True, stdin=subprocess.DEVNULL)
        require('docker run -v "$PWD:/data" rbmsat inst.wcnf' in bare.stderr, f"no advice: {bare.stderr}")
        if isinstance(stop, list):
            solves(*run("-v", f"{folder}:/data"), "inst.wcnf", stop_after=2, stop=stop)
        else:
            _stop_process_one(*stop)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wheel, git, bundle, archives, chroot, conduct, image)}
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
        print(f"{name}: right", flush=True)
