import errno
import gc
import io
import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import psutil
import pytest
from pysat.formula import CNF, WCNF, WCNFPlus

import rbmsat
from helpers import EXAMPLE, ROOT, Problem, random_sat, wait_for
from rbmsat import InputError, OptionError, Status, solve
from rbmsat._board import Board

SMALL = Problem([[1, 2], [-1, -4]], [(5, [-1]), (3, [-2]), (4, [4]), (2, [-4, -2])])
ENDLESS = random_sat(200, 2000).soft


def test_every_form_of_a_problem(tmp_path):
    wcnf = WCNF()
    wcnf.extend(SMALL.hard)
    wcnf.extend([clause for _, clause in SMALL.soft], [float(weight) for weight, _ in SMALL.soft])
    for result in (solve(SMALL.write(tmp_path)), solve(wcnf), solve(hard=np.array(SMALL.hard), soft=iter(SMALL.soft))):
        assert (result.status, result.cost, result.lower_bound, result.model) == (Status.OPTIMUM, 5, 5, [-1, 2, -3, 4])
        assert result.history[-1].cost == 5
    assert solve(CNF(from_clauses=[[1], [-1], [-1]])).model == [-1]
    refuted = solve(hard=[[1], [-1]])
    assert (refuted.status, refuted.cost, refuted.model) == (Status.UNSATISFIABLE, None, None)


def test_it_leaves_the_caller_as_it_was(capfd):
    def state():
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
        process = psutil.Process()
        return (
            signal.getsignal(signal.SIGINT),
            signal.getsignal(signal.SIGTERM),
            mask,
            dict(jax.config.values),
            process.cpu_affinity(),
            process.children(),
        )

    before = state()
    assert solve(soft=ENDLESS, engines=["collapsed"], steps=100, threads=1).history[-1].engine == "collapsed"
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_a_callback_stops_it_on_any_thread_and_initial_resumes():
    with ThreadPoolExecutor() as pool:
        first = pool.submit(solve, soft=ENDLESS, on_improve=lambda now: now.cost < 150).result(60)
    assert first.status == Status.SATISFIABLE
    assert Problem([], ENDLESS).cost([literal > 0 for literal in first.model]) == first.cost < 150
    resumed = solve(soft=ENDLESS, initial=first.model, time_limit=0.5)
    assert (resumed.history[0].cost, resumed.history[0].engine) == (first.cost, "initial")


def test_an_error_in_the_callback_ends_the_workers():
    with pytest.raises(ZeroDivisionError):
        solve(soft=ENDLESS, on_improve=lambda now: now.cost < 150 and 1 / 0)
    assert psutil.Process().children() == []


def test_ctrl_c_keeps_the_best_model_in_a_script_without_a_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, rbmsat, signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "timer = threading.Timer(0.1, os.killpg, (0, signal.SIGINT))\n"
        "def soon(now):\n"
        "    if now.history[-1].engine == 'local' and timer.ident is None: timer.start()\n"
        f"result = rbmsat.solve({str(EXAMPLE)!r}, on_improve=soon)\n"
        "print(result.status, len(result.model))\n"
    )
    result = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, start_new_session=True, timeout=60
    )
    assert (result.stdout, result.stderr) == ("SATISFIABLE 968\n", "")


def test_a_result_or_a_dict_is_a_model_to_start_from():
    def start(initial):
        return solve(hard=SMALL.hard, soft=SMALL.soft, initial=initial, on_improve=lambda _: True)

    first = start({1: False, 2: True, 4: True})
    assert (first.model, first.history[0].engine) == ([-1, 2, -3, 4], "initial")
    assert start(first).model == first.model


@pytest.mark.parametrize("kind", [TypeError, ValueError, IndexError, MemoryError, SystemExit, KeyboardInterrupt])
def test_an_exception_from_a_generator_reaches_the_caller_as_it_is(kind):
    error = kind("mine")

    def failing(*items):
        yield from items
        raise error

    class Lazy:
        def __iter__(self):
            raise error

    for arguments in (
        {"hard": failing([1])},
        {"hard": Lazy()},
        {"hard": [failing(1)]},
        {"soft": failing((1, [1]))},
        {"soft": [failing(1)]},
        {"soft": [(1, failing(1))]},
        {"hard": [[1]], "initial": failing(1)},
        {"hard": [[1]], "engines": failing("sat")},
    ):
        with pytest.raises(kind) as caught:
            solve(**arguments, time_limit=20)
        assert caught.value is error


def test_an_endless_generator_is_left_alone_after_the_time_limit():
    before = set(threading.enumerate())
    assert solve(hard=itertools.repeat([]), time_limit=0.05).status == Status.UNKNOWN
    wait_for(lambda: set(threading.enumerate()) <= before, 5)


