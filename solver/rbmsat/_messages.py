"""What the supervisor and a worker tell each other. Messages are pickled over a pipe."""

import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rbmsat._errors import one_line
from rbmsat._options import Options
from rbmsat._problem.formula import Array, Formula
from rbmsat._problem.problem import Problem
from rbmsat._problem.program import Program
from rbmsat._provers.facts import Bound, Fixed, Refutation
from rbmsat._result import Basis, Clash

if TYPE_CHECKING:  # only a run with a certificate loads that folder
    from rbmsat._certificates.wording import Wording


@dataclass(frozen=True)
class Gather:
    """A task: find so many models that cost at most `within` more than the best, and differ on these variables."""

    count: int
    within: int
    over: Array
    end: float  # on time.monotonic's clock


@dataclass(frozen=True)
class Explain:
    """A task: find few of these groups of hard constraints that clash. The report has their places."""

    problem: Problem
    groups: list[list[int]]


@dataclass(frozen=True)
class Certify:
    """A task: prove again that the board's model is the best, or that there is none, and log it. The files exist."""

    path: str
    form: str | None  # for a plain form of the problem, if the checker needs one
    wording: "Wording"
    basis: Basis  # of the first proof
    seconds: float  # that the first proof took


Task = Gather | Explain | Certify


@dataclass(frozen=True)
class Hint:
    """Values to start from, which may be no model. Those of the `given` variables count, and the rest are guesses."""

    values: Array
    given: Array


@dataclass(frozen=True)
class Job:
    """The supervisor's only message. Later models reach the worker through the shared board."""

    options: Options
    layout: Any  # of the shared memory
    index: int = 0  # among `workers`
    workers: int = 1
    seed: tuple[int, ...] = ()
    memory: int = 0  # bytes that this worker may use
    deadline: float | None = None  # on time.monotonic's clock
    engines: tuple[str, ...] = ()
    accelerator: bool = False  # whether this worker may take one
    link: bool = False  # whether it only holds the link to the other hosts
    began: float = field(default_factory=time.monotonic)  # when the run did
    device_only: bool = False  # whether it leaves to the other workers whatever would run on the CPU
    hint: Hint | None = None  # the caller's, or an earlier model that now breaks a hard constraint
    forked: bool = False  # whether the worker is a copy of the supervisor's process
    task: Task | None = None  # in place of the search
    proves: bool = True  # False after a false claim: a worker then does without simplification and the provers

    def without(self, engines: tuple[str, ...]) -> "Job":
        return replace(self, engines=tuple(name for name in self.engines if name not in engines))


def pack(values: Array) -> bytes:
    """One bit a variable, if all are Boolean."""
    return (np.packbits(values) if values.dtype == np.uint8 else values).tobytes()


def unpack(packed: bytes, problem: Formula | Program) -> Array:
    values = np.frombuffer(packed, problem.dtype)
    return np.unpackbits(values, count=problem.variables) if problem.dtype == np.uint8 else values


@dataclass(frozen=True)
class Candidate:
    engine: str
    cost: int
    packed: bytes


@dataclass(frozen=True)
class Gathered:
    """All the alternatives that the worker holds."""

    models: list[Array]


@dataclass(frozen=True)
class Certified:
    failure: str | None  # None if the certificate is whole


@dataclass(frozen=True)
class Contradiction:
    """The sender has seen a model that its own reasoning rules out, so no bound can be believed."""

    cause: str


@dataclass(frozen=True)
class Child:
    """The worker has started a process, which runs in its turns."""

    pid: int


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Usage:
    """Seconds and clause updates of each engine since the worker began."""

    seconds: dict[str, float]
    updates: dict[str, int]


@dataclass(frozen=True)
class Accelerated:
    """The worker now feeds an accelerator, and leaves these engines to another."""

    engines: tuple[str, ...]


@dataclass(frozen=True)
class Joined:
    """The link to the other hosts is up."""

    index: int
    count: int


@dataclass(frozen=True)
class Finished:
    """The worker has nothing left to do."""


@dataclass(frozen=True)
class Failed:
    cause: str
    memory: bool

    @classmethod
    def of(cls, error: Exception) -> "Failed":
        cause = one_line(f"{type(error).__name__}: {error}")
        return cls(cause, isinstance(error, MemoryError) or "bad_alloc" in cause or "RESOURCE_EXHAUSTED" in cause)


Claim = Candidate | Bound | Refutation | Fixed | Contradiction
Report = Gathered | Clash | Certified  # on a task. Each replaces the last
Message = Claim | Report | Note | Usage | Child | Accelerated | Joined | Finished | Failed
