"""The objective, as provers rewrite it. Each step that changes it is a method here, which an observer can follow."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from itertools import groupby
from typing import Protocol

from rbmsat._provers.totalizer import Sink, Totalizer, totalizers


@dataclass
class Payment:
    """At least `false` of the literals are false in every model that meets the conditions."""

    literals: list[int]
    false: int
    conditions: Sequence[int] = ()
    weight: int = 0  # what went into the bound for each of them
    successor: int | None = None  # a literal that is false where one more is
    total: Totalizer | None = None  # it counts the false literals of a core, once that is relaxed


class ObjectiveObserver(Protocol):
    def found_group(self, group: Sequence[int]) -> None:
        """Its payments follow."""

    def paid(self, payment: Payment) -> None: ...

    def counted(self, node: Totalizer) -> None:
        """The node has got a new output."""

    def allows_hardening(self) -> bool: ...

    def hardened(self, literals: list[int]) -> None: ...


class Objective:
    """A model costs at least `bound` plus the weights of the `wanted` literals that it falsifies.

    Once all cores are relaxed, one that falsifies none costs exactly `bound`.
    """

    def __init__(self, terms: Iterable[tuple[int, int]], sink: Sink, observer: ObjectiveObserver | None = None) -> None:
        """`terms` are literals with their weights."""
        self._sink = sink
        self._observer = observer
        self._payments: list[Payment] = []
        self._unrelaxed: list[Payment] = []
        self._sums: dict[int, tuple[Totalizer, int]] = {}  # a literal that says: this sum is at most that
        self._start(terms)

    def _start(self, terms: Iterable[tuple[int, int]]) -> None:
        self.bound = 0
        self.wanted: dict[int, int] = {}
        self._sum_weights: dict[Totalizer, int] = {}  # what each further false input costs
        self._due: list[tuple[Totalizer, int]] = []  # outputs that follow one which is paid off
        for literal, weight in terms:
            self.want(literal, weight)

    def reweigh(self, terms: Iterable[tuple[int, int]], assumed: Set[int] = frozenset()) -> None:
        """Start from these terms, and use every core again whose conditions are assumed. Nothing may be hardened."""
        self.relax()
        self._start(terms)
        for payment in self._payments:
            payment.weight = 0
            if all(literal in assumed for literal in payment.conditions):
                self._pay(payment)
                self._succeed(payment)
                if self._due:
                    self.relax()

    @property
    def is_conditional(self) -> bool:
        return any(payment.conditions for payment in self._payments)

    def sizes(self) -> tuple[int, int]:
        """In literals: of the cores that count towards the bound, and of the others."""
        used = sum(len(payment.literals) for payment in self._payments if payment.weight)
        return used, sum(len(payment.literals) for payment in self._payments) - used

    def want(self, literal: int, weight: int) -> None:
        if weight:
            self.wanted[literal] = self.wanted.get(literal, 0) + weight

    def _pay(self, payment: Payment) -> None:
        """Move the weight that the literals share into the bound."""
        payment.weight = weight = min([self.wanted.get(literal, 0) for literal in payment.literals])
        self.bound += payment.false * weight
        for literal in payment.literals if weight else ():
            self.wanted[literal] -= weight
            if not self.wanted[literal]:
                del self.wanted[literal]
                if literal in self._sums:
                    total, most = self._sums[literal]
                    self._due.append((total, most + 1))

    def _add(self, payment: Payment) -> None:
        self._payments.append(payment)
        self._pay(payment)
        if self._observer:
            self._observer.paid(payment)

    def _succeed(self, payment: Payment) -> None:
        if payment.successor is not None:
            self.want(payment.successor, payment.weight)
            if payment.successor in self._sums:
                self._sum_weights[self._sums[payment.successor][0]] = payment.weight

    def _at_most(self, total: Totalizer, most: int) -> int:
        literal = -total.more_than(most, self._sink)
        self._sums[literal] = total, most
        return literal

    def pay_core(self, core: list[int], conditions: Sequence[int] = ()) -> None:
        """One of these wanted literals is false where the conditions hold. A second one is free until `relax`."""
        payment = Payment(core, 1, conditions)
        self._add(payment)
        if len(core) > 1:
            self._unrelaxed.append(payment)
        else:
            self._sink.add_clause([-literal for literal in (*core, *conditions)])

    def pay_group(self, group: Sequence[int]) -> None:
        """At most one of these wanted literals is true (as in RC2: Ignatiev, Morgado and Marques-Silva, 2019)."""
        if self._observer:
            self._observer.found_group(group)
        heavier: list[int] = []
        weights = {literal: self.wanted[literal] for literal in group}
        for _, equals in groupby(sorted(group, key=weights.__getitem__, reverse=True), weights.__getitem__):
            if len(heavier := [*heavier, *equals]) > 1:
                some = self._sink.fresh()
                self._sink.add_clause([-some, *heavier])
                payment = Payment(heavier, len(heavier) - 1, successor=some)
                self._add(payment)
                self._succeed(payment)
                heavier = [some]

    @property
    def is_relaxed(self) -> bool:
        return not (self._unrelaxed or self._due)

    def relax(self) -> list[int]:
        """Want that no more literals of a core are false than are paid for. Returns the new literals."""
        new: list[int] = []
        payments, self._unrelaxed = self._unrelaxed, []
        totals = totalizers([payment.literals for payment in payments]) if payments else []
        for payment, total in zip(payments, totals, strict=True):
            payment.total = total.alias()  # two cores may be equal, and each needs outputs with weights of its own
            payment.successor = self._at_most(payment.total, 1)
            self._succeed(payment)
            new.append(payment.successor)
        due, self._due = self._due, []
        for total, most in due:
            if most < total.size:
                new.append(self._at_most(total, most))
                self.want(new[-1], self._sum_weights[total])
        return new

    def harden(self, cutoff: int) -> list[int]:
        """Take out the literals that no model under the cutoff can afford to falsify. They become unit clauses."""
        if self._observer and not self._observer.allows_hardening():
            return []
        gap = cutoff - self.bound
        hardened = [literal for literal, weight in self.wanted.items() if weight >= gap]
        for literal in hardened:
            self._sink.add_clause([literal])
            del self.wanted[literal]
        if self._observer and hardened:
            self._observer.hardened(hardened)
        return hardened
