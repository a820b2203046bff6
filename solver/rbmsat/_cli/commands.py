"""The command's main job: solve a formula, and print what is found."""

import argparse
import math
import os
import sys
import time
from collections.abc import Callable
from itertools import chain

from rbmsat import __version__
from rbmsat._cli import records
from rbmsat._cli.answer import Answer, as_json, as_lines, printing_seconds
from rbmsat._cli.engines import engine_lines
from rbmsat._cli.extras import Extras
from rbmsat._cli.output import Output, line, model_line
from rbmsat._cli.reading import read_input
from rbmsat._cli.rounds import CLOSING, refine
from rbmsat._cli.targets import Target, check_targets
from rbmsat._cli.terminal import StatusLine, saving_advice, summary
from rbmsat._errors import OptionError, RbmSatError, printable, within_memory
from rbmsat._messages import Failed
from rbmsat._options import Options
from rbmsat._problem.formula import Assignment
from rbmsat._problem.problem import Instance
from rbmsat._problem.view import View
from rbmsat._readers.answer import read_model
from rbmsat._readers.source import display_name
from rbmsat._result import Status
from rbmsat._run import limits
from rbmsat._run.supervisor import Supervisor

EXIT_CODES = {Status.OPTIMUM: 30, Status.UNSATISFIABLE: 20, Status.SATISFIABLE: 10, Status.UNKNOWN: 0}
PLOT_SECONDS = 1.5  # kept back from a time limit, to import matplotlib and draw


class SolveCommand:
    def __init__(self, arguments: argparse.Namespace, options: Options) -> None:
        self._arguments = arguments
        self._trace_target = records.trace_target(arguments.trace) if arguments.trace else None
        self._plot_target = records.plot_target(arguments.plot) if arguments.plot else None
        self._targets = [target for target in (self._trace_target, self._plot_target) if target]
        check_targets(self._targets, (arguments.file, arguments.initial, options.weights))
        self._trace: records.Trace | None = None
        self._bound = 0  # the last that went to the output
        interactive = os.isatty(2) and not options.competition
        self._status = StatusLine() if interactive and os.environ.get("TERM") != "dumb" else None
        self._interactive = interactive
        self.supervisor = Supervisor(options, self, limits.process_start(), own_process=True)
        self._incumbent = self.supervisor.incumbent
        self._instance: Instance | None = None
        self._notes: list[str] = []
        if arguments.plot:
            self.supervisor.reserve(PLOT_SECONDS)
        self._output = Output(self.supervisor.stop, self._status.clear if self._status else lambda: None)

    @property
    def instance(self) -> Instance | None:
        """Once the first search has begun. It is the supervisor's, whose formula lies in shared memory."""
        if self._instance is None and self.supervisor.claims:
            self._instance = self.supervisor.claims.view.instance
        return self._instance

    def note(self, text: str) -> None:
        if self._arguments.json:
            self._notes.append(printable(text))
        elif self.supervisor.prints:
            self._output.write(line(f"c {text}"))

    def improved(self) -> None:
        instance, improvement, model = self.instance, self._incumbent.history[-1], self._incumbent.model
        assert instance is not None and model is not None
        if not self.supervisor.prints:
            return
        text = line(f"o {instance.objective_text(improvement.cost)}") if instance.sign else []
        if self._arguments.models == "each":
            text = chain(text, model_line(instance, model))
        if not self._arguments.json:
            self._output.write_newest("o", text)
        try:
            if self._trace:
                self._trace.add(improvement)
        except OSError as error:
            self._trace = None
            self.note(f"warning: the trace ends here: {error.strerror}")

    def _report_bound(self) -> None:
        """It falls only when a model has refuted it, and then the new line takes the false one back."""
        incumbent, instance = self._incumbent, self.instance
        if instance is None or not self.supervisor.prints or incumbent.status is Status.UNSATISFIABLE:
            return
        if incumbent.bound != self._bound and not self._arguments.json:
            self._bound, bound = incumbent.bound, instance.objective_text(incumbent.lower_bound)
            self._output.write_newest("LB", line(f"c {'UB' if instance.sign < 0 else 'LB'} {bound}"))

    def tick(self) -> float:
        self._report_bound()
        if self._status and self._output.idle:
            self._status.draw(self.supervisor, self.instance)
        return math.inf

    def _load(self) -> tuple[View, Assignment | None]:
        arguments, supervisor = self._arguments, self.supervisor
        with within_memory():
            instance = read_input(arguments.file, arguments.format, places=arguments.json or arguments.explain)
            initial = read_model(arguments.initial, instance) if arguments.initial else None
        # At the end, one model may be on its way out while a better one waits.
        models = (2 if arguments.models == "each" else 1) + (supervisor.options.alternatives or 0)
        supervisor.reserve(printing_seconds(instance, arguments.json) * models)
        if self._trace_target and supervisor.prints and not supervisor.stopped:
            self._trace = records.Trace(self._trace_target)
        supervisor.sign = instance.sign
        return View(instance), None if supervisor.stopped else supervisor.introduce(instance, initial)

    def _plot(self, target: Target) -> None:
        incumbent, title = self._incumbent, os.path.basename(display_name(self._arguments.file))
        try:
            seconds = time.monotonic() - self.supervisor.began
            records.plot(target, title, incumbent.history, incumbent.lower_bound, seconds)
        except OptionError as error:  # after the answer, it is too late to call this bad usage
            raise RbmSatError(str(error)) from error

    def run(self, signalled: Callable[[], bool]) -> int:
        supervisor, incumbent = self.supervisor, self._incumbent
        self.note(f"RbmSAT {__version__}")
        extras = Extras(supervisor, self._arguments.explain)
        try:
            supervisor.search(self._load)
            instance = self.instance
            refine(supervisor, self.note)
            extras.run(instance)
        except RbmSatError:
            self._output.finish([], signalled)
            raise
        except Exception as error:  # whatever broke, the best model still has to be printed
            self.note(f"defect, please report it: {Failed.of(error).cause}")
        if not supervisor.prints:
            supervisor.close(CLOSING)
            return 0
        supervisor.stop()
        self._report_bound()
        if (instance := self.instance) is None:
            for target in self._targets:
                self.note(f"warning: the run ended before its input was read, so {target.path} has no record of it")
        answer = Answer(incumbent, instance, *extras.results(instance))
        if self._arguments.json:
            last = [as_json(answer, self._notes)]
        else:
            last = [*map(line, engine_lines(supervisor)), *as_lines(answer, self._arguments.models == "final")]
        self._output.finish(last, signalled)
        supervisor.close(CLOSING)
        if self._output.error:
            raise RbmSatError(f"cannot write the output: {self._output.error.strerror}")
        if self._interactive:
            advice = saving_advice(sys.argv[1:]) if os.isatty(1) and incumbent.model is not None else ""
            os.write(2, f"{summary(supervisor, instance)}\n{advice}".encode(errors="backslashreplace"))
        if self._plot_target and instance is not None:
            self._plot(self._plot_target)
        return EXIT_CODES[answer.status]
