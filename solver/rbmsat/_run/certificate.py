"""After a proof, a worker writes its certificate. The files get their names only once they are whole."""

import contextlib
import os
import shlex
import time
from collections.abc import Iterable, Sequence
from typing import BinaryIO

from rbmsat._certificates.given import given_file
from rbmsat._certificates.statement import MARK
from rbmsat._certificates.wording import format_for, word
from rbmsat._errors import OptionError
from rbmsat._messages import Certified, Certify
from rbmsat._problem.problem import Problem
from rbmsat._reductions.top import Reduced
from rbmsat._run.call import Call
from rbmsat._run.solver import Solver
from rbmsat._run.targets import Target, check_targets

HEAD = 1 << 10  # bytes that tell a file's kind


class _Obstacle(Exception):
    """Its text says why there is no certificate."""


def _is_proof(file: BinaryIO) -> bool:
    return file.read(HEAD).startswith(b"pseudo-Boolean proof")


def _is_form(file: BinaryIO) -> bool:
    return MARK.encode() in file.read(HEAD)


class Certificate:
    def __init__(
        self, call: Call, source: str | None = None, inputs: Iterable[str | None] = (), others: Iterable[Target] = ()
    ) -> None:
        """Before the problem is read from its `source`, if it has one. The run's other files must stay apart.

        Raises OptionError.
        """
        assert call.options.certificate is not None
        self._targets = [Target(os.fspath(call.options.certificate), "a certificate", _is_proof)]
        self._call = call
        self._source = source
        self._inputs = [source, *inputs]
        self._others = list(others)
        self._check()

    def _check(self) -> None:
        check_targets(self._others + self._targets, self._inputs)
        for target in self._targets:
            if os.path.exists(target.path) and not os.path.isfile(target.path):
                raise OptionError(f"cannot write {target.path}: {target.kind} needs a plain file")
            if target.redirection() is not None:  # a new file takes the name, so what went there would be lost
                raise OptionError(f"cannot write {target.path}: other output goes there")

    def prepare(self, problem: Problem) -> None:
        """Before the search. It removes an earlier certificate, which could pass for this run's. Raises OptionError."""
        path = self._targets[0].path
        self._given = given_file(self._source, problem)
        self._format = format_for(problem, self._given, is_file=self._source is not None)
        if not self._given:
            self._targets.append(Target(f"{path}.{self._format}", "the plain form of a problem", _is_form))
        self._check()
        try:
            with contextlib.suppress(FileNotFoundError):
                os.remove(os.path.realpath(path))
        except OSError as error:
            raise OptionError(f"cannot write {path}: {error.strerror}") from error

    def write(self, solver: Solver, assumed: Sequence[int] = ()) -> None:
        """After the search. A note says how to check the certificate, or why there is none."""
        call = self._call
        final = [os.path.realpath(target.path) for target in self._targets]
        parts = [os.path.join(os.path.dirname(path), f"rbmsat-{os.urandom(6).hex()}.part") for path in final]
        try:
            self._fill(solver, assumed, parts)
            self._check()  # in a long run, another file may have taken the name
            for part, path in reversed(list(zip(parts, final, strict=True))):
                os.replace(part, path)
        except (_Obstacle, OptionError) as obstacle:
            call.note(f"no certificate: {obstacle}")
        except OSError as error:
            call.note(f"no certificate: it cannot be written: {error.strerror}")
        except KeyboardInterrupt:
            call.note("no certificate: the run ended before it was whole")
            raise
        else:
            call.incumbent.lacks_certificate = False
            self._tell()
        finally:
            for part in parts:
                with contextlib.suppress(OSError):
                    os.remove(part)

    def _fill(self, solver: Solver, assumed: Sequence[int], parts: list[str]) -> None:
        call = self._call
        incumbent = call.incumbent
        if not incumbent.proved:
            raise _Obstacle("the run ended without a proof")
        for part in parts:
            open(part, "x").close()

        def task_for(reduced: Reduced) -> Certify:
            if reduced.rounding:
                raise _Obstacle("the weights sum to 2^64 or more")
            wording = word(solver.problem, reduced.stack, self._format, self._given)
            form = None if self._given else parts[1]
            return Certify(parts[0], form, wording, incumbent.basis, time.monotonic() - call.clock.began)

        solver.run_task(call, task_for, assumed)
        report = call.reports.get(0)
        if not isinstance(report, Certified):
            raise _Obstacle("the run ended before it was whole")
        if report.failure or not incumbent.proved:
            raise _Obstacle(report.failure or "the claim is false")

    def _tell(self) -> None:
        formula = self._given.path if self._given else self._targets[1].path
        if not self._given:
            self._call.note(f"the certificate is for {formula}, a plain form whose translation is not certified")
        flags = [] if formula.endswith(f".{self._format}") else [f"--{self._format}"]
        paths = [f"./{path}" if path.startswith("-") else path for path in (formula, self._targets[0].path)]
        self._call.note(f"check the certificate with: {shlex.join(['veripb', *flags, *paths])}")
