"""Logs core-guided search (as in Berg, Bogaerts, Nordström, Oertel and Vandesande, 2023).

Each payment has a constraint: its false literals are at least those that are paid for, plus the true outputs that
count further ones. The sum of these, each times its weight, turns the objective into the one that the search has.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from rbmsat._certificates.lemmas import Lemmas
from rbmsat._certificates.proof import Proof
from rbmsat._provers.objective import Payment
from rbmsat._provers.oracle import SatSolver
from rbmsat._provers.totalizer import Totalizer

# Seconds between two hardenings, for each literal of the payments. Each needs their whole sum, so without a pause
# the proof would grow with the square of the cores.
HARDENING_PAUSE = 2e-6


@dataclass
class _Paid:
    payment: Payment
    constraint: int
    outputs: int = 1  # of its totalizer, as far as the constraint has them. The first is known to be true


class CoreLog:
    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._lemmas = Lemmas(proof)
        self._paid: list[_Paid] = []
        self._size = 0  # the literals of the payments
        self._has_open_core = False
        self._next_hardening = 0.0
        self._inputs: dict[Totalizer, list[int]] = {}
        self._at_least: dict[tuple[Totalizer, int], int] = {}  # an output implies that so many inputs are true

    def called(self, solver: SatSolver, verdict: bool | None) -> None:
        """A core is logged only once it is minimised. Until then, the lemmas behind it must stay."""
        self._lemmas.take(solver)
        self._has_open_core |= verdict is False
        if not self._has_open_core:
            self._lemmas.delete_forgotten()

    def found_group(self, group: Sequence[int]) -> None:
        """Unit propagation may find an exclusion from only one of its two literals."""
        for first, second in combinations(group, 2):
            self._proof.clause([-first, -second])

    def paid(self, payment: Payment) -> None:
        proof = self._proof
        literals = payment.literals
        if payment.successor is None:
            constraint = proof.clause([-literal for literal in literals])
            self._has_open_core = False
        else:  # a group, whose first literal may stand for a part of it
            at_most_one = proof.at_most_one(literals[::-1])
            some = proof.define(payment.successor, [(1, literal) for literal in literals], 1)
            constraint = proof.derive(at_most_one, len(literals) - 1, "*", some.if_false, "+", len(literals), "d")
        self._paid.append(_Paid(payment, constraint))
        self._size += len(literals)

    def counted(self, node: Totalizer) -> None:
        """Defines the output by the inputs, and derives the clauses that lead to it from the children's outputs."""
        proof = self._proof
        count = len(node.outputs)
        output = proof.define(node.outputs[-1], [(1, literal) for literal in self._inputs_of(node)], count)
        self._at_least[node, count] = output.if_true
        left, right = node.children
        for part in range(max(count - len(right.outputs), 0), min(count, len(left.outputs)) + 1):
            proof.derive(output.if_false, *self._adding(left, part), *self._adding(right, count - part), "s")

    def _inputs_of(self, node: Totalizer) -> list[int]:
        if node not in self._inputs:
            inputs = [literal for child in node.children for literal in self._inputs_of(child)]
            self._inputs[node] = inputs or node.outputs
        return self._inputs[node]

    def _adding(self, node: Totalizer, count: int) -> list[int | str]:
        """The words that replace a node's inputs by its output for this count. For 0 they just drop them."""
        if count:
            return [self._at_least[node, count], "+"] if node.children else []
        return [f"{self._proof.names[abs(literal)]} w" for literal in self._inputs_of(node)]

    def allows_hardening(self) -> bool:
        return time.monotonic() >= self._next_hardening

    def hardened(self, literals: list[int]) -> None:
        proof = self._proof
        total = self.total()
        proof.add(f"rup {proof.count(literals, len(literals))} : {total} ~")
        proof.delete([total])
        self._next_hardening = time.monotonic() + HARDENING_PAUSE * self._size

    def total(self) -> int:
        """The constraint that the bound and the wanted literals that are false stay below the best cost."""
        proof = self._proof
        for paid in self._paid:
            counter = paid.payment.total
            while counter and paid.outputs < len(counter.outputs):
                paid.outputs += 1
                output = self._at_least[counter, paid.outputs]
                paid.constraint = proof.derive(paid.constraint, paid.outputs - 1, "*", output, "+", paid.outputs, "d")
        parts = [(paid.payment.weight, paid.constraint) for paid in self._paid if paid.payment.weight]
        return proof.derive(proof.weighted_sum([*parts, (1, proof.cheaper)]))
