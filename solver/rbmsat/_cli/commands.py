"""The command's main job: read a problem, solve it, and print the answer."""

import argparse
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from rbmsat import __version__
from rbmsat._cli import records
from rbmsat._cli.answer import Answer, as_json, as_lines, printing_seconds
from rbmsat._cli.engines import engine_lines
from rbmsat._cli.output import line
from rbmsat._cli.printing import PrintingCall
from rbmsat._cli.reading import read_input
from rbmsat._cli.terminal import saving_advice, summary
from rbmsat._errors import OptionError, RbmSatError, within_memory
from rbmsat._messages import Explain, Failed
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._problem.names import Place
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.live.prover import LiveProver
from rbmsat._readers.source import display_name
from rbmsat._result import EXIT_CODES, Clash, Status
from rbmsat._run.alternatives import Alternatives
from rbmsat._run.solver import Solver
from rbmsat._run.targets import Target, check_targets

PLOT_SECONDS = 1.5  # kept back from a time limit, to import matplotlib and draw
WITHIN = Fraction(1, 50)  # of the best cost, for alternatives by default


def _read_initial(path: str, problem: Problem) -> Array:
    from rbmsat._readers.answer import read_model  # few runs need it

    return read_model(path, problem)


def _prover_without_pysat(problem: Problem) -> LiveProver:
    """It leaves rows and refutations to the workers, which have encoders and a second SAT solver."""
    return LiveProver(Mirror(problem))


class SolveCommand:
    def __init__(self, arguments: argparse.Namespace, options: Options) -> None:
        self._arguments = arguments
        self._trace_target = records.trace_target(arguments.trace) if arguments.trace else None
        self._plot_target = records.plot_target(arguments.plot) if arguments.plot else None
        self._targets = [target for target in (self._trace_target, self._plot_target) if target]
        inputs = (arguments.file, arguments.initial, options.weights)
        check_targets(self._targets, inputs)
        self.call = PrintingCall(arguments, options)
        self._certificate = None
        if options.certificate:
            from rbmsat._run.certificate import Certificate

            self._certificate = Certificate(self.call, arguments.file, inputs, self._targets)
        if arguments.plot:
            self.call.clock.reserve(PLOT_SECONDS)
        self._solver: Solver | None = None

    def _load(self) -> Solver:
        arguments = self._arguments
        call = self.call
        if call.options.weights:
            call.check_gates()
        with within_memory():
            problem = read_input(arguments.file, arguments.format, places=arguments.json or arguments.explain)
            initial = _read_initial(arguments.initial, problem) if arguments.initial else None
        problem.notation = problem.notation._replace(lists_literals=arguments.literals)
        # At the end, one model may be on its way out while a better one waits.
        models = (2 if arguments.models == "each" else 1) + (call.options.alternatives or 0)
        call.clock.reserve(printing_seconds(problem, arguments.json) * models)
        if self._certificate and not call.clock.stopped:
            self._certificate.prepare(problem)
        if self._trace_target and not call.host and not call.clock.stopped:
            call.trace = records.Trace(self._trace_target)
        initial = None if call.clock.stopped else call.introduce(problem, initial)
        return Solver(problem, initial, None if problem.rows else _prover_without_pysat, own_process=True)

    def _within(self) -> Fraction:
        given = self.call.options.within
        return WITHIN * abs(Fraction(self.call.incumbent.history[-1].cost)) if given is None else Fraction(given)

    def _explain(self, solver: Solver) -> Clash:
        """The places of constraints that clash. All of them do, if the worker finds no fewer."""
        groups: dict[Place, list[int]] = defaultdict(list)
        for constraint in solver.problem.hard().tolist():
            place = solver.problem.notation.place(constraint)
            if place is not None:
                groups[place].append(constraint)
        solver.run_task(self.call, lambda _: Explain(solver.problem, list(groups.values())))
        places = list(groups)
        found = self.call.reports.get(0)
        if not isinstance(found, Clash):
            return Clash(places, minimal=False)
        clash = [places[member] for member in found]
        inferred = solver.problem.notation.inferred
        if inferred is None or set(clash).isdisjoint(inferred.places):
            return Clash(clash, found.minimal)
        needed = {*clash, *inferred.places}  # as the clash may rest on an inferred bound
        return Clash([place for place in places if place in needed], found.minimal and len(needed) == len(clash))

    def _solve(self, solver: Solver) -> Answer:
        call = self.call
        call.problem = solver.problem
        call.sign = solver.problem.notation.sign
        count = call.options.alternatives
        alternatives = Alternatives(solver, call, count) if count else None
        solver.optimise(call)
        if self._certificate:
            self._certificate.write(solver)
        if alternatives and call.incumbent.history:
            alternatives.gather(self._within())
            return Answer(call.incumbent, call.problem, alternatives=alternatives.chosen(self._within()))
        explains = self._arguments.explain and call.incumbent.status is Status.UNSATISFIABLE
        return Answer(call.incumbent, call.problem, self._explain(solver) if explains else None, [] if count else None)

    def _answer(self) -> Answer:
        call = self.call
        try:
            self._solver = call.aside(self._load)
            if self._solver:
                return self._solve(self._solver)
            if self._certificate:
                call.note("no certificate: the run ended before its input was read")
            for target in self._targets:
                call.note(f"warning: the run ended before its input was read, so {target.path} has no record of it")
        except RbmSatError:
            raise
        except Exception as error:  # whatever broke, the best model still has to be printed
            call.note(f"defect, please report it: {Failed.of(error).cause}")
        return Answer(call.incumbent, call.problem, alternatives=[] if call.options.alternatives else None)

    def _plot(self, target: Target) -> None:
        incumbent = self.call.incumbent
        title = os.path.basename(display_name(self._arguments.file))
        try:
            seconds = time.monotonic() - self.call.clock.began
            records.plot(target, title, incumbent.history, incumbent.lower_bound, seconds)
        except OptionError as error:  # after the answer, it is too late to call this bad usage
            raise RbmSatError(str(error)) from error

    def run(self, signalled: Callable[[], bool]) -> int:
        call = self.call
        call.note(f"RbmSAT {__version__}")
        try:
            answer = self._answer()
        except RbmSatError:
            call.output.finish([], signalled)
            raise
        call.clock.stop()
        call.print_bound()
        if self._arguments.json:
            last = [as_json(answer, call.notes)]
        else:
            last = [*map(line, engine_lines(call)), *as_lines(answer, self._arguments.models == "final")]
        if not call.host:
            call.output.finish(last, signalled)
        if self._solver:
            self._solver.close()
        if call.host:
            return 0
        if call.output.error:
            raise RbmSatError(f"cannot write the output: {call.output.error.strerror}")
        if call.is_interactive:
            advice = saving_advice(sys.argv[1:]) if os.isatty(1) and call.incumbent.model is not None else ""
            os.write(2, f"{summary(call, call.problem)}\n{advice}".encode(errors="backslashreplace"))
        if self._plot_target and call.problem is not None:
            self._plot(self._plot_target)
        return EXIT_CODES[answer.status]
