"""A constrained quadratic model as a problem for `MaxSAT`."""

import contextlib
import math
import time
from fractions import Fraction
from typing import Any, NamedTuple

from rbmsat._api import Result
from rbmsat._api.maxsat import MaxSAT
from rbmsat._dimod.polynomial import OutOfTime, Polynomial, Variables, product, total, until
from rbmsat._errors import InputError, shown
from rbmsat._readers.numbers import Exact, as_written, exact
from rbmsat._result import Status

ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE = Fraction("1e-8"), Fraction("1e-6")  # those of dimod's `is_feasible`
RELAXED_SHARE = 0.15  # of the time, added for a state that breaks few constraints when the search has found none
Terms = list[tuple[int, int | str]]  # factors, with literals and the names of integers


class Answer(NamedTuple):
    values: list[int]  # of the model's variables, in their order
    status: Status
    proof: str | None
    searched: bool  # False if it is a state that the solver tried before any search


class _Row(NamedTuple):
    """The arguments of `add_linear`."""

    terms: Terms
    relation: str
    bound: int


def _whole(polynomial: Polynomial) -> tuple[dict[tuple[int, ...], int], Fraction]:
    """As coprime integers, and what one of their units is worth."""
    scale = math.lcm(*(value.denominator for value in polynomial.values()))
    whole = {term: int(value * scale) for term, value in polynomial.items()}
    divisor = math.gcd(*whole.values()) or 1
    return {term: value // divisor for term, value in whole.items()}, Fraction(divisor, scale)


def _exact_bias(bias: Any) -> Exact:
    return exact(bias, "bias")


def _written(bias: Any) -> Exact:
    return int(bias) if abs(bias) < 2**53 and bias == int(bias) else as_written(bias, "bias")


class Translation:
    def __init__(self, cqm: Any, deadline: float) -> None:
        """It gives up at the deadline, and is then not `complete`."""
        self._variables = Variables(cqm)
        self._solver = self._variables.new_solver()
        self._products: dict[tuple[int, ...], int] = {}
        self._hard: list[_Row] = []
        self._deadline, self.complete = deadline, False
        with contextlib.suppress(OutOfTime):
            self._translate(cqm)
            self.complete = True

    def _translate(self, cqm: Any) -> None:
        place = "the objective"
        try:
            objective, self._cost_scale = self._variables.polynomial(cqm.objective, _exact_bias, self._deadline)
            self._minimise(objective)
            for label, constraint in cqm.constraints.items():
                place = f"the constraint {shown(label)}"
                self._constrain(constraint)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        for row in until(self._deadline, self._hard):
            self._solver.add_linear(*row)
        self._define_products(self._solver, self._deadline)

    def _minimise(self, polynomial: Polynomial) -> None:
        """Up to a constant. A product needs no variable here, because -ab = -a + a(1 - b)."""
        linear = {term[0]: value for term, value in polynomial.items() if len(term) == 1}
        for term, value in until(self._deadline, polynomial.items()):
            if len(term) == 2:
                a, b = term
                self._solver.add_clause([-a, -b if value > 0 else b], abs(value))
                linear[a] = linear.get(a, 0) + min(value, 0)
        self._solver.add_objective((value, self._variables.member(number)) for number, value in linear.items())

    def _constrain(self, constraint: Any) -> None:
        lhs, rhs = constraint.lhs, as_written(constraint.rhs, "right-hand side")
        scaled, scale = self._variables.polynomial(lhs, _written, self._deadline)
        whole, unit = _whole(total([(1, scaled), (-rhs * scale, {(): 1})]))
        unit /= scale
        signs = {"<=": [1], ">=": [-1], "==": [1, -1]}[constraint.sense.value]
        terms, constant = self._linear(whole)
        if lhs.is_soft():
            weight = exact(lhs.weight()) * self._cost_scale
            if lhs.penalty() == "quadratic":
                self._pay_square(terms, constant, signs, weight * unit**2)
            else:
                self._solver.add_linear(terms, constraint.sense.value, -constant, weight * unit, per_unit=True)
            return
        # Whole numbers carry no rounding error to forgive, and a relative tolerance would let large ones be broken.
        tolerance = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(Fraction(rhs))
        slack = 0 if unit.denominator == 1 else tolerance // unit
        if len(signs) == 2 and not slack:
            self._hard.append(_Row(terms, "==", -constant))
        else:
            self._hard += [_Row(terms, "<=" if sign > 0 else ">=", sign * slack - constant) for sign in signs]

    def _pay_square(self, terms: Terms, constant: int, signs: list[int], weight: Exact) -> None:
        """A new integer is at least the violation. dimod allows this penalty only on binary and spin variables."""
        worst = max(sign * constant + sum(max(sign * factor, 0) for factor, _ in terms) for sign in signs)
        if worst <= 0:
            return
        violation = self._variables.digits(0, worst)
        digits = [(-value, term[0]) for term, value in violation.items() if term]
        for sign in signs:
            signed = [(sign * factor, literal) for factor, literal in terms]
            self._solver.add_linear([*signed, *digits], "<=", -sign * constant)
        self._minimise(total([(weight, product(violation, violation))]))

    def _linear(self, whole: dict[tuple[int, ...], int]) -> tuple[Terms, int]:
        """With a new Boolean for each product. The second result is the constant."""
        for term in whole:
            if len(term) == 2 and term not in self._products:
                self._products[term] = self._variables.new()
        member = self._variables.member
        terms = [(value, member(self._products.get(term, term[0]))) for term, value in whole.items() if term]
        return terms, whole.get((), 0)

    def _define_products(self, solver: MaxSAT, deadline: float = math.inf) -> None:
        for (a, b), both in until(deadline, self._products.items()):
            for clause in ([-both, a], [-both, b], [both, -a, -b]):
                solver.add_clause(clause)

    def solve(self, seconds: float) -> Answer:
        """Without a feasible state, the answer has one that breaks few hard constraints, or else the lower bounds."""
        if not self.complete:
            return Answer(self._variables.values({}), Status.UNKNOWN, None, searched=False)
        deadline, solver, found = time.monotonic() + seconds, self._solver, list[str]()

        def note(result: Result) -> None:
            found.append(result.history[-1].engine)

        solver.compute(time_limit=seconds, on_improve=note)
        plan = solver.plan
        if plan is None:
            extra = RELAXED_SHARE * seconds
            left = deadline - time.monotonic() if solver.status is Status.UNSATISFIABLE else 0
            relaxed = self._relaxed()
            relaxed.compute(time_limit=max(left, extra), on_improve=note)
            plan = relaxed.plan
        searched = solver.proof is not None or any(engine != "start" for engine in found)
        return Answer(self._variables.values(plan or {}), solver.status, solver.proof, searched)

    def _relaxed(self) -> MaxSAT:
        solver = self._variables.new_solver()
        self._define_products(solver)
        for row in self._hard:
            solver.add_linear(*row, weight=1)
        return solver
