"""Tiny formulas, brute force, and the real command. None of it uses the package's own checker."""

import itertools
import os
import random
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from pysat.formula import WCNF

from rbmsat._messages import Job
from rbmsat._options import Options
from rbmsat._problem.formula import HARD, Formula
from rbmsat._readers.lists import from_lists
from rbmsat._reductions.simplify import normalise
from rbmsat._searches.context import Context

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "stations.wcnf"
COMMAND = [str(Path(sys.executable).with_name("rbmsat"))]
EXIT_CODES = {"OPTIMUM FOUND": 30, "UNSATISFIABLE": 20, "SATISFIABLE": 10, "UNKNOWN": 0}


@dataclass
class Problem:
    hard: list
    soft: list  # of (weight, clause)

    @property
    def clauses(self):
        return self.hard + [clause for _, clause in self.soft]

    @property
    def variables(self):
        return max((abs(x) for clause in self.clauses for x in clause), default=0)

    def cost(self, bits):
        true = {i if int(bit) else -i for i, bit in enumerate(bits, 1)}
        if any(true.isdisjoint(clause) for clause in self.hard):
            return HARD
        return sum(weight for weight, clause in self.soft if true.isdisjoint(clause))

    def assignments(self):
        return itertools.product((0, 1), repeat=self.variables)

    def optimum(self):
        return min(map(self.cost, self.assignments()))

    def text(self):
        rows = [("h", clause) for clause in self.hard] + self.soft
        return "".join(f"{weight} {' '.join(map(str, [*clause, 0]))}\n" for weight, clause in rows)

    def wcnf(self):
        wcnf = WCNF()
        wcnf.extend(self.hard)
        wcnf.extend([clause for _, clause in self.soft], [weight for weight, _ in self.soft])
        return wcnf

    def write(self, folder):
        path = Path(folder, "problem.wcnf")
        path.write_text(self.text())
        return path

    def formula(self):
        """With the problem's own numbering, also where it has gaps."""
        formula = Formula.of_lists([[2 * abs(x) - 2 + (x < 0) for x in clause] for clause in self.clauses])
        return formula.with_weights(np.array([HARD] * len(self.hard) + [weight for weight, _ in self.soft], np.uint64))

    def stated(self):
        """As the solver holds it. A clause of weight 0 names each variable that would be missing."""
        used = {abs(x) for clause in self.clauses for x in clause}
        return from_lists(self.hard, self.soft + [(0, [v]) for v in range(1, self.variables + 1) if v not in used])


def random_clause(rng, variables, size):
    return [v * rng.choice((1, -1)) for v in rng.sample(range(1, variables + 1), size)]


def awkward_problem(seed, variables=8):
    """Huge and zero weights, repeats, tautologies, opposed units, equivalences, relaxations, empty clauses."""
    rng = random.Random(seed)
    weights = rng.choice([(1,), (0, 1, 2, 3, 7), (1, 2, 2**53 + 1, 2**58, 2**58 + 1), (10, 100, 1001)])
    free = variables - 2

    def clause(*sizes):
        return [rng.choice((1, -1)) * rng.randint(1, free) for _ in range(rng.choice(sizes))]

    hard = [clause(1, 2, 2, 2, 3, 3, 3, 3, 4) for _ in range(rng.randint(0, 8))]
    soft = [(rng.choice(weights), clause(1, 1, 1, 1, 2, 2, 3, 9, 0)) for _ in range(rng.randint(4, 20))]
    soft += rng.sample(soft, 2) + [(rng.choice(weights), [sign]) for sign in (1, -1)]
    for _ in range(rng.randint(0, 2)):
        a, b = random_clause(rng, free, 2)
        hard += [[a, b], [-a, -b]]
    for relaxation in (variables - 1, -variables):
        hard.append([*clause(1, 2, 3), relaxation])
        soft.append((rng.choice(weights), [-relaxation]))
    if rng.random() < 0.02:
        hard.append([])
    return Problem(hard + rng.sample(hard, 1), soft)


