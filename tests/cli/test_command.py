"""The installed command, as users and harnesses call it."""

import gzip
import json
import os
import pty
import re
import subprocess
import sys

import pytest

from helpers import (
    COMMAND,
    EXAMPLE,
    ROOT,
    Problem,
    Running,
    awkward_problem,
    pigeons,
    random_sat,
    run,
    verdict,
    wait_for,
)
from rbmsat import __version__
from rbmsat._cli.arguments import make_parser
from rbmsat._problem.formula import HARD

SMALL = Problem([[1, 2], [-1, -3]], [(5, [-1]), (3, [-2]), (4, [3]), (2, [-3, -2])])
HARD_TO_PROVE = random_sat(150, 1500)


def solved(problem, folder, *arguments, **how):
    result = run(problem.write(folder), *arguments, **how)
    assert result.stderr == ""
    return (*verdict(problem, result.stdout, result.returncode), result.stdout)


@pytest.mark.parametrize("seed", range(16))
def test_random_formulas_agree_with_brute_force(tmp_path, seed):
    problem = awkward_problem(seed)
    optimum = problem.optimum()
    wanted = ("UNSATISFIABLE", None) if optimum == HARD else ("OPTIMUM FOUND", optimum)
    assert solved(problem, tmp_path, *["--competition"] * (seed % 2))[:2] == wanted


@pytest.mark.parametrize(
    ("problem", "wanted"),
    [
        (Problem([], []), ("OPTIMUM FOUND", 0)),
        (Problem([[]], [(1, [1])]), ("UNSATISFIABLE", None)),
        (pigeons(4), ("UNSATISFIABLE", None)),
        (Problem([[1], [-5]], [(2**63 - 1, [-1]), (2**63 - 1, [5])]), ("OPTIMUM FOUND", 2**64 - 2)),
    ],
)
def test_edges(tmp_path, problem, wanted):
    assert solved(problem, tmp_path)[:2] == wanted


def test_compressed_stdin():
    result = subprocess.run([*COMMAND, "-"], input=gzip.compress(SMALL.text().encode()), capture_output=True)
    assert verdict(SMALL, result.stdout.decode(), result.returncode) == ("OPTIMUM FOUND", 5)


def test_models_each_final_and_competition(tmp_path):
    each = solved(HARD_TO_PROVE, tmp_path, 1.5, "--engines", "local")[2]
    assert re.fullmatch(r"(ov)+s", "".join(line[0] for line in each.splitlines() if line[0] != "c"))
    for flags in (["--models", "final"], ["--competition"]):
        assert solved(HARD_TO_PROVE, tmp_path, "--time-limit", 1, *flags)[2].count("\nv ") == 1


@pytest.mark.parametrize(
    ("engines", "kernel"), [("collapsed", "vector"), ("collapsed", "gather"), ("block,propagate", "auto")]
)
def test_one_seed_and_one_step_count_give_one_result(tmp_path, engines, kernel):
    def result(seed):
        flags = "--engines", engines, "--kernel", kernel, "--steps", 700, "--threads", 1, "--models", "final"
        output = solved(HARD_TO_PROVE, tmp_path, *flags, "--seed", seed)[2]
        assert re.search(rf"^c engine \w+ seconds [\d.]+ improvements \d+ updates {1500 * 32 * 700}$", output, re.M)
        return output.splitlines()[-1]

    first = result(1)
    assert first == result(1)
    assert kernel != "auto" or first != result(2)


def test_paper_runs_the_papers_engines_from_a_first_model(tmp_path):
    problem = Problem([[1, 2], [-1, -2]], HARD_TO_PROVE.soft)
    status, _, output = solved(problem, tmp_path, "--paper", "--steps", 1200)
    assert status == "SATISFIABLE"
    assert re.findall(r"^c engine (\w+)", output, re.M) == ["block", "propagate", "sat"]
    assert re.search(r"^c block: device cpu x 1, kernel vector \(\w+\), 128 chains$", output, re.M)
    assert "c 150 variables, 2 hard and 1500 soft clauses" in output


def test_a_broken_accelerator_falls_back_to_the_cpu(tmp_path):
    environment = os.environ | {"JAX_PLATFORMS": "tpu"}
    output = solved(HARD_TO_PROVE, tmp_path, "--engines", "collapsed", "--steps", 50, env=environment)[2]
    assert "c the accelerator failed to start" in output
    assert "device cpu" in output


def test_the_first_answer_needs_no_jax_and_the_supervisor_never_loads_it(tmp_path):
    (tmp_path / "jax.py").write_text("import time; time.sleep(1000)")
    with Running(tmp_path, EXAMPLE, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as command:
        command.until("\no ", 2)
        assert command.stop() == 10
    imports = "import sys, rbmsat._cli.commands, rbmsat._api; sys.exit(bool({'jax', 'pysat'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", imports], check=True)


def test_by_default_every_engine_gets_a_share(tmp_path):
    with Running(tmp_path, EXAMPLE, "--threads", 1, "--models", "final") as command:
        command.until("c block: device")
        (worker,) = command.workers()
        enough = sum(worker.cpu_times()[:2]) + 2
        wait_for(lambda: sum(worker.cpu_times()[:2]) > enough)
        command.stop()
        assert re.findall(r"^c engine (\w+)", command.output, re.M) == [
            "block",
            "propagate",
            "collapsed",
            "local",
            "sat",
        ]


