"""The command's call, which prints what is found as it comes."""

import argparse
import math
import os
from itertools import chain

from rbmsat._cli.output import Output, line, model_line
from rbmsat._cli.records import Trace
from rbmsat._cli.terminal import StatusLine
from rbmsat._errors import printable
from rbmsat._options import Options
from rbmsat._problem.problem import Problem
from rbmsat._result import Status
from rbmsat._run import limits
from rbmsat._run.call import Call


class PrintingCall(Call):
    """Of several hosts, only the first prints."""

    def __init__(self, arguments: argparse.Namespace, options: Options) -> None:
        super().__init__(options, limits.process_start())
        self.incumbent.on_improve = self._improved
        self.problem: Problem | None = None  # once it has been read
        self.trace: Trace | None = None
        self.notes: list[str] = []  # those for JSON
        self.is_interactive = os.isatty(2) and not options.competition
        self._status = StatusLine() if self.is_interactive and os.environ.get("TERM") != "dumb" else None
        self.output = Output(self.clock.stop, self._status.clear if self._status else lambda: None)
        self._arguments = arguments
        self._printed_bound = 0

    def note(self, text: str) -> None:
        if self._arguments.json:
            self.notes.append(printable(text))
        elif not self.host:
            self.output.write(line(f"c {text}"))

    def _improved(self) -> None:
        problem = self.problem
        improvement = self.incumbent.history[-1]
        assert problem is not None and self.incumbent.model is not None
        if self.host:
            return
        text = line(f"o {problem.notation.objective_text(improvement.cost)}") if problem.notation.sign else []
        if self._arguments.models == "each":
            text = chain(text, model_line(problem, self.incumbent.model))
        if not self._arguments.json:
            self.output.write_newest("o", text)
        try:
            if self.trace:
                self.trace.add(improvement)
        except OSError as error:
            self.trace = None
            self.note(f"warning: the trace ends here: {error.strerror}")

    def print_bound(self) -> None:
        """It falls only when a model has refuted it, and then the new line takes the false one back."""
        incumbent = self.incumbent
        if self.problem is None or self.host or self._arguments.json or incumbent.status is Status.UNSATISFIABLE:
            return
        if incumbent.bound != self._printed_bound:
            self._printed_bound = incumbent.bound
            notation = self.problem.notation
            bound = notation.objective_text(incumbent.lower_bound)
            self.output.write_newest("LB", line(f"c {'UB' if notation.sign < 0 else 'LB'} {bound}"))

    def tick(self) -> float:
        self.print_bound()
        if self._status and self.output.idle:
            self._status.draw(self, self.problem)
        return math.inf
