"""The C library and its server, as a host uses them."""

import itertools
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import ipamir_binding
import psutil
import pytest
from ipamir_binding import Ipamir

import rbmsat
from helpers import ROOT, alive, pigeons, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the library is for Linux")
SERVER = Path(sys.executable).with_name("rbmsat-ipamir")
STRICT = ["-O1", "-Wall", "-Wextra", "-Werror"]
NUMBERS = (1, 2, 3, 5, 1000, 2**28 + 1, 2**31 - 1)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipamir")
    settings = [f"OUT={folder}", f"SERVER={SERVER}", f"VERSION={rbmsat.__version__}", f"CFLAGS={' '.join(STRICT)}"]
    subprocess.run(["make", "-C", ROOT / "ipamir", *settings], check=True)
    subprocess.run(["cc", "-shared", folder / "client.o", "-o", folder / "shared.so"], check=True)
    return folder


@pytest.fixture
def library(built, watchdog):
    return ipamir_binding.load(built / "shared.so")


@pytest.fixture
def solver(library):
    with Ipamir(library) as solver:
        yield solver


def servers(host=None):
    children = psutil.Process(host).children()
    return [child for child in children if alive(child) and "--internal-ipamir" in child.cmdline()]


def test_the_example_links_and_runs(built, library):
    words = [ROOT / "examples/ipamir.c", f"-I{ROOT / 'ipamir'}", f"-L{built}", "-lipamirrbmsat"]
    subprocess.run(["cc", *STRICT, *words, "-o", built / "example"], check=True)
    assert subprocess.check_output([built / "example"], text=True, timeout=60).splitlines() == [
        "at first: cost 22, rooms 1 2 4",
        "without room 1: cost 44, rooms 2 3 5",
        "without rooms 1 and 2: code 20",
        "with a dear room 4: cost 42, rooms 1 3 5",
    ]
    assert library.ipamir_signature() == f"RbmSAT {rbmsat.__version__}".encode()


def random_calls(solver, rng):
    """Yields each call's code, once the outcome has been held against all assignments."""
    models = [set(literals) for literals in itertools.product(*((v, -v) for v in NUMBERS))]
    choices = rng.choice(((1,), (0, 1, 2, 7), (1, 2**59, 2**59 + 1)))
    weights = {}

    def literals(*sizes):
        return [rng.choice(NUMBERS) * rng.choice((1, -1)) for _ in range(rng.choice(sizes))]

    def cost(model):
        return sum(weight for literal, weight in weights.items() if literal in model)

    for _ in range(150):
        if rng.random() < 0.15:
            solver.add_clause(clause := literals(2, 3, 3, 4))
            models = [model for model in models if not model.isdisjoint(clause)]
        for literal in literals(0, 0, 1, 4):
            weights[literal] = rng.choice(choices)
            solver.add_soft_lit(literal, weights[literal])
        assumed = literals(0, 0, 1, 3)
        for literal in assumed:
            solver.assume(literal)
        stops = rng.random() < 0.2
        solver.stop_when(lambda stops=stops: stops)
        feasible = [model for model in models if model.issuperset(assumed)]
        code = solver.solve()
        assert code in ((30, 10, 0) if feasible else (20, 0)) and (stops or code >= 20)
        if code in (10, 30):
            model = {solver.val_lit(variable) or variable for variable in NUMBERS}
            assert model in feasible and solver.val_obj() == cost(model)
            assert code == 10 or cost(model) == min(map(cost, feasible))
            assert all(solver.val_lit(-variable) == solver.val_lit(variable) for variable in NUMBERS)
            assert solver.val_lit(4) == 0
        yield code


def test_random_calls_on_solvers_that_take_turns_agree_with_brute_force(library, seeds=range(6)):
    solvers = [Ipamir(library) for _ in seeds]
    turns = zip(*map(random_calls, solvers, map(random.Random, seeds)), strict=True)
    assert {20, 30} <= set().union(*turns)
    assert len(servers()) == len(solvers)
    for solver in solvers:
        solver.release()
    assert not servers()


def test_an_empty_problem_and_an_empty_clause(solver):
    assert (solver.solve(), solver.val_obj(), solver.val_lit(1)) == (30, 0, 0)
    solver.add_clause([])
    assert (solver.solve(), solver.solve()) == (20, 20)


