"""The command line. This is its entry: signal handlers go in first, before the imports that take time."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from rbmsat._launch import STOP_SIGNALS


class _Signals:
    def __init__(self) -> None:
        self.received = False
        self.action: Callable[[], None] = lambda: None
        for number in STOP_SIGNALS:
            signal.signal(number, self._handle)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # a launcher holds them back until here

    def _handle(self, *_: object) -> None:
        self.received = True
        self.action()

    def then(self, action: Callable[[], None]) -> None:
        self.action = action
        if self.received:
            action()


def _give_up() -> NoReturn:
    """A signal came before there was anything to report."""
    try:
        os.write(1, b"s UNKNOWN\n")
    finally:
        os._exit(0)


def _run(words: list[str], signals: _Signals, without: frozenset[str]) -> int:
    from dataclasses import replace

    from rbmsat._cli import device_check
    from rbmsat._cli.arguments import parse_arguments

    arguments, options = parse_arguments(words)
    signals.then((lambda: os._exit(1)) if arguments.check or arguments.check_device else _give_up)
    if arguments.check_device:
        device_check.start(options)
    if arguments.check:
        from rbmsat._cli.check import check

        return check(arguments)
    from rbmsat._cli import commands

    signals.then(lambda: None)
    command = commands.SolveCommand(arguments, replace(options, without=without))
    signals.then(command.call.clock.stop)
    return command.run(lambda: signals.received)


def main(without: frozenset[str] = frozenset()) -> NoReturn:
    signals = _Signals()
    sys.dont_write_bytecode |= "--competition" in sys.argv
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # numpy would start a thread for every CPU
    gc.set_threshold(200_000)  # imports make many objects and few cycles
    for descriptor in (0, 1, 2):  # a closed one would be reused for a pipe or for the formula
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, os.O_RDONLY if descriptor < 2 else os.O_WRONLY)
    from rbmsat._errors import OptionError, RbmSatError, printable

    try:
        code = _run(sys.argv[1:], signals, without)
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        code = 1
    except (RbmSatError, OSError) as error:
        code = 2 if isinstance(error, OptionError) else 1
        os.write(2, f"rbmsat: {printable(str(error))}\n".encode(errors="backslashreplace"))
    os._exit(code)  # a thread may still be reading, or blocked on a full pipe
