"""The options of a run, with their checks. The API takes these, and `_cli/arguments.py` adds the command's own."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from rbmsat._errors import OptionError, shown

ENGINES = ("block", "propagate", "collapsed", "local", "sat")
SAMPLERS = ("block", "collapsed")
FORMATS = ("wcnf", "opb", "mps", "lp")
KERNELS = ("auto", "vector", "sliced", "gather", "matmul")
LARGEST_EXPONENT = 4000  # of a number in an option: a far larger one would take minutes to write out
Number = Fraction | float


def cpu_engines(engines: tuple[str, ...]) -> tuple[str, ...]:
    """Those that only a CPU can run: they neither are a sampler nor serve one."""
    return tuple(name for name in engines if name not in (*SAMPLERS, "propagate"))


class _Unusable(Exception):
    """Its text says what the value must be."""


class Spec(NamedTuple):
    value: str  # its name in the help; empty for a switch
    parse: Callable[[Any], Any]  # from text or from a Python value; raises _Unusable
    help: str  # empty if the help only names it


def _numpy_kind(value: Any) -> str | None:
    """Without NumPy, which the command loads only after its arguments."""
    return getattr(getattr(value, "dtype", None), "kind", None)


def _seconds(value: Any) -> float:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if not isinstance(value, bool) and _numpy_kind(value) not in ("b", "c", "m", "M"):  # truth, complex, other units
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if 0 < float(value) < math.inf:
                return float(value)
    raise _Unusable("a positive number of seconds")


def _whole(least: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        with contextlib.suppress(TypeError, ValueError):
            whole = value.is_integer() if isinstance(value, float) else str(value).isdecimal()
            if whole and int(value) >= least:
                return int(value)
        raise _Unusable(f"a whole number from {least} up")

    return parse


def _number(value: Any) -> Number:
    """A float stays one, to be compared with costs that are floats."""
    if not isinstance(value, bool) and _numpy_kind(value) in (None, "i", "u", "f"):
        with contextlib.suppress(TypeError, ValueError, ArithmeticError):
            if isinstance(value, str) and abs(Decimal(value).adjusted()) <= LARGEST_EXPONENT:
                return Fraction(Decimal(value))
            if not isinstance(value, str):
                number = value.item() if _numpy_kind(value) else value
                return number if isinstance(number, float) and math.isfinite(number) else Fraction(number)
    raise _Unusable("a finite number")


def _amount(value: Any) -> Number:
    with contextlib.suppress(_Unusable):
        if (number := _number(value)) >= 0:
            return number
    raise _Unusable("a number from 0 up")


def _share(value: Any) -> Number:
    with contextlib.suppress(_Unusable):
        if 0 <= (number := _number(value)) <= 1:
            return number
    raise _Unusable("a fraction from 0 to 1, such as 0.05")


def _switch(value: Any) -> bool:
    number = isinstance(value, int | float) or (_numpy_kind(value) in ("b", "i", "u", "f") and not value.shape)
    if number and value in (0, 1):
        return bool(value)
    raise _Unusable("True or False")


def _one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value) not in choices:
            raise _Unusable(f"one of {', '.join(choices)}")
        return str(value)

    return parse


def _engines(value: Any) -> tuple[str, ...]:
    listed = isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "shape", None) != ()
    names = tuple(str(word).strip() for word in (value if listed else str(value).split(",")))
    if isinstance(value, Mapping) or not names or not set(names) <= set(ENGINES):
        raise _Unusable(f"a list out of {', '.join(ENGINES)}")
    return names


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fsdecode(value) or value == "-":
        raise _Unusable("the path of a file")
    return os.fsdecode(value)


def _address(value: Any) -> str:
    host, _, port = str(value).rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise _Unusable("HOST:PORT")
    return str(value)


def _option(default: Any, *spec: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(*spec)})


@dataclass(frozen=True)
class Options:
    time_limit: float | None = _option(None, "S", _seconds, "finish within S seconds (default: at a signal or a proof)")
    threads: int | None = _option(None, "N", _whole(1), "CPUs to use (default: all that are allowed)")
    seed: int = _option(0, "N", _whole(0), "random seed (default: 0)")
    steps: int | None = _option(None, "N", _whole(1), "")
    engines: Sequence[str] | None = _option(None, "A,B", _engines, f"only these: {', '.join(ENGINES)}")
    kernel: str = _option("auto", "K", _one_of(*KERNELS), "")
    chains: int | None = _option(None, "N", _whole(1), "")
    paper: bool = _option(False, "", _switch, "")
    competition: bool = _option(False, "", _switch, "the Evaluation's rules: one CPU, no files, one v line")
    weights: str | None = _option(None, "FILE", str, "")
    coordinator: str | None = _option(None, "ADDR", _address, "")
    host_count: int | None = _option(None, "N", _whole(1), "")
    host_index: int | None = _option(None, "I", _whole(0), "")
    distributed: bool = _option(False, "", _switch, "")
    format: str | None = _option(
        None, "F", _one_of(*FORMATS), f"read FILE as {', '.join(FORMATS[:-1])} or {FORMATS[-1]}"
    )
    exact: bool = _option(False, "", _switch, "spend the time on proving the optimum")
    target: Number | None = _option(None, "COST", _number, "stop at a model that is at least this good")
    gap: Number | None = _option(None, "F", _share, "stop when the bound is within this fraction of the cost")
    alternatives: int | None = _option(None, "N", _whole(1), "also give up to N good models that differ widely")
    within: Number | None = _option(
        None, "COST", _amount, "how much worse those may be (default: 2%% of the best cost)"
    )
    certificate: str | os.PathLike[str] | None = _option(
        None, "FILE", _path, "write a proof for VeriPB; with --check, verify it"
    )
    without: frozenset[str] = frozenset()  # techniques to leave out; for the ablation benchmarks only

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            if (value := getattr(self, name)) is getattr(Options, name):
                continue
            try:
                object.__setattr__(self, name, getattr(Options, name) if value is None else spec.parse(value))
            except _Unusable as error:
                raise OptionError(f"{name.replace('_', ' ')} must be {error}, not {shown(value)}") from None
        if self.paper and not set(self.engines or ()) <= {"block", "propagate"}:
            raise OptionError("the paper's engines are block and propagate")
        if self.exact and "sat" not in self.chosen_engines:
            raise OptionError("an exact run needs the provers, which are in the engine sat")
        if self.steps and not set(self.chosen_engines) & set(SAMPLERS):
            raise OptionError("steps counts sampler steps, so it needs the engine block or collapsed")
        if self.competition and ((self.threads or 1) > 1 or self.linked):
            raise OptionError("the competition's rules allow one thread on one host")
        if self.certificate and (self.competition or self.linked):
            raise OptionError("a certificate is written on one host, and not under the competition's rules")
        cluster = self.coordinator, self.host_count, self.host_index
        if not self.distributed and 0 < cluster.count(None) < 3:
            raise OptionError("give the coordinator, the host count and the host index together")
        if self.host_count and (self.host_index or 0) >= self.host_count:
            raise OptionError("the host index counts from 0, and must be below the host count")

    def is_content(self, cost: Any, bound: Any, sign: int = 1) -> bool:
        """Whether a stopping rule holds. The target is an objective, which is the cost times `sign`."""
        if self.target is not None and cost <= sign * self.target:
            return True
        if self.gap is None or math.inf in (abs(cost), abs(bound)):
            return False
        return Fraction(cost) - Fraction(bound) <= Fraction(self.gap) * abs(Fraction(cost))

    @property
    def linked(self) -> bool:
        return self.distributed or self.coordinator is not None

    @property
    def chosen_engines(self) -> tuple[str, ...]:
        return tuple(self.engines or (("block", "propagate") if self.paper else ENGINES))


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Options) if entry.metadata}
