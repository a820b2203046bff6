"""A fault in any rule that raises a bound lets a prover claim a false optimum, and VeriPB rejects that proof."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from certifying import certify
from linear_problems import knapsacks, strict_opb
from proof_problems import contested, cover
from rbmsat import _native
from rbmsat._certificates import encoding_log
from rbmsat._certificates.replay import CheaperModel
from rbmsat._problem.formula import Formula, join
from rbmsat._provers import exclusions
from rbmsat._provers.branch_and_bound import BranchAndBound
from rbmsat._provers.branch_and_cut.bounding import DualProof
from rbmsat._provers.branch_and_cut.rounding import Measured
from rbmsat._provers.objective import Objective
from rbmsat._provers.totalizer import Totalizer
from rbmsat._reductions import presolve, row_form
from rbmsat._reductions.propagation import Box
from rbmsat._reductions.selectors import SelectorForm


def clauses(make):
    return lambda seed, folder: make(seed).write(folder)


def rows(seed, folder):
    path = folder / "problem.opb"
    path.write_text(strict_opb(seed))
    return path


def knapsack(seed, folder):
    path = folder / "problem.opb"
    path.write_text(knapsacks(seed, items=9))
    return path


def overpay(real, objective, payment):
    real(objective, payment)
    objective.bound += payment.weight


def count_too_many(real, node, count, sink):
    """One of two outputs is enough, where both are needed."""
    return real(node, count, sink._replace(add_clause=lambda clause: sink.add_clause(clause[-2:])))


def exclude_all(real, pairs, nodes):
    return real(np.argwhere(np.ones((nodes, nodes))), nodes)


def with_clause(clause):
    """The lookahead and the solver reason with a clause that the problem lacks."""

    def fault(real, form):
        return join([real(form), Formula.of_lists([clause])])

    return fault


def double_prices(real, prover, prices):
    return real(prover, 2 * prices)


def lower_limit(real, solver, limit):
    real(solver, limit // 2)


def tighten_row(real, row, *rest):
    return real(row._replace(least=row.least + 1), *rest)


def less_slack(real, box, columns, factors, slacks, reasons):
    return real(box, columns, factors, slacks // 2, reasons)


def deepen_cut(real, measured, divisor, remainder):
    inequality, rounding = real(measured, divisor, remainder)
    return inequality._replace(least=inequality.least + remainder), rounding


def round_too_far(real, linear, upper):
    divided, divisors = real(linear, upper)
    return replace(divided, least=divided.least + 1), divisors


def grow_cliques(real, pairs):
    return real(join([pairs, Formula.of_lists([[0, 2]])]))


FAULTS = {
    "core": ("cores", clauses(cover), Objective, "pay_core", lambda real, self, core, *_: real(self, core[:1])),
    "group": ("cores", clauses(cover), exclusions, "graph_of", exclude_all),
    "payment": ("cores", clauses(contested), Objective, "_pay", overpay),
    "totalizer": ("cores", clauses(contested), Totalizer, "more_than", count_too_many),
    "hardening": ("cores", clauses(contested), Objective, "harden", lambda real, self, _: real(self, self.bound + 1)),
    "lookahead's group": ("branch_and_bound", clauses(cover), SelectorForm, "hard", with_clause([0, 2])),
    "lookahead's core": ("branch_and_bound", clauses(cover), SelectorForm, "hard", with_clause([0, 2, 4])),
    "lookahead's weights": ("branch_and_bound", clauses(contested), BranchAndBound, "_load", double_prices),
    "cost limit": ("branch_and_bound", clauses(contested), _native.BranchAndBound, "limit_cost", lower_limit),
    "dual bound": (
        "branch_and_cut",
        rows,
        DualProof,
        "excess",
        lambda real, self, box: real(self, box) + 9 * self.scale,
    ),
    "fixing": ("branch_and_cut", rows, Box, "tighten", less_slack),
    "cut": ("branch_and_cut", knapsack, Measured, "rounded", deepen_cut),
    "presolve": ("branch_and_cut", rows, presolve, "_divided", round_too_far),
    "clique": ("branch_and_cut", clauses(cover), row_form, "clique_cover", grow_cliques),
    "diagram": ("cores", rows, encoding_log, "diagram", tighten_row),
    "adder": ("cores", rows, encoding_log, "adder", tighten_row),
}


@pytest.mark.parametrize("rule", FAULTS)
def test_a_false_optimum_from_a_faulty_rule_is_rejected(tmp_path, monkeypatch, veripb, watchdog, rule):
    prover, make, owner, name, fault = FAULTS[rule]
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: fault(real, *arguments))
    if rule == "adder":
        monkeypatch.setattr(encoding_log, "LARGEST_DIAGRAM", 0)
    for seed in range(100):
        with contextlib.suppress(CheaperModel):
            if proof := certify(tmp_path, make(seed, tmp_path), prover, rank=1):
                break
    else:
        pytest.fail("the fault has misled the prover on no problem")
    assert "Verification error" in proof.objection()