def shared_memory():
    """The mappings and descriptors of this process that belong to a formula."""
    names = Path("/proc/self/maps").read_text().splitlines()
    return [
        name for name in [*names, *map(os.path.realpath, Path("/proc/self/fd").iterdir())] if "memfd:rbmsat" in name
    ]


@pytest.fixture
def no_collector():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("error", [None, ZeroDivisionError, KeyboardInterrupt])
def test_the_shared_memory_is_released_on_return(no_collector, error):
    before, during, kept = shared_memory(), [], None

    def improved(now):
        during[:] = shared_memory()
        if error and now.history[-1].engine == "local":
            raise error
        return now.history[-1].engine == "local"

    try:
        solve(soft=ENDLESS, engines=["local"], threads=1, on_improve=improved)
    except ZeroDivisionError as caught:
        kept = caught  # with its traceback, as a notebook keeps it
    assert (kept is not None) == (error is ZeroDivisionError)
    assert len(during) > len(before)
    assert shared_memory() == before


def test_the_shared_memory_is_released_when_the_time_ends_while_it_is_filled(no_collector, monkeypatch):
    before, made, create = shared_memory(), [], Board.create

    def slowly(*parts):
        made.append(create(*parts))
        time.sleep(0.6)
        return made[0]

    monkeypatch.setattr(Board, "create", slowly)
    solve(soft=SMALL.soft, engines=["local"], time_limit=0.5)
    assert (len(made), shared_memory()) == (1, before)


def test_a_lack_of_memory_is_an_input_error_and_leaves_no_descriptor(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    before = shared_memory()
    monkeypatch.setattr("mmap.mmap", refuse)
    with pytest.raises(InputError, match="does not fit in memory"):
        solve(hard=[[1], [-2]], engines=["sat"])
    assert shared_memory() == before


def with_cardinality():
    problem = WCNFPlus()
    problem.append([[1, 2], "one"], is_atmost=True)
    return problem


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({}, OptionError, "give either"),
        ({"problem": EXAMPLE, "hard": []}, OptionError, "give either"),
        ({"problem": EXAMPLE, "time_limit": -1}, OptionError, "time limit must be"),
        ({"problem": EXAMPLE, "engines": ["x"]}, OptionError, "engines must be"),
        ({"problem": "absent.wcnf"}, InputError, "No such file"),
        ({"problem": [[1, 2]]}, InputError, "pass lists as hard="),
        ({"problem": with_cardinality()}, InputError, "the bound 'one'"),
        ({"hard": [[1], [2, 0]]}, InputError, r"hard\[1\]: 0 is no literal"),
        ({"hard": [[1.5]]}, InputError, r"hard\[0\]: expected"),
        ({"soft": [[1, 2]]}, InputError, r"soft\[0\]: expected a pair"),
        ({"soft": [("0.5", [1])]}, InputError, "pass a number"),
        ({"soft": [(1, [1])], "format": "opb"}, OptionError, "must be a path"),
        ({"problem": "f", "format": "xml"}, OptionError, "one of wcnf, opb"),
        ({"hard": [[1, 2]], "initial": [1]}, InputError, "leaves variable 2 unset"),
        ({"problem": b"a.wcnf"}, InputError, "not b'a.wcnf'"),
        ({"problem": io.StringIO("h 1 0")}, InputError, "StringIO.*pass the file's path"),
        ({"problem": "h 1 0\n"}, InputError, "must be the path of a file, not 'h 1 0"),
        ({"problem": "a\0"}, InputError, "must be the path of a file"),
        ({"problem": CNF(from_clauses=[[2**40]])}, InputError, "not 1099511627776"),
        ({"hard": [[1]], "on_improve": 5}, OptionError, "callable, not 5"),
    ],
)
def test_errors_are_typed(arguments, error, words):
    with pytest.raises(error, match=words):
        solve(**arguments)


def test_the_public_names():
    assert [name for name in dir(rbmsat) if not name.startswith("_")] == sorted(rbmsat.__all__)
    assert all(getattr(rbmsat, name) for name in rbmsat.__all__)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rota.py", r"(?s)called in sick.*\nNurse F  (\S+ +){3}\. +\. .*Unmet wishes"),
        ("max_cut.py", r"(\d+) of \d+ friendships"),
    ],
)
def test_the_examples_run(name, words):
    result = subprocess.run([sys.executable, ROOT / "examples" / name, "3"], capture_output=True, text=True, check=True)
    assert re.search(words, result.stdout)


def test_a_model_may_not_list_millions_of_unused_variables(tmp_path):
    (tmp_path / "f").write_text(f"p wcnf {2**28} 1 9\n9 1 0\n")
    for problem in ({"problem": tmp_path / "f"}, {"hard": [[2**28]]}):
        with pytest.raises(rbmsat.InputError, match=r"nothing uses, and the limit is 2\^24"):
            rbmsat.solve(**problem)
