"""For a person at a terminal: a live status line and a closing summary, both on stderr."""

import os
import shlex
import threading
import time

from rbmsat._errors import printable
from rbmsat._problem.problem import Problem
from rbmsat._result import Status
from rbmsat._run.call import Call


class StatusLine:
    def __init__(self) -> None:
        """A run that has no terminal never loads tqdm. It must start neither a thread nor a process of its own."""
        from tqdm import tqdm

        tqdm.monitor_interval = 0
        tqdm.set_lock(threading.RLock())
        columns = os.get_terminal_size(2).columns or 80  # a container's terminal may have no size
        self._line = tqdm(bar_format="{desc}", leave=False, ncols=columns - 1, nrows=2, miniters=0)
        self.clear = self._line.clear

    def draw(self, call: Call, problem: Problem | None) -> None:
        limit = call.options.time_limit
        elapsed = time.monotonic() - call.clock.began
        parts = [f"{elapsed:.0f} s, Ctrl-C to stop" if limit is None else f"{max(limit - elapsed, 0):.0f} s left"]
        if call.incumbent.history and problem:
            last = call.incumbent.history[-1]
            parts += [
                f"cost {problem.notation.objective_text(last.cost, ',')}",
                f"bound {problem.notation.objective_text(call.incumbent.lower_bound, ',')}",
                f"by {last.engine} at {last.seconds:.1f} s",
            ]
        else:
            parts.append("looking for a first model" if problem else "reading")
        self._line.set_description_str(" | ".join(parts), refresh=False)
        self._line.update()


def saving_advice(words: list[str]) -> str:
    return f"To save the model, send the output to a file: rbmsat {printable(shlex.join(words))} > answer.txt\n"


def summary(call: Call, problem: Problem | None) -> str:
    incumbent = call.incumbent
    elapsed = f"{time.monotonic() - call.clock.began:.1f} s"
    if incumbent.status is Status.UNSATISFIABLE:
        return f"The hard clauses have no model; proved in {elapsed}."
    if incumbent.status is Status.UNKNOWN:
        return f"No model of the hard clauses was found in {elapsed}."
    last = incumbent.history[-1]
    assert problem is not None
    notation = problem.notation
    if not notation.sign:
        return f"A model was found in {elapsed}."
    found = f"Cost {notation.objective_text(last.cost, ',')}, found by {last.engine} at {last.seconds:.1f} s"
    if incumbent.status is Status.OPTIMUM:
        return f"{found}; proved optimal in {elapsed}."
    limit = f"at {'most' if notation.sign < 0 else 'least'} {notation.objective_text(incumbent.lower_bound, ',')}"
    return f"{found}; after {elapsed} the optimum is known to be {limit}."
