"""`rbmsat.solve`: one problem, one call."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rbmsat._api import Result
from rbmsat._api.call import LITERAL_SECONDS, Call, Callback
from rbmsat._api.session import SMALL, Session
from rbmsat._errors import InputError, OptionError, shown, within_memory
from rbmsat._options import Options
from rbmsat._problem.formula import Assignment
from rbmsat._problem.listing import Listing
from rbmsat._problem.problem import Instance
from rbmsat._problem.statement import Statement
from rbmsat._problem.view import View
from rbmsat._readers.answer import read_model
from rbmsat._readers.files import read
from rbmsat._readers.lists import from_lists, from_pysat
from rbmsat._readers.stated import statement_from
from rbmsat._readers.values import model_from
from rbmsat._run import limits

Clause = Iterable[int]
Path = str | os.PathLike[str]


def _path(value: Path, argument: str) -> str:
    path = os.fsdecode(value)
    if not os.path.exists(path) and (not path or "\n" in path or "\0" in path):
        raise InputError(f"{argument}: a string must be the path of a file, not {shown(path)}")
    return path


def _read(problem: Any, hard: Any, soft: Any, format: str | None, stopped: Callable[[], bool]) -> Instance | Statement:
    if isinstance(problem, str | os.PathLike):
        with within_memory():
            return read(_path(problem, "problem"), limits.formula_limit(), stopped, format)
    if problem is None:
        collected = from_lists(() if hard is None else hard, () if soft is None else soft, cancelled=stopped)
    else:
        collected = from_pysat(problem, stopped)
    with within_memory():
        return collected.instance() if collected.is_plain else statement_from(collected)


def _optimise(call: Call, view: View, statement: Statement | None, initial: Assignment | None) -> None:
    instance, supervisor = view.instance, call.supervisor
    initial = supervisor.introduce(instance, initial)
    if statement:
        call.incumbent.units = statement.weights.whole.units
    elif instance.rounding or (instance.problem.size <= SMALL and instance.top is None):
        statement = Statement(instance)
    names = instance.names if view.places is None else instance.names[view.places]
    call.literals = Listing(names, instance.width).literals
    if instance.integers is not None:
        call.values = instance.values
    supervisor.reserve(LITERAL_SECONDS * instance.width)
    if statement is None:
        return call.run(iter(()), lambda: supervisor.search(lambda: (view, initial)), alone=False, beside=False)
    start = initial if initial is None or view.places is None else initial[view.places]
    return Session(statement, start, lasting=False).optimise(call, [], given=view)


def solve_instance(instance: Instance, start: Assignment | None, options: Options) -> Result:
    with Call(options) as call:
        _optimise(call, View(instance), None, start)
    return call.result()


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
        target=target,
        gap=gap,
    )
    call = Call(options, on_improve, on_bound)

    def stopped() -> bool:
        return call.supervisor.stopped

    def load() -> tuple[View, Statement | None, Assignment | None]:
        stated = _read(problem, hard, soft, options.format, stopped)
        with within_memory():
            view, statement = (stated.view(), stated) if isinstance(stated, Statement) else (View(stated), None)
        return view, statement, _initial(initial, view.instance, stopped)

    with call:
        if loaded := call.supervisor.wait_for(load):
            _optimise(call, *loaded)
    return call.result()
