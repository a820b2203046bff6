"""CPU seconds, with workers, of loops of calls beside PySAT's RC2: `python -m benchmarks.loops [FILE ...]`.

Each WCNF file is solved, and then again after each of 20 small changes.
"""

import copy
import itertools
import lzma
import random
import resource
import sys
import time
from pathlib import Path
from unittest.mock import patch

import highspy
import numpy as np
from pysat.examples import hitman, optux, rc2
from pysat.formula import WCNF
from pysat.solvers import Solver

import rbmsat
import rbmsat.rc2

SEEDS, CHANGES = 5, 20


def cpu_seconds() -> float:
    workers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + workers.ru_utime + workers.ru_stime


def clause(rng: random.Random, variables: int, size: int) -> list[int]:
    return [variable * rng.choice((1, -1)) for variable in rng.sample(range(1, variables + 1), size)]


def formula(seed: int, variables: int, hard: int, soft: int) -> WCNF:
    rng, wcnf = random.Random(seed), WCNF()
    wcnf.extend([clause(rng, variables, 3) for _ in range(hard)])
    for _ in range(soft):
        wcnf.append(clause(rng, variables, rng.randint(1, 3)), weight=rng.randint(1, 20))
    return wcnf


def tiny_formulas(module, seed):
    formulas = [formula(1000 * seed + index, 15, 20, 30) for index in range(1000)]
    yield
    costs = [(solver := module.RC2(each)).compute() and solver.cost for each in formulas]
    yield costs


def hitting_sets(module, seed):
    """The smallest hitting set of 300 hidden sets, each of which is shown only when an answer misses it."""
    rng = random.Random(seed)
    hidden = [set(rng.sample(range(30), 9)) for _ in range(300)]
    yield
    with patch.multiple(hitman, RC2=module.RC2), hitman.Hitman() as sets:
        for _ in range(113):
            answer = sets.get()
            sets.hit(next((each for each in hidden if each.isdisjoint(answer)), hidden[0]))
    yield None


def enumeration(module, seed):
    wcnf = formula(seed, 35, 80, 70)
    yield
    solver = module.RC2(wcnf)
    yield [solver.cost for _ in itertools.islice(solver.enumerate(), 296)]


def small_covers(module, seed):
    """Each of these calls is trivial, so this shows what a call itself costs."""
    rng, wcnf = random.Random(seed), WCNF()
    wcnf.extend([rng.sample(range(1, 31), 4) for _ in range(30)])
    wcnf.extend([[-element] for element in range(1, 31)], [1] * 30)
    yield
    solver = module.RC2(wcnf)
    yield [solver.cost for _ in itertools.islice(solver.enumerate(), 200)]


def smallest_muses(module, seed):
    rng, wcnf = random.Random(seed), WCNF()
    for _ in range(75):
        wcnf.append(clause(rng, 20, 2), weight=1)
    yield
    with patch.multiple(hitman, RC2=module.RC2), patch.multiple(optux, RC2=module.RC2), optux.OptUx(wcnf) as muses:
        yield [len(mus) for mus in itertools.islice(muses.enumerate(), 40)]


def timed(loop, module, seed) -> tuple[float, object]:
    next(steps := loop(module, seed))
    began, answer = cpu_seconds(), next(steps)
    return cpu_seconds() - began, answer


def weighted_sets(seed: int) -> tuple[float, float]:
    """90 times, a set of four that the last answer misses. HiGHS solves the same problems, each afresh."""
    rng, solver, sets, costs = random.Random(seed), rbmsat.MaxSAT(), [], []
    weights, began = [rng.randint(1, 9) for _ in range(60)], cpu_seconds()
    for element, weight in enumerate(weights, 1):
        solver.add_clause([-element], weight)
    for _ in range(90):
        sets.append(rng.sample([-literal for literal in solver.model or range(-60, 0) if literal < 0], 4))
        solver.add_clause(sets[-1])
        solver.compute()
        costs.append(solver.cost)
    ours, began = cpu_seconds() - began, cpu_seconds()
    for count, cost in enumerate(costs, 1):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        chosen = highs.addBinaries(60, obj=weights)
        highs.addConstrs(chosen[np.array(each) - 1].sum() >= 1 for each in sets[:count])
        highs.run()
        assert round(highs.getObjectiveValue()) == cost
    return ours, cpu_seconds() - began


def changes(path: Path) -> tuple[float, ...]:
    """In turn, a hard clause and a soft one, both of which the last model breaks. A model always remains."""
    text = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
    wcnf, rng, made = WCNF(from_string=text.decode()), random.Random(0), []
    ours, tuned = rbmsat.MaxSAT(wcnf), {"adapt": True, "exhaust": True, "minz": True}
    if len(set(wcnf.wght)) > 1:
        theirs = rc2.RC2Stratified(copy.deepcopy(wcnf), nohard=True, **tuned)
    else:
        theirs = rc2.RC2(copy.deepcopy(wcnf), **tuned)
    ours.compute()
    theirs.compute()
    seconds, hard = np.zeros(3), Solver(name="cadical195", bootstrap_with=wcnf.hard)
    costly = {abs(literal) for soft in wcnf.soft for literal in soft}

    def broken(model: list[int]) -> list[int]:
        opposites = [-literal for literal in model if abs(literal) in costly]
        rng.shuffle(opposites)
        for at, literal in enumerate(opposites):
            if hard.solve([literal]):
                return [literal, opposites[at - 1], opposites[at - 2]]
        sys.exit(f"{path} has too few models for {CHANGES} changes")

    for turn in range(CHANGES):
        literals = broken(ours.model)
        made.append((literals, rng.choice(wcnf.wght) if turn % 2 else None))
        hard.append_formula([] if turn % 2 else [literals])
        wcnf.append(*made[-1])
        for index, solver in enumerate((ours, theirs)):
            began = cpu_seconds()
            solver.add_clause(*made[-1])
            solver.compute()
            seconds[index] += cpu_seconds() - began
        began, cost = cpu_seconds(), rbmsat.solve(wcnf).cost
        seconds[2] += cpu_seconds() - began
        assert ours.cost == theirs.cost == cost
    return tuple(seconds)


def main() -> None:
    print("| seconds | `rbmsat.rc2` | RC2 | ratio |\n|---|---|---|---|")
    for loop in (hitting_sets, enumeration, small_covers, smallest_muses, tiny_formulas):
        turns = [[timed(loop, module, seed) for module in (rbmsat.rc2, rc2)] for seed in range(SEEDS)]
        assert all(ours[1] == theirs[1] for ours, theirs in turns)
        ours, theirs = np.mean([[seconds for seconds, _ in turn] for turn in turns], 0)
        print(f"| {loop.__name__.replace('_', ' ')} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.2f} |", flush=True)
    ours, theirs = np.mean([weighted_sets(seed) for seed in range(3)], 0)
    print(f"\nWeighted hitting sets: {ours:.2f} s, and {theirs:.2f} s for HiGHS afresh\n")
    print(f"| seconds for {CHANGES} changes | `MaxSAT` | RC2 | `solve`, afresh |\n|---|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        print(
            f"| `{path.name.split('.wcnf')[0]}` | {' | '.join(f'{part:.2f}' for part in changes(path))} |", flush=True
        )


if __name__ == "__main__":
    main()
