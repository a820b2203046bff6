"""Odd file names, closed descriptors and limits of the system."""

import resource
import subprocess
import sys

import pytest

import rbmsat
from helpers import EXAMPLE, run
from rbmsat._cli.arguments import parse_arguments
from rbmsat._cli.commands import SolveCommand
from rbmsat._run.clock import MARGIN, Clock

FORGED = "a\ns OPTIMUM FOUND\r\x1b[2J\x9b\u2028"


def is_text(output):
    return all(line.isprintable() and not line.startswith("s OPT") for line in output.split("\n"))


def test_echoed_text_stays_text(tmp_path):
    path, said = tmp_path / FORGED, tmp_path / "said"
    path.write_text("* #variable= 1 #constraint= 0\nx1 >= 1;")
    said.write_text("s \x1b]0;title\x07\nv x1\n")
    for arguments in ([path], [path, "--check", said], [tmp_path / "none" / FORGED], [path, 1, FORGED]):
        done = run(*arguments)
        assert is_text(done.stdout + done.stderr) and "a\\ns OPTIMUM FOUND\\r\\x1b" in done.stdout + done.stderr
    assert is_text("\n".join(rbmsat.solve(path).log))
    path.write_text("x1 >> 1;")
    with pytest.raises(rbmsat.InputError) as error:
        rbmsat.solve(path)
    assert str(error.value).isprintable()


def test_the_format_can_be_given(tmp_path):
    (tmp_path / "f").write_text("c + d >= 2;")
    assert "v c d\n" in run(tmp_path / "f", "--format", "opb").stdout
    assert [rbmsat.solve(tmp_path / "f", format=format).model for format in ("wcnf", "opb")] == [[], [1, 2]]


def test_time_is_kept_back_to_print_the_declared_variables(tmp_path, monkeypatch):
    reserved = []
    monkeypatch.setattr(Clock, "reserve", lambda _, seconds: reserved.append(seconds))
    (tmp_path / "f").write_text(f"* #variable= {2**24} #constraint= 0\nmin: x1;")
    command = SolveCommand(*parse_arguments([str(tmp_path / "f"), "3", "--competition"]))
    command._load()
    command.call.output.finish([], lambda: False)
    assert 0.3 < sum(reserved) - MARGIN < 1


def test_workers_start_when_the_caller_has_closed_its_standard_descriptors():
    program = (
        "import os, rbmsat; rbmsat.solve; os.closerange(0, 3);"
        "os._exit(rbmsat.solve(hard=[[1, 2], [-1, -2]], soft=[(7, [1]), (8, [2])], engines=['sat'], threads=1).cost)"
    )
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 7


def test_a_limit_on_file_size_is_named():
    done = run(EXAMPLE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512)))
    assert (done.returncode, "defect" in done.stdout) == (1, False)
    assert "ulimit -f" in done.stderr


def test_solve_keeps_time_back_to_list_the_declared_variables(tmp_path, monkeypatch):
    reserved = []
    monkeypatch.setattr(Clock, "reserve", lambda _, seconds: reserved.append(seconds))
    totals = []
    for declared in (1, 10**6):
        (tmp_path / "f").write_text(f"* #variable= {declared} #constraint= 0\nmin: x1;")
        assert len(rbmsat.solve(tmp_path / "f").model) == declared
        totals.append(sum(reserved))
        reserved.clear()
    assert totals[1] - totals[0] > 0.05
