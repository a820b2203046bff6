"""Passes CaDiCaL's lemmas on to a proof. It writes them to a file in binary DRAT, which each call writes over."""

import os
from collections.abc import Iterator

import numpy as np
import pysolvers

from rbmsat._certificates.proof import Proof
from rbmsat._problem.formula import to_dimacs
from rbmsat._provers.oracle import SatSolver

# These techniques take clauses out and bring them back, and the trace shows only the first.
WITHOUT_RESTORING = dict.fromkeys(("elim", "fastelim", "decompose", "sweep", "congruence"), 0)
DELETION = ord("d")
SHORTEST_DELETED = 3  # literals of a lemma


def _steps(trace: bytes) -> Iterator[tuple[bool, list[int]]]:
    """Whether each step is a deletion, and its clause. A number has 7 bits in each byte, the lowest first."""
    raw = np.frombuffer(trace, np.uint8)
    ends = np.flatnonzero(raw < 128) + 1
    lengths = np.diff(ends, prepend=0)
    places = np.arange(len(raw)) - np.repeat(ends - lengths, lengths)
    numbers = np.add.reduceat((raw & 127).astype(np.int64) << 7 * places, ends - lengths)
    literals = to_dimacs(numbers - 2).tolist()
    start = 0
    for end in np.flatnonzero(numbers == 0).tolist():
        yield numbers[start] == DELETION, literals[start + 1 : end]
        start = end + 1


class Lemmas:
    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._constraints: dict[tuple[int, ...], list[int]] = {}  # of the lemmas that the solver still has
        self._forgotten: list[int] = []

    def take(self, solver: SatSolver) -> None:
        """Logs the new ones. Raises OSError if the trace may have lost some."""
        pysolvers.flushpr(solver.solver.prfp)
        descriptor = solver.solver.prfile.fileno()
        size = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.write(descriptor, b"\0")  # CaDiCaL would not tell of a full disk
        trace = os.pread(descriptor, size, 0)
        os.lseek(descriptor, 0, os.SEEK_SET)
        for is_deletion, clause in _steps(trace) if trace else ():
            key = tuple(sorted(clause))
            if not is_deletion:
                constraint = self._proof.clause(clause)
                if len(clause) >= SHORTEST_DELETED:
                    self._constraints.setdefault(key, []).append(constraint)
            elif copies := self._constraints.get(key):
                self._forgotten.append(copies.pop())
                if not copies:
                    del self._constraints[key]

    def delete_forgotten(self) -> None:
        """The checker slows down with each lemma that it has to keep."""
        self._proof.delete(self._forgotten)
        self._forgotten.clear()
