"""VeriPB checks each prover's proofs of seeded random problems."""

import itertools
import os
import random

import pytest

from certifying import PROVERS, certify
from helpers import Problem, awkward_problem, pigeons, random_clause, random_sat
from linear_problems import knapsacks, strict_opb
from mixed_problems import Mixed
from proof_problems import contested, cover, cut
from rbmsat import solve
from rbmsat._certificates import encoding_log
from rbmsat._certificates.checker import objection
from rbmsat._readers.files import read
from rbmsat._readers.values import model_from
from small_programs import SmallProgram

pytestmark = pytest.mark.usefixtures("veripb")
# A longer trial sets this variable.
SEEDS = range(int(os.environ.get("CERTIFICATE_SEEDS", 4)))


@pytest.mark.parametrize("prover", PROVERS)
@pytest.mark.parametrize("make", [awkward_problem, contested, cover, cut])
def test_proofs_on_a_wcnf_file_are_accepted(tmp_path, prover, make):
    for seed in SEEDS:
        path = make(seed).write(tmp_path)
        proof = certify(tmp_path, path, prover)
        assert proof.formula == path
        assert proof.objection() is None, seed


def test_provers_that_take_turns_write_one_proof(tmp_path):
    for seed in SEEDS:
        (tmp_path / "a.opb").write_text(knapsacks(seed, items=9))
        for path in contested(seed).write(tmp_path), tmp_path / "a.opb":
            assert certify(tmp_path, path, "all").objection() is None, seed


def test_proofs_on_the_plain_form_of_a_wcnf_file_are_accepted(tmp_path):
    """It lacks the clauses of weight 0, so the others have new places."""
    path = tmp_path / "marked.wcnf"
    for seed in range(3 * len(SEEDS)):
        path.write_text(awkward_problem(seed).text(), "utf-8-sig")
        proof = certify(tmp_path, path, "cores")
        assert (proof.formula == path, proof.format, proof.objection()) == (False, "wcnf", None), seed


@pytest.mark.parametrize("prover", PROVERS)
@pytest.mark.parametrize("largest_diagram", [0, encoding_log.LARGEST_DIAGRAM])
def test_proofs_on_an_opb_file_are_accepted(tmp_path, monkeypatch, prover, largest_diagram):
    monkeypatch.setattr(encoding_log, "LARGEST_DIAGRAM", largest_diagram)
    path = tmp_path / "problem.opb"
    for seed in range(2 * len(SEEDS)):
        path.write_text(strict_opb(seed))
        proof = certify(tmp_path, path, prover)
        assert proof.formula == path
        assert proof.objection() is None, seed


@pytest.mark.parametrize("prover", PROVERS)
def test_proofs_on_the_plain_form_of_any_problem_are_accepted(tmp_path, prover):
    for seed in range(3 * len(SEEDS)):
        mixed = Mixed(seed)
        proof = certify(tmp_path, mixed.problem, prover)
        assert proof.verdict.split()[1] == str(mixed.optimum()).upper()
        assert proof.objection() is None, seed


@pytest.mark.parametrize("prover", PROVERS)
def test_a_refutation_is_accepted(tmp_path, prover):
    proof = certify(tmp_path, pigeons(3).write(tmp_path), prover)
    assert (proof.verdict, proof.objection()) == ("BOUNDS INF <= obj <= INF", None)


@pytest.mark.parametrize("prover", PROVERS)
def test_a_proof_is_rejected_for_a_changed_formula(tmp_path, prover):
    """Each change keeps the number of constraints, and lowers the optimum."""
    rng = random.Random(0)
    problem = Problem([list(pair) for pair in itertools.combinations(range(1, 7), 2)], [(v, [-v]) for v in range(1, 7)])
    problem.soft += [(3, random_clause(rng, 6, 2)) for _ in range(6)]
    proof = certify(tmp_path, problem.write(tmp_path), prover)
    assert proof.objection() is None
    wider = Problem([[*clause, -clause[0]] if 5 in clause else clause for clause in problem.hard], problem.soft)
    lighter = Problem(problem.hard, [(1 if clause == [-4] else weight, clause) for weight, clause in problem.soft])
    for changed in wider, lighter, Problem(problem.hard, problem.soft[1:]):
        assert changed.optimum() < problem.optimum()
        changed.write(tmp_path)
        assert "rejects" in proof.objection()


def three_large_groups():
    rng = random.Random(0)
    pairs = itertools.combinations(range(1, 61), 2)
    hard = [[-a, -b] for a, b in pairs if (a - 1) // 20 == (b - 1) // 20 or rng.random() < 0.5]
    return Problem(hard, [(rng.randint(1, 9), [variable]) for variable in range(1, 61)])


@pytest.mark.parametrize(
    ("prover", "name", "text", "rules"),
    [
        ("branch_and_cut", "a.opb", knapsacks(0, items=25), ["pbc", " : ~ ", "deld"]),
        ("branch_and_bound", "a.wcnf", random_sat(30, 400).text(), ["+ s", "deld"]),
        ("branch_and_bound", "a.wcnf", three_large_groups().text(), ["pbc"]),
        ("cores", "a.wcnf", random_sat(30, 200).text(), ["red", "deld"]),
    ],
    ids=["cuts", "lookahead", "groups", "cores"],
)
def test_a_longer_proof_is_accepted(tmp_path, prover, name, text, rules):
    path = tmp_path / name
    path.write_text(text)
    best = model_from(solve(path, exact=True, threads=1).model, read(str(path)))
    proof = certify(tmp_path, path, prover, best=best)
    assert all(rule in proof.text for rule in rules)
    assert proof.objection() is None


def test_cuts_from_the_cutoff_are_accepted(tmp_path):
    """They stand in for costs that floating point cannot tell apart."""
    rng = random.Random(0)
    sizes, worths = ([10**15 - rng.randint(1, 20) for _ in range(12)] for _ in range(2))
    path = tmp_path / "a.opb"
    path.write_text(SmallProgram([-worth for worth in worths], [(sizes, "<=", 6 * 10**15 - 60)]).text())
    assert certify(tmp_path, path, "branch_and_cut").objection() is None


def test_an_odd_sum_of_even_terms_is_refuted(tmp_path):
    path = tmp_path / "a.opb"
    path.write_text(SmallProgram([1] * 10, [([2, -2] * 5, "==", 1)]).text())
    assert certify(tmp_path, path, "branch_and_cut").objection() is None


def test_lemmas_are_deleted_in_a_long_proof(tmp_path):
    path = pigeons(7).write(tmp_path)
    solve(path, certificate=tmp_path / "proof")
    assert "deld" in (tmp_path / "proof").read_text()
    assert objection(str(path), "wcnf", str(tmp_path / "proof"), "BOUNDS INF <= obj <= INF") is None