@pytest.mark.parametrize(
    "flags",
    [
        ["0"],
        ["nan"],
        ["5", "--time-limit", "5"],
        ["--engines", "magic"],
        ["--threads", "0"],
        ["--seed", "-1"],
        ["--kernel", "x"],
        ["--steps", "5", "--engines", "sat"],
        ["--paper", "--engines", "local"],
        ["--competition", "--trace", "t"],
        ["--competition", "--threads", "2"],
        ["--host-count", "2"],
        ["--plot", "plot.txt"],
        ["--trace", str(EXAMPLE)],
        ["--no-such-flag"],
    ],
)
def test_bad_usage_exits_with_2(flags):
    result = run(EXAMPLE, *flags)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)


def test_bad_input_exits_with_1_and_one_line(tmp_path):
    bad = tmp_path / "bad.wcnf"
    bad.write_text("h 1 0\n2.5 1 0\n")
    for arguments, message, environment in [
        ([bad], f"{bad}:2: the weight", {}),
        (["absent.wcnf"], "absent.wcnf: No such file", {}),
        ([tmp_path], f"{tmp_path}: Is a directory", {}),
        ([EXAMPLE, "--weights", bad], f"{bad}: the file of pretrained gates is damaged", {}),
        ([EXAMPLE, "--initial", bad], f"{bad}:1: expected a literal, found 'h'", {}),
        ([EXAMPLE, "--initial", os.devnull], "there is no model in it", {}),
        (["inst.wcnf"], 'docker run -v "$PWD:/data" rbmsat inst.wcnf', {"RBMSAT_MOUNT": "/data"}),
    ]:
        result = run(*arguments, env=os.environ | environment)
        assert (result.returncode, result.stderr.count("\n"), result.stderr[:8]) == (1, 1, "rbmsat: ")
        assert message in result.stderr
        assert all(line[0] == "c" for line in result.stdout.splitlines())


@pytest.mark.parametrize(
    ("output", "code", "words"),
    [
        ("o 9\nv 100\no 5\ns OPTIMUM FOUND\nv 011\n", 0, "the cost is 5"),
        ("0.01/0.02\to 5\nv -1 2\nv 3 0\n", 0, "c false clause 4: 3 -2 0\nc false clause 6: 2 -3 -2 0\n"),
        ("s UNKNOWN\n", 0, "not checked"),
        ("o 4\nv 011\n", 1, "says 4, but the model costs 5"),
        ("v 000\n", 1, "1 hard clauses are false"),
        ("s UNSATISFIABLE\nv 011\n", 1, "there is a model"),
        ("s SATISFIABLE\n", 1, "there is no model"),
        ("v 01\n", 1, "answer:1: the model has 2 bits"),
        ("v -1 2\n", 1, "leaves variable 3 unset"),
        ("v -1 1 2 3\n", 1, "two values"),
    ],
)
def test_check(tmp_path, output, code, words):
    (tmp_path / "answer").write_text(output)
    result = run(SMALL.write(tmp_path), "--check", tmp_path / "answer", "--verbose")
    assert result.returncode == code
    assert words in result.stdout + result.stderr


def test_check_prints_the_warnings_of_the_formula(tmp_path):
    (tmp_path / "slip.wcnf").write_text("p wcnf 2 1 9\n9 1 2 0\n3 -1 0\n")
    (tmp_path / "answer").write_text("o 0\ns SATISFIABLE\nv 01\n")
    result = run("slip.wcnf", "--check", "answer", cwd=tmp_path)
    warning, judgement = result.stdout.splitlines()
    assert warning.startswith("c warning: slip.wcnf:1: ")
    assert (judgement.split(":")[0], result.returncode) == ("c right", 0)


def test_a_name_after_two_dashes_is_a_file(tmp_path):
    (tmp_path / "-f").write_text("h 1 0\n3 -1 0\n")
    assert run("--threads", 1, "--", "-f", 60, cwd=tmp_path).returncode == 30
    assert run("./-f", "--threads", 1, "--", 60, 1, cwd=tmp_path).returncode == 2


def test_initial_trace_and_plot(tmp_path):
    _, cost, output = solved(HARD_TO_PROVE, tmp_path, 1.5, "--engines", "local")
    (tmp_path / "earlier").write_text(output)
    files = "--initial", tmp_path / "earlier", "--trace", tmp_path / "trace", "--plot", tmp_path / "plot.png"
    solved(HARD_TO_PROVE, tmp_path, 4, "--engines", "local", *files)
    first = json.loads((tmp_path / "trace").read_text().splitlines()[0])
    assert first | {"seconds": 0} == {"format": 1, "seconds": 0, "cost": cost, "lower_bound": 0, "engine": "initial"}
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_terminal_gets_a_status_line_and_a_summary(tmp_path):
    ours, theirs = pty.openpty()
    environment, seen = os.environ | {"TERM": "xterm"}, ""
    with Running(tmp_path, EXAMPLE, 100, "--engines", "local", stderr=theirs, env=environment) as command:
        while not re.search(r"\d+ s left \| cost [\d,]+ \| bound \d+ \| by local", seen):
            seen += os.read(ours, 4096).decode()
        command.stop()
        while not re.search(r"Cost [\d,]+, found by local", seen):
            seen += os.read(ours, 4096).decode()
        assert "\x1b" not in command.output
    os.close(ours), os.close(theirs)


def test_help_fits_a_screen_and_the_manual_has_every_option():
    assert run("--version").stdout == f"rbmsat {__version__}\n"
    assert f'version = "{__version__}"' in (ROOT / "pyproject.toml").read_text()
    lines = run("--help").stdout.splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    manual = (ROOT / "docs/usage.md").read_text()
    named = set(re.findall(r"--[a-z-]+|-cpu-lim", " ".join(lines)))
    assert named == set(make_parser()._option_string_actions) - {
        "-h",
        "--help",
    }
    assert [flag for flag in re.findall(r"--[a-z-]+", make_parser().format_help()) if f"`{flag}" not in manual] == []
