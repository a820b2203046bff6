"""For a person at a terminal: a live status line and a closing summary, both on stderr."""

import contextlib
import os
import shlex
import time

from rbmsat._errors import printable
from rbmsat._problem.problem import Instance
from rbmsat._result import Status
from rbmsat._run.supervisor import Supervisor

_CLEAR = "\r\x1b[K"
REFRESH = 0.1


def _write(text: str) -> None:
    with contextlib.suppress(OSError):
        os.write(2, text.encode())


class StatusLine:
    def __init__(self) -> None:
        self._drawn = 0.0

    def clear(self) -> None:
        _write(_CLEAR)

    def draw(self, supervisor: Supervisor, instance: Instance | None) -> None:
        now, limit = time.monotonic(), supervisor.options.time_limit
        if now - self._drawn < REFRESH:
            return
        self._drawn, elapsed = now, now - supervisor.began
        parts = [f"{elapsed:.0f} s, Ctrl-C to stop" if limit is None else f"{max(limit - elapsed, 0):.0f} s left"]
        if (incumbent := supervisor.incumbent).history and instance:
            last, text = incumbent.history[-1], instance.objective_text
            parts += [
                f"cost {text(last.cost, ',')}",
                f"bound {text(incumbent.lower_bound, ',')}",
                f"by {last.engine} at {last.seconds:.1f} s",
            ]
        else:
            parts.append("looking for a first model" if instance else "reading")
        with contextlib.suppress(OSError):
            _write(_CLEAR + " | ".join(parts)[: (os.get_terminal_size(2).columns or 80) - 1])


def saving_advice(words: list[str]) -> str:
    return f"To save the model, send the output to a file: rbmsat {printable(shlex.join(words))} > answer.txt\n"


def summary(supervisor: Supervisor, instance: Instance | None) -> str:
    incumbent, elapsed = supervisor.incumbent, f"{time.monotonic() - supervisor.began:.1f} s"
    if incumbent.status is Status.UNSATISFIABLE:
        return f"The hard clauses have no model; proved in {elapsed}."
    if incumbent.status is Status.UNKNOWN:
        return f"No model of the hard clauses was found in {elapsed}."
    last = incumbent.history[-1]
    assert instance is not None
    if not instance.sign:
        return f"A model was found in {elapsed}."
    found = f"Cost {instance.objective_text(last.cost, ',')}, found by {last.engine} at {last.seconds:.1f} s"
    if incumbent.status is Status.OPTIMUM:
        return f"{found}; proved optimal in {elapsed}."
    limit = f"at {'most' if instance.sign < 0 else 'least'} {instance.objective_text(incumbent.lower_bound, ',')}"
    return f"{found}; after {elapsed} the optimum is known to be {limit}."
