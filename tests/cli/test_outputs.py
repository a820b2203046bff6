"""What the command writes: a trace and a plot that destroy nothing, and the lower bound."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest

from helpers import COMMAND, Problem, Running, run, verdict
from rbmsat import Improvement, OptionError
from rbmsat._cli import records
from rbmsat._cli.arguments import parse_arguments
from rbmsat._cli.commands import SolveCommand
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Refutation
from rbmsat._result import Basis
from rbmsat._run.targets import check_targets

EASY = Problem([], [(1, [1])])  # the two first models, all false and all true, end the run without a worker
TRACE = b'{"format": 1, "seconds": 0.25, "cost": 77, "lower_bound": 0, "engine": "local"}\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EASY.write(tmp_path)


def costs(text):
    return [json.loads(line)["cost"] for line in text.splitlines() if line.startswith("{")]


def command(*words):
    return SolveCommand(*parse_arguments(list(words)))


def test_a_slip_keeps_the_instance(tmp_path):
    result = run("--trace", "problem.wcnf", 5)
    assert (result.returncode, result.stdout) == (2, "")
    assert "problem.wcnf: it exists and is not a trace" in result.stderr
    assert (tmp_path / "problem.wcnf").read_text() == EASY.text()


def test_an_old_trace_stays_until_the_input_is_read(tmp_path):
    (trace := tmp_path / "trace").write_bytes(TRACE * 9)
    (tmp_path / "link").symlink_to("trace")
    assert run("mistyped.wcnf", "--trace", "link", "--plot", "new.png").returncode == 1
    assert run("problem.wcnf", "--initial", "mistyped", "--trace", "link").returncode == 1
    with Running(tmp_path, "-", "--trace", "link", "--plot", "new.png", stdin=subprocess.PIPE) as waiting:
        waiting.until("c RbmSAT")
        assert waiting.stop() == 0
        assert "new.png has no record" in waiting.output
    assert (trace.read_bytes(), os.path.exists("new.png")) == (TRACE * 9, False)
    assert run("problem.wcnf", "--trace", "link").returncode == 30
    assert costs(trace.read_text()) == [1, 0]


@pytest.mark.parametrize(
    ("flag", "name", "content"),
    [
        ("--trace", "t", b"h 1 0\n"),
        ("--trace", "t", b"\x1f\x8b\x08\xff"),
        ("--trace", "t", b'{"format": 1, "name": "settings"}\n'),
        ("--trace", "t", b"5\n"),
        ("--trace", "t", TRACE + b"my notes\n"),
    ],
)
def test_a_file_of_another_kind_is_refused_also_behind_a_link(tmp_path, flag, name, content):
    (tmp_path / name).write_bytes(content)
    (tmp_path / f"link-{name}").symlink_to(name)
    for path in (name, f"link-{name}"):
        with pytest.raises(OptionError, match="it exists and is not"):
            command("problem.wcnf", flag, path)
    assert (tmp_path / name).read_bytes() == content


@pytest.mark.parametrize("content", [b"", TRACE, TRACE * 2 + TRACE[:5]])
def test_an_empty_file_or_a_trace_is_replaced(tmp_path, content):
    (tmp_path / "trace").write_bytes(content)
    with records.trace_target("trace").open() as file:
        file.write(b"new")
    assert (tmp_path / "trace").read_bytes() == b"new"


@pytest.mark.parametrize("name", ["p.png", "p.SVG", "p.pdf"])
def test_a_plot_replaces_a_plot_but_never_an_input(tmp_path, name):
    target, history = records.plot_target(name), [Improvement(1.0, 5, 0, "local")]
    records.plot(target, "first", history, 0, 2.0)
    first = (tmp_path / name).read_bytes()
    records.plot(target, "second", [], 0, 2.0)
    assert (tmp_path / name).read_bytes() != first
    (tmp_path / name).write_text("h 1 0\n")
    with pytest.raises(OptionError, match="would overwrite an input"):
        command(name, "--plot", name)
    assert (tmp_path / name).read_text() == "h 1 0\n"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--trace new.png --plot ./new.png", "cannot both"),
        ("--trace dangling --plot new.png", "cannot both"),
        ("--trace twin --plot empty.png", "cannot both"),
        ("--trace twin --initial empty.png", "overwrite an input"),
        ("--trace absent/trace", "folder does not exist"),
        ("--trace absent/", "folder does not exist"),
        ("--trace .", "it is a folder"),
        ("--trace loop", "symbolic links"),
    ],
)
def test_paths_that_are_refused_at_once(tmp_path, flags, words):
    (tmp_path / "empty.png").touch()
    os.link("empty.png", "twin"), os.symlink("new.png", "dangling"), os.symlink("loop", "loop")
    before = sorted(os.listdir())
    with pytest.raises(OptionError, match=words):
        command("problem.wcnf", *flags.split())
    assert sorted(os.listdir()) == before


def test_the_file_behind_stdin_is_an_input(tmp_path):
    (tmp_path / "empty").touch()
    with open("empty") as stdin:
        result = run("-", "--trace", "empty", stdin=stdin)
    assert (result.returncode, result.stderr) == (2, "rbmsat: writing empty would overwrite an input\n")


def test_devices_and_pipes_are_written():
    check_targets([records.trace_target(os.devnull)], [os.devnull])
    assert costs(run("problem.wcnf", "--trace", "/dev/stdout").stdout) == [1, 0]
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        result = pool.submit(run, "problem.wcnf", "--trace", "pipe")
        with open("pipe") as pipe:
            assert costs(pipe.read()) == [1, 0]
        assert result.result().returncode == 30


@pytest.mark.parametrize(("mode", "device"), [("w", "/dev/stdout"), ("a", "/dev/stdout"), ("a", "/dev/fd/{}")])
def test_a_redirected_descriptor_loses_no_line(tmp_path, mode, device):
    with open("log", mode) as log:
        print("c earlier", file=log, flush=True)
        words = [*COMMAND, "problem.wcnf", "--trace", device.format(log.fileno())]
        out = log if "stdout" in device else subprocess.PIPE
        result = subprocess.run(words, stdout=out, pass_fds=[log.fileno()], text=True, timeout=60)
    text = (tmp_path / "log").read_text() + (result.stdout or "")
    assert text.startswith("c earlier\n")
    assert costs(text) == [1, 0]
    answer = "".join(line for line in text.splitlines(keepends=True) if line[0] != "{")
    assert verdict(EASY, answer, result.returncode) == ("OPTIMUM FOUND", 0)


def printed_bounds(capfd, bounds):
    """Runs the command around a search that only sets these bounds, one for each tick."""
    solving = command("problem.wcnf")

    def optimise(_, call):
        for bound in bounds:
            call.tick()
            if bound == HARD:
                call.incumbent.raise_bound(Refutation(Basis.CORES))
            else:
                call.incumbent.bound = bound

    with patch("rbmsat._run.solver.Solver.optimise", optimise):
        solving.run(lambda: False)
    lines = capfd.readouterr().out.splitlines()
    assert lines[-1].startswith("s ")
    return [int(line[5:]) for line in lines if line.startswith("c LB ")]


def test_of_many_bounds_few_are_printed_and_the_last_always(capfd):
    bounds = printed_bounds(capfd, range(50_001))
    assert bounds == sorted(set(bounds))
    assert bounds[-1] == 50_000
    assert len(bounds) < 5_000


def test_no_bound_is_printed_for_a_refutation_and_a_false_one_is_taken_back(capfd):
    assert printed_bounds(capfd, [0, 0, HARD]) == []
    assert printed_bounds(capfd, [3, HARD]) == [3]
    assert printed_bounds(capfd, [7, 0])[-1] == 0