def random_sat(variables, clauses, seed=0, size=3):
    """Too hard to prove within a test."""
    rng = random.Random(seed)
    return Problem([], [(1, random_clause(rng, variables, size)) for _ in range(clauses)])


def pigeons(holes):
    """Hard clauses that keep a SAT solver busy, and have no model."""
    seats = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    apart = [[-a[h], -b[h]] for a, b in itertools.combinations(seats, 2) for h in range(holes)]
    return Problem(seats + apart, [(1, [-1])])


def normalised(formula):
    return normalise(formula).formula


def context_for(*engines, notes=None, **options):
    job = Job(Options(**options), None, 0, 1, (0,), 2**32, None, engines, False)
    return Context(job, (notes if notes is not None else []).append, np.random.default_rng(0))


def verdict(problem, output, code):
    """Assert that an output keeps the protocol. Returns its status and its cost."""
    lines = output.splitlines()
    assert output.endswith("\n")
    assert all(line[:2] in ("c ", "o ", "s ", "v ") for line in lines)
    (status,) = [line[2:] for line in lines if line[0] == "s"]
    assert code == EXIT_CODES[status]
    costs, checked = [], None
    for line in lines:
        if line[0] == "o":
            costs.append(int(line[2:]))
        elif line[0] == "v":
            assert len(line[2:]) == problem.variables
            checked = problem.cost(line[2:])
            assert checked == costs[-1]
    assert costs == sorted(set(costs), reverse=True)
    assert checked == (costs[-1] if costs else None)
    assert bool(costs) == (status in ("OPTIMUM FOUND", "SATISFIABLE"))
    if "c defect" not in output:  # a refuted bound is taken back
        bounds = [0, *(int(line[5:]) for line in lines if line.startswith("c LB "))]
        assert bounds == sorted(set(bounds))
        assert bounds[-1] <= (HARD - 1 if checked is None else checked)
        assert (bounds[-1] == checked) == (status == "OPTIMUM FOUND")
        assert "\nc LB " not in output.partition("\ns ")[2]
    return status, checked


def run(*arguments, **how):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **how)


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never held"
        time.sleep(0.01)
    return value


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Running:
    """The command in its own process group, with its output in a file."""

    def __init__(self, folder, *arguments, name="out", **how):
        self._path = Path(folder, name)
        with self._path.open("w") as out:
            how = {"stdout": out, "stderr": subprocess.PIPE, "start_new_session": True} | how
            self.process = subprocess.Popen([*COMMAND, *map(str, arguments)], **how)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    @property
    def output(self):
        return self._path.read_text()

    def until(self, text, count=1):
        wait_for(lambda: self.output.count(text) >= count)

    def workers(self):
        return wait_for(lambda: [child for child in psutil.Process(self.process.pid).children() if alive(child)])

    def stop(self, number=signal.SIGTERM):
        os.killpg(self.process.pid, number)
        return self.process.wait(20)


def sampling(name, pool, context):
    """The steps of a flat sampler."""
    from rbmsat._searches.sampling.flat import on_formula  # the soak and the fuzzer load no search

    return on_formula(name, pool, context, context.rng)


def sampler_for(name, pool, context):
    """A flat sampler that is ready for its first step, and its steps."""
    from rbmsat._searches.sampling.sampler import Sampler

    steps = sampling(name, pool, context)
    with mock.patch.object(Sampler, "run", autospec=True, side_effect=Sampler.run) as run:
        while not run.called:
            next(steps)
    return run.call_args.args[0], steps


def steps_of(search, pool, seed=0, **options):
    return search(pool, context_for(**options), np.random.default_rng(seed))


class Clock:
    now = 0.0

    def __call__(self):
        return self.now

    def work(self, gain=lambda: None):
        while True:
            self.now += 0.02
            gain()
            yield
