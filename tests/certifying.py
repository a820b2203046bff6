"""Runs one prover with its log in this process, and has VeriPB check the proof."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbmsat._certificates.checker import objection
from rbmsat._certificates.given import given_file
from rbmsat._certificates.proof import Proof
from rbmsat._certificates.replay import Replay
from rbmsat._certificates.statement import Statement
from rbmsat._certificates.wording import format_for, word
from rbmsat._problem.formula import HARD
from rbmsat._readers.files import read
from rbmsat._reductions.top import reduce_problem

PROVERS = ["cores", "branch_and_bound", "branch_and_cut"]


@dataclass
class Written:
    formula: Path
    format: str
    proof: Path
    verdict: str

    def objection(self):
        return objection(str(self.formula), self.format, str(self.proof), self.verdict)

    @property
    def text(self):
        return self.proof.read_text()


def ranked_models(problem):
    """Of the workers' problem, by brute force: one for each cost, the cheapest first."""
    upper = getattr(problem, "upper", np.ones(problem.variables, int))
    points = (np.array(point, problem.dtype) for point in itertools.product(*(range(top + 1) for top in upper)))
    models = {problem.cost(point): point for point in points}
    return [models[cost] for cost in sorted(models) if cost < HARD]


def certify(folder, problem, prover, rank=0, best=None):
    """`problem` may be a path. The claim is that the model of this rank is the best, or that there is none.

    Too large for brute force, a problem needs its `best` model. None if it has too few costs for the rank.
    The prover "all" lets them take turns. Raises CheaperModel if the prover sees through a false claim.
    """
    path = str(problem) if isinstance(problem, Path) else None
    problem = read(path) if path else problem
    given = given_file(path, problem)
    format = format_for(problem, given, is_file=bool(path))
    reduced = reduce_problem(problem)
    models = ranked_models(reduced.result) if best is None else [reduced.stack.project(best)]
    if rank and rank >= len(models):
        return None
    statement = Statement(reduced.result, word(problem, reduced.stack, format, given))
    formula = Path(path) if given else folder / "form"
    if not given:
        formula.write_text("".join(statement.plain_form()))
    with open(folder / "proof", "w") as file:
        proof = Proof(file, statement)
        replay = Replay(statement, proof, models[rank] if models else None)
        turns = itertools.cycle([getattr(replay, name)() for name in (PROVERS if prover == "all" else [prover])])
        while not replay.is_proved:
            next(next(turns))
        proof.conclude()
    if given and not problem.notation.sign:
        return Written(formula, format, folder / "proof", "SATISFIABLE" if models else "UNSATISFIABLE")
    cost = reduced.stack.lift_cost(reduced.result.cost(models[rank])) if models else None
    bound = "INF" if cost is None else problem.objective.units.value(cost)
    return Written(formula, format, folder / "proof", f"BOUNDS {bound} <= obj <= {bound}")
