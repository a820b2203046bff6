"""`rbmsat.solve`: one problem, one call."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rbmsat._api import Result
from rbmsat._api.call import Call
from rbmsat._errors import InputError, OptionError, shown, within_memory
from rbmsat._formats.answer import read_model
from rbmsat._formats.files import read, units_of
from rbmsat._formats.lists import from_lists, from_pysat
from rbmsat._formats.statement import Statement
from rbmsat._formats.values import model_from
from rbmsat._formula.formula import Assignment
from rbmsat._formula.problem import Instance
from rbmsat._formula.scaled import Scaled, Units
from rbmsat._options import Options
from rbmsat._supervisor import limits

Clause = Iterable[int]
Path = str | os.PathLike[str]


def _path(value: Path, argument: str) -> str:
    path = os.fsdecode(value)
    if not os.path.exists(path) and (not path or "\n" in path or "\0" in path):
        raise InputError(f"{argument}: a string must be the path of a file, not {shown(path)}")
    return path


def _scaled(problem: Any, hard: Any, soft: Any, format: str | None, stopped: Callable[[], bool]) -> Scaled:
    if isinstance(problem, str | os.PathLike):
        with within_memory():
            instance = read(_path(problem, "problem"), limits.formula_limit(), stopped, format)
        return Scaled(instance, units_of(instance))
    if problem is None:
        collected = from_lists(() if hard is None else hard, () if soft is None else soft, cancelled=stopped)
    else:
        collected = from_pysat(problem, stopped)
    with within_memory():
        return Scaled(collected.instance(), Units()) if collected.is_plain else Statement(collected).scaled([])


def _initial(initial: Any, instance: Instance, stopped: Callable[[], bool]) -> Assignment | None:
    if isinstance(initial, Result):
        initial = initial.model
    if initial is None:
        return None
    if isinstance(initial, str | os.PathLike):
        with within_memory():
            return read_model(_path(initial, "initial"), instance, stopped)
    return model_from(initial, instance)


def solve(
    problem: Path | object | None = None,
    *,
    hard: Iterable[Clause] | None = None,
    soft: Iterable[tuple[int, Clause]] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    initial: Iterable[int] | Mapping[int, bool] | Result | Path | None = None,
    on_improve: Callable[[Result], object] | None = None,
    engines: Sequence[str] | None = None,
    steps: int | None = None,
    kernel: str = "auto",
    chains: int | None = None,
    paper: bool = False,
    format: str | None = None,
    exact: bool = False,
    integer_proofs: bool = False,
) -> Result:
    """Search for the cheapest model until a proof, the time limit, Ctrl-C, or `on_improve` returns True.

    `problem` is a path, or PySAT's `WCNF` or `CNF`. In its place, give `hard` clauses and `soft` pairs
    of a weight and a clause. `initial` is a model to start from: literals, truth values, a `Result`
    or a path. `on_improve` gets the result so far, on the calling thread. The other arguments are the
    command's options.

    >>> solve(hard=[[1, 2]], soft=[(3, [-1]), (5, [-2])]).model
    [1, -2]

    Raises InputError, OptionError or WeightsError.
    """
    if (problem is None) == (hard is None and soft is None):
        raise OptionError("give either a problem, or hard and soft clauses")
    if format is not None and not isinstance(problem, str | os.PathLike):
        raise OptionError("format is that of a file, so the problem must be a path")
    options = Options(
        time_limit,
        threads,
        seed,
        steps,
        engines,
        kernel,
        chains,
        paper,
        format=format,
        exact=exact,
        integer_proofs=integer_proofs,
    )
    call = Call(options, on_improve)

    def stopped() -> bool:
        return call.supervisor.stopped

    def load() -> tuple[Scaled, Assignment | None]:
        scaled = _scaled(problem, hard, soft, options.format, stopped)
        return scaled, _initial(initial, scaled.instance, stopped)

    call.run(load)
    return call.result()


def solve_instance(instance: Instance, start: Assignment | None, options: Options) -> Result:
    """The whole solver on an instance. `start` has a value for each variable of its formula."""
    call = Call(options, None)
    call.run(lambda: (Scaled(instance, Units(Fraction(instance.step), instance.offset)), start))
    return call.result()
