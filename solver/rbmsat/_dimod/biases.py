"""A binary quadratic model in arrays."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import Array, Assignment

ROUNDED_BITS = 46  # of the sum of the rounded biases. The searches on Ising models need weights that sum to under 2^50


@dataclass(frozen=True, eq=False)
class Biases:
    linear: Array  # [variables] float64, unless scaled to integers
    rows: Array  # [pairs] int32; no two pairs have the same variables
    columns: Array  # [pairs] int32
    quadratic: Array  # [pairs], of the type of `linear`
    on_spins: bool  # whether a variable is -1 or 1, and not 0 or 1
    exact: bool  # whether these are the user's biases, up to a common factor

    @classmethod
    def of(cls, bqm: Any, labels: list[Any]) -> "Biases":
        linear, (rows, columns, quadratic), _ = bqm.to_numpy_vectors(labels)
        linear, quadratic = np.asarray(linear, np.float64), np.asarray(quadratic, np.float64)
        given = itertools.chain(bqm.linear.values(), bqm.quadratic.values())
        exact = bqm.dtype != object or all(float(bias) == bias for bias in given)
        on_spins = -1 in bqm.vartype.value
        biases = cls(linear, np.asarray(rows, np.int32), np.asarray(columns, np.int32), quadratic, on_spins, exact)
        if not math.isfinite(4 * biases.total):  # which bounds the model on spins
            raise InputError("the biases and their sum must be finite")
        return biases

    @property
    def variables(self) -> int:
        return len(self.linear)

    @property
    def pairs(self) -> int:
        return len(self.quadratic)

    @cached_property
    def total(self) -> float:
        """Of the sizes of all biases."""
        with np.errstate(over="ignore"):
            return float(np.abs(self.linear).sum() + np.abs(self.quadratic).sum())

    def rounded(self) -> "Biases":
        """Scaled by a power of two, and rounded to int64."""
        shift, given = ROUNDED_BITS - math.frexp(self.total)[1], (self.linear, self.quadratic)
        whole = [np.rint(np.ldexp(values, shift)) for values in given]
        exact = all(np.array_equal(np.ldexp(new, -shift), old) for new, old in zip(whole, given, strict=True))
        linear, quadratic = (values.astype(np.int64) for values in whole)
        return replace(self, linear=linear, quadratic=quadratic, exact=self.exact and exact)

    def unrounded(self) -> "Biases":
        """Scaled by a power of two to Python's integers, however long they get."""
        ratios = [bias.as_integer_ratio() for bias in (*self.linear.tolist(), *self.quadratic.tolist())]
        common = max(below for _, below in ratios)
        whole = np.array([above * (common // below) for above, below in ratios], object)
        return replace(self, linear=whole[: self.variables], quadratic=whole[self.variables :])

    def fields(self) -> Array:
        """The linear biases of an equivalent model on spins, whose couplings are `quadratic`.

        With x = (1 + s) / 2, that model is four times this one, plus a constant.
        """
        if self.on_spins:
            return self.linear
        fields: Array = 2 * self.linear
        np.add.at(fields, self.rows, self.quadratic)
        np.add.at(fields, self.columns, self.quadratic)
        return fields

    def energy(self, state: Assignment) -> float:
        """Without the model's offset."""
        values = 2.0 * state - 1 if self.on_spins else state
        return float(self.linear @ values + self.quadratic @ (values[self.rows] * values[self.columns]))
