"""The command line: the options of the table, and those that only a command has."""

import argparse
import os
import sys
from typing import NoReturn

from rbmsat import __version__
from rbmsat._cli import device_check
from rbmsat._errors import OptionError, printable, shown
from rbmsat._options import SAMPLERS, SPECS, Options

_EPILOG = """The manual also has --steps N, --kernel K, --chains N, --paper, --weights FILE, --check-device,
--coordinator ADDR, --host-count N, --host-index I, --distributed, -cpu-lim=N, --verbose, --version.
Example: rbmsat problem.wcnf 60 > answer.txt; rbmsat problem.wcnf --check answer.txt
Exit codes: 30 optimum, 20 unsatisfiable, 10 a model, 0 no model, 1 bad input, 2 bad usage."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rbmsat: {printable(message)} (see rbmsat --help)\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rbmsat",
        usage="rbmsat FILE [SECONDS] [options]",
        description="Anytime MaxSAT. FILE is WCNF, CNF, OPB, WBO, MPS or LP, plain or compressed; - is stdin.",
        epilog=_EPILOG,
        add_help=False,
        allow_abbrev=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=22, width=100),
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help=argparse.SUPPRESS)
    add("seconds", nargs="?", help=argparse.SUPPRESS)
    for name, spec in SPECS.items():
        flag = "--" + name.replace("_", "-")
        if spec.value:
            add(flag, metavar=spec.value, help=spec.help or argparse.SUPPRESS)
        else:
            add(flag, action="store_true", help=spec.help or argparse.SUPPRESS)
    add("--models", choices=("each", "final"), metavar="WHEN", help="print each model, or only the final one")
    add("--literals", action="store_true", help="print a model as v 1 -2 3; so does RBMSAT_LITERALS=1")
    add("-cpu-lim", help=argparse.SUPPRESS)
    add("--json", action="store_true", help="print one JSON object, and nothing else")
    add("--explain", action="store_true", help="if there is no model, name the lines that clash")
    add("--initial", metavar="FILE", help="start from a model, or from an earlier run's output")
    add("--check", metavar="OUTPUT", help="verify a solver's output against FILE")
    add("--verbose", action="store_true", help=argparse.SUPPRESS)
    add("--check-device", action="store_true", help=argparse.SUPPRESS)
    add("--trace", metavar="FILE", help="write every improvement as a JSON line")
    add("--plot", metavar="FILE", help="draw cost against time (.png, .svg or .pdf)")
    add("--version", action="version", version=f"rbmsat {__version__}", help=argparse.SUPPRESS)
    add("-h", "--help", action="help", help=argparse.SUPPRESS)
    return parser


def _check_device_usage(arguments: argparse.Namespace, options: Options) -> None:
    heeded = ("check_device", *device_check.OPTIONS)
    if any(value not in (None, False) for name, value in vars(arguments).items() if name not in heeded):
        raise OptionError(f"--check-device takes no FILE, and only --{', --'.join(device_check.OPTIONS)}")
    if not set(options.chosen_engines) & set(SAMPLERS):
        raise OptionError("--check-device tests the samplers, so it needs the engine block or collapsed")


def _parse(parser: argparse.ArgumentParser, words: list[str]) -> argparse.Namespace:
    """`parse_intermixed_args` loses a `--`, and then takes a file's name after it for an option."""
    end = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_intermixed_args(words[:end])
    for word in words[end + 1 :]:
        if arguments.seconds is not None:
            parser.error(f"unrecognized arguments: {word}")
        setattr(arguments, "file" if arguments.file is None else "seconds", word)
    return arguments


def _time_limit(arguments: argparse.Namespace) -> str | None:
    """Programs that were written for Open-WBO or MaxHS pass -cpu-lim, where 0 means no limit."""
    given = (arguments.seconds, arguments.time_limit, None if arguments.cpu_lim == "0" else arguments.cpu_lim)
    limits: list[str] = [limit for limit in given if limit is not None]
    if len(limits) > 1:
        raise OptionError("give the time limit once: as SECONDS, with --time-limit or with -cpu-lim")
    return limits[0] if limits else None


def _environment_asks_for_literals() -> bool:
    value = os.environ.get("RBMSAT_LITERALS", "")
    if value not in ("", "0", "1"):
        raise OptionError(f"RBMSAT_LITERALS must be 0 or 1, not {shown(value)}")
    return value == "1"


def parse_arguments(words: list[str]) -> tuple[argparse.Namespace, Options]:
    """Raises OptionError, or exits with code 2, on bad usage."""
    parser = make_parser()
    arguments = _parse(parser, words)
    if arguments.file is None and not arguments.check_device:
        parser.error("the following arguments are required: FILE")
    arguments.time_limit = _time_limit(arguments)
    options = Options(**{name: value for name in SPECS if (value := getattr(arguments, name)) is not None})
    if arguments.check_device:
        _check_device_usage(arguments, options)
    if options.competition and (arguments.trace or arguments.plot or arguments.models == "each"):
        raise OptionError("--competition writes no file and one v line: drop --trace, --plot and --models each")
    if arguments.json and (options.competition or arguments.check or arguments.models or arguments.literals):
        raise OptionError("--json is the whole output: drop --competition, --check, --models and --literals")
    if options.within is not None and not options.alternatives:
        raise OptionError("--within belongs to --alternatives")
    if (options.alternatives or arguments.explain) and (options.linked or options.steps or arguments.check):
        raise OptionError("--alternatives and --explain run on one host, without --steps and --check")
    if arguments.file == "-" and "-" in (arguments.initial, arguments.check):
        raise OptionError("only one input can come from stdin")
    arguments.literals |= _environment_asks_for_literals()
    if arguments.models is None:
        # A program that reads literals may take the first `v` line for the answer.
        expects_one = options.competition or arguments.json or arguments.literals
        arguments.models = "final" if expects_one or (sys.stdout and sys.stdout.isatty()) else "each"
    return arguments, options
