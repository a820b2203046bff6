"""The two things that the command does: solve a formula, or check an answer. Each returns the exit code."""

import argparse
import math
import os
import shlex
import time
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from rbmsat import __version__
from rbmsat._cli import records
from rbmsat._cli.engines import engine_lines
from rbmsat._cli.output import Output, line, model_line
from rbmsat._cli.rounds import CLOSING, refine
from rbmsat._cli.targets import Target, check_targets
from rbmsat._cli.terminal import StatusLine, summary
from rbmsat._errors import InputError, OptionError, RbmSatError, within_memory
from rbmsat._formats.answer import faults, read_answer, read_model
from rbmsat._formats.files import read
from rbmsat._formats.opb_answer import printing_seconds
from rbmsat._formats.source import display_name
from rbmsat._formula.formula import Assignment, to_dimacs
from rbmsat._formula.problem import Instance
from rbmsat._formula.view import View
from rbmsat._messages import Failed
from rbmsat._options import Options
from rbmsat._result import Status
from rbmsat._supervisor import limits
from rbmsat._supervisor.supervisor import Supervisor

EXIT_CODES = {Status.OPTIMUM: 30, Status.UNSATISFIABLE: 20, Status.SATISFIABLE: 10, Status.UNKNOWN: 0}
PLOT_SECONDS = 1.5  # kept back from a time limit, to import matplotlib and draw


def _read(path: str, format: str | None) -> Instance:
    mount = os.environ.get("RBMSAT_MOUNT")  # set in the Docker image
    if mount and path != "-" and not os.path.exists(path):
        folder, name = os.path.split(path)
        source = shlex.quote(f"{folder}:{mount}") if os.path.isabs(path) else f'"$PWD:{mount}"'
        inside = shlex.quote(name if os.path.isabs(path) else path)
        raise InputError(
            f"{path}: no such file in the container; mount its folder: docker run -v {source} rbmsat {inside}"
            f" (or pipe it in: docker run -i rbmsat - < {shlex.quote(path)})"
        )
    return read(path, limits.formula_limit(), format=format)


class SolveCommand:
    def __init__(self, arguments: argparse.Namespace, options: Options) -> None:
        self._arguments = arguments
        self._trace_target = records.trace_target(arguments.trace) if arguments.trace else None
        self._plot_target = records.plot_target(arguments.plot) if arguments.plot else None
        self._targets = [target for target in (self._trace_target, self._plot_target) if target]
        check_targets(self._targets, (arguments.file, arguments.initial, options.gate_file))
        self._trace: records.Trace | None = None
        self._bound = 0  # the last that went to the output
        interactive = os.isatty(2) and not options.competition
        self._status = StatusLine() if interactive and os.environ.get("TERM") != "dumb" else None
        self._interactive = interactive
        self.supervisor = Supervisor(options, self, limits.process_start(), own_process=True)
        self._incumbent = self.supervisor.incumbent
        self._instance: Instance | None = None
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
        if self.supervisor.prints:
            self._output.write(line(f"c {text}"))

    def improved(self) -> None:
        instance, improvement, model = self.instance, self._incumbent.history[-1], self._incumbent.model
        assert instance is not None and model is not None
        if not self.supervisor.prints:
            return
        text = line(f"o {instance.objective_text(improvement.cost)}") if instance.sign else []
        if self._arguments.models == "each":
            text = chain(text, model_line(instance, model))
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
        if incumbent.bound != self._bound:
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
            instance = _read(arguments.file, arguments.format)
            initial = read_model(arguments.initial, instance) if arguments.initial else None
        # At the end, one model may be on its way out while a better one waits.
        supervisor.reserve(printing_seconds(instance) * (2 if arguments.models == "each" else 1))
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
        try:
            supervisor.search(self._load)
            refine(supervisor, self.note)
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
        last, status = [line(text) for text in engine_lines(supervisor)], incumbent.status
        if status is Status.OPTIMUM and instance and not instance.sign:
            status = Status.SATISFIABLE
        if status in (Status.OPTIMUM, Status.UNSATISFIABLE):
            last.insert(0, line(f"c proof: {incumbent.basis}"))
        last.append(line(f"s {status}"))
        if self._arguments.models == "final" and incumbent.model is not None and instance is not None:
            last.append(model_line(instance, incumbent.model))
        self._output.finish(last, signalled)
        supervisor.close(CLOSING)
        if self._output.error:
            raise RbmSatError(f"cannot write the output: {self._output.error.strerror}")
        if self._interactive:
            os.write(2, summary(supervisor, instance).encode() + b"\n")
        if self._plot_target and instance is not None:
            self._plot(self._plot_target)
        return EXIT_CODES[status]


def _false_lines(instance: Instance, model: Assignment) -> Iterator[str]:
    formula, linear = instance.formula, instance.problem.linear
    if linear and instance.notation:
        weights = instance.exact_weights[len(formula) :]
        for index in np.flatnonzero(linear.unsatisfied(model) & (instance.notation.origins > 0)):
            price = "h" if (exact := weights[index]) is None else exact * instance.step
            yield f"c false constraint {instance.notation.constraint(int(index))}: {price}"
    if not instance.notation:  # or else the clauses are the objective
        for index in np.flatnonzero(formula.unsatisfied(model)):
            literals = formula.literals[formula.starts[index] : formula.starts[index + 1]]
            words = to_dimacs(2 * instance.names[literals >> 1] + (literals & 1)).tolist()
            weight = "h" if formula.hard[index] else formula.weights[index]
            yield " ".join(map(str, [f"c false clause {index + 1}:", weight, *words, 0]))


def _say(text: str) -> None:
    print(b"".join(line(text)).decode(), end="")


def check(arguments: argparse.Namespace) -> int:
    instance = _read(arguments.file, arguments.format)
    for warning in instance.warnings:
        _say(f"c warning: {warning}")
    answer = read_answer(arguments.check, instance)
    if arguments.verbose and answer.model is not None:
        for text in _false_lines(instance, answer.model):
            print(text)
    found = faults(instance, answer)
    for fault in found:
        _say(f"c wrong: {fault}")
    if not found and answer.model is not None:
        kind = "constraint" if instance.notation else "clause"
        cost = instance.exact_cost(answer.model, instance.problem.cost(answer.model))
        value = instance.objective_text(instance.units.value(cost))
        print(f"c right: every hard {kind} holds" + f", and the cost is {value}" * bool(instance.sign))
    if not found and (answer.model is None or answer.status == Status.OPTIMUM):
        _say(f"c not checked: s {answer.status}")
    return int(bool(found))
