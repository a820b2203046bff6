"""`rbmsat.solve`: one problem, one call."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rbmsat._api import Result
from rbmsat._api.call import ApiCall, Callback
from rbmsat._api.listing import DigitListing, Listing
from rbmsat._errors import InputError, OptionError, shown, within_memory
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.full_mirror import full_prover
from rbmsat._readers.answer import read_model
from rbmsat._readers.files import read
from rbmsat._readers.lists import from_lists, from_pysat
from rbmsat._readers.values import model_from
from rbmsat._run import limits
from rbmsat._run.solver import Solver

if TYPE_CHECKING:
    from rbmsat._run.certificate import Certificate

Clause = Iterable[int]
Path = str | os.PathLike[str]


def _path(value: Path, argument: str) -> str:
    path = os.fsdecode(value)
    if not os.path.exists(path) and (not path or "\n" in path or "\0" in path):
        raise InputError(f"{argument}: a string must be the path of a file, not {shown(path)}")
    return path


def _read(given: Any, hard: Any, soft: Any, format: str | None, stopped: Callable[[], bool]) -> Problem:
    if isinstance(given, str | os.PathLike):
        with within_memory():
            return read(_path(given, "problem"), limits.formula_limit(), stopped, format)
    if given is None:
        return from_lists(() if hard is None else hard, () if soft is None else soft, cancelled=stopped)
    return from_pysat(given, stopped)


def solve_once(
    call: ApiCall, load: Callable[[], tuple[Problem, Array | None]], certificate: "Certificate | None" = None
) -> Result:
    """`load` gives the problem, and a model to start from."""
    with call:
        if loaded := call.aside(load):
            problem, initial = loaded
            solver = Solver(problem, call.introduce(problem, initial), full_prover)
            is_program = problem.notation.format == "program"
            call.list_by(DigitListing(problem) if is_program else Listing(problem, problem.names.width))
            with contextlib.closing(solver):
                solver.optimise(call)
                if certificate:
                    certificate.write(solver)
    return call.result()


def _initial(initial: Any, problem: Problem, stopped: Callable[[], bool]) -> Array | None:
    if isinstance(initial, Result):
        initial = initial.model
    if initial is None:
        return None
    if isinstance(initial, str | os.PathLike):
        with within_memory():
            return read_model(_path(initial, "initial"), problem, stopped)
    return model_from(initial, problem)


def solve(
    problem: Path | object | None = None,
    *,
    hard: Iterable[Clause] | None = None,
    soft: Iterable[tuple[int, Clause]] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    initial: Iterable[int] | Mapping[int, bool] | Result | Path | None = None,
    on_improve: Callback = None,
    engines: Sequence[str] | None = None,
    steps: int | None = None,
    kernel: str = "auto",
    chains: int | None = None,
    paper: bool = False,
    format: str | None = None,
    exact: bool = False,
    target: Any = None,
    gap: float | None = None,
    on_bound: Callback = None,
    certificate: Path | None = None,
) -> Result:
    """Search for the cheapest model until a proof, the time limit, Ctrl-C, or `on_improve` returns True.

    `problem` is a path, or PySAT's `WCNF` or `CNF`. In its place, give `hard` clauses and `soft` pairs
    of a weight and a clause. `initial` is a model to start from: literals, truth values, a `Result`
    or a path. `on_improve` gets the result so far after each better model, and `on_bound` after a
    rise of the bound, both on the calling thread. The other arguments are the command's options.

    >>> solve(hard=[[1, 2]], soft=[(3, [-1]), (5, [-2])]).model
    [1, -2]

    Raises InputError, OptionError or WeightsError.
    """
    if (problem is None) == (hard is None and soft is None):
        raise OptionError("give either a problem, or hard and soft clauses")
    if format is not None and not isinstance(problem, str | os.PathLike):
        raise OptionError("format is that of a file, so the problem must be a path")
    options = Options(
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        steps=steps,
        engines=engines,
        kernel=kernel,
        chains=chains,
        paper=paper,
        format=format,
        exact=exact,
        target=target,
        gap=gap,
        certificate=certificate,
    )
    call = ApiCall(options, on_improve, on_bound)
    source, start = (os.fsdecode(path) if isinstance(path, str | os.PathLike) else None for path in (problem, initial))
    wanted = call.certificate(source, start)

    def stopped() -> bool:
        return call.clock.stopped

    def load() -> tuple[Problem, Array | None]:
        stated = _read(problem, hard, soft, options.format, stopped)
        model = _initial(initial, stated, stopped)
        if wanted and not stopped():
            wanted.prepare(stated)
        return stated, model

    return solve_once(call, load, wanted)