def test_a_stop_keeps_the_best_model_and_a_worker_shares_the_one_cpu(solver):
    clauses = solver.add_hard_problem()
    affinities = []

    def has_a_worker():
        [server] = servers() or [None]
        if server and server.children():
            affinities.extend(process.cpu_affinity() for process in (server, *server.children()))
        return affinities

    solver.stop_when(has_a_worker)
    assert solver.solve() == 10
    assert len(set().union(*affinities)) == 1 and not servers()[0].children()
    model = {solver.val_lit(variable) for variable in range(1, 2201)}
    assert all(soft in model or not model.isdisjoint(clause) for soft, clause in enumerate(clauses, 201))
    assert solver.val_obj() == sum(literal > 200 for literal in model)


def test_a_stop_without_a_model_leaves_the_solver_usable(solver):
    for clause in pigeons(12).hard:
        solver.add_clause([*clause, 1000])
    solver.assume(-1000)
    solver.stop_when(lambda: True)
    assert solver.solve() == 0
    solver.set_terminate(None, ipamir_binding.Terminate())
    assert solver.solve() == 30


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda solver: solver.add_hard(1), "lacks its 0"),
        (lambda solver: solver.add_clause([-(2**31)]), "no literals"),
        (lambda solver: solver.assume(0), "no literals"),
        (lambda solver: solver.add_soft_lit(0, 1), "no literals"),
    ],
)
def test_misuse_returns_40_for_good(solver, capfd, misuse, cause):
    misuse(solver)
    assert solver.solve() == 40
    solver.add_hard(0)
    assert (solver.solve(), solver.val_lit(1), capfd.readouterr().err.count(cause)) == (40, 0, 1)


def test_a_cost_must_fit_in_64_bits(solver, capfd):
    solver.add_clause([1])
    solver.add_soft_lit(1, 2**64 - 1)
    solver.add_soft_lit(2, 2**64 - 1)
    assert (solver.solve(), solver.val_obj()) == (30, 2**64 - 1)
    solver.assume(2)
    assert solver.solve() == 40 and "does not fit in 64 bits" in capfd.readouterr().err


@pytest.mark.parametrize(("program", "cause"), [("missing", "cannot start missing"), ("false", "the server has ended")])
def test_a_server_that_does_not_start_gives_40(solver, capfd, monkeypatch, program, cause):
    monkeypatch.setenv("RBMSAT_IPAMIR_SERVER", program)
    assert solver.solve() == 40 and cause in capfd.readouterr().err


@pytest.mark.parametrize("is_in_a_call", [False, True])
def test_a_server_that_dies_gives_40(solver, is_in_a_call):
    assert solver.solve() == 30
    [server] = servers()
    solver.add_hard_problem()
    if is_in_a_call:
        solver.stop_when(server.kill)
    else:
        server.kill()
        wait_for(lambda: not alive(server))
    assert (solver.solve(), solver.solve()) == (40, 40)


def test_signals_and_pipes_stay_the_hosts(solver):
    def handled():
        return [line for line in Path("/proc/self/status").read_text().splitlines() if line[:6] in ("SigIgn", "SigCgt")]

    before = handled()
    reading, writing = os.pipe()
    os.set_inheritable(writing, True)
    assert (solver.solve(), handled()) == (30, before)
    os.close(writing)
    with open(reading) as pipe:
        assert pipe.read() == ""
    for number in (signal.SIGINT, signal.SIGTERM):
        servers()[0].send_signal(number)
    assert solver.solve() == 30


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_of_the_host_cannot_disturb_its_solver(solver):
    assert solver.solve() == 30
    if not (child := os.fork()):
        code = solver.solve()
        solver.release()
        os._exit(code)
    assert (os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), solver.solve()) == (40, 30)


def test_the_server_and_its_worker_end_with_a_host_that_is_killed(built):
    words = [sys.executable, ipamir_binding.__file__, built / "shared.so"]
    with subprocess.Popen(words, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")}) as host:
        try:
            [server] = wait_for(lambda: servers(host.pid))
            workers = wait_for(server.children)
        finally:
            host.kill()
    assert wait_for(lambda: not any(map(alive, [server, *workers])), 10)
