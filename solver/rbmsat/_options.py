"""The one table of options. The command line, the API and the reference page are built from it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from rbmsat._errors import OptionError

ENGINES = ("block", "propagate", "collapsed", "local", "sat")
SAMPLERS = ("block", "collapsed")
KERNELS = ("auto", "vector", "gather", "matmul")


def host_engines(engines: tuple[str, ...]) -> tuple[str, ...]:
    """Those that neither are a sampler nor serve one."""
    return tuple(name for name in engines if name not in (*SAMPLERS, "propagate"))


class Spec(NamedTuple):
    value: str  # its name in the help; empty for a switch
    parse: Callable[[Any], Any]  # from text or from a Python value; raises ValueError
    help: str


def _seconds(value: Any) -> float:
    try:
        if 0 < float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError("a positive number of seconds")


def _whole(least: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if not str(value).isdecimal() or int(value) < least:
            raise ValueError(f"a whole number from {least} up")
        return int(value)

    return parse


def _one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return str(value)

    return parse


def _engines(value: Any) -> tuple[str, ...]:
    words = value if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    names = tuple(str(word).strip() for word in words)
    if not names or not set(names) <= set(ENGINES):
        raise ValueError(f"a list out of {', '.join(ENGINES)}")
    return names


def _address(value: Any) -> str:
    host, _, port = str(value).rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise ValueError("HOST:PORT")
    return str(value)


def _option(default: Any, *spec: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(*spec)})


@dataclass(frozen=True)
class Options:
    time_limit: float | None = _option(None, "S", _seconds, "finish within S seconds (default: at a signal or a proof)")
    threads: int | None = _option(None, "N", _whole(1), "cores to use (default: all that are allowed)")
    seed: int = _option(0, "N", _whole(0), "random seed (default: 0)")
    steps: int | None = _option(None, "N", _whole(1), "end after N sampler steps")
    engines: Sequence[str] | None = _option(None, "A,B", _engines, f"only these: {', '.join(ENGINES)}")
    kernel: str = _option("auto", "K", _one_of(*KERNELS), f"the samplers' sweep: {', '.join(KERNELS)}")
    chains: int | None = _option(None, "N", _whole(1), "chains a device, rounded up to a multiple of 32")
    paper: bool = _option(False, "", bool, "the paper's algorithm and settings")
    competition: bool = _option(False, "", bool, "the Evaluation's rules: one core, no files, one v line")
    weights: str | None = _option(None, "FILE", str, "pretrained gates (default: the bundled ones)")
    coordinator: str | None = _option(None, "ADDR", _address, "several hosts: HOST:PORT, on which host 0 listens")
    host_count: int | None = _option(None, "N", _whole(1), "several hosts: how many processes take part")
    host_index: int | None = _option(None, "I", _whole(0), "several hosts: this one's index; 0 prints")
    distributed: bool = _option(False, "", bool, "several hosts: detect them under Slurm, MPI or on a TPU pod")
    without: frozenset[str] = frozenset()  # techniques to leave out; for the ablation benchmarks only

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            if (value := getattr(self, name)) is not None:
                try:
                    object.__setattr__(self, name, spec.parse(value))
                except (TypeError, ValueError) as error:
                    raise OptionError(f"{name.replace('_', ' ')} must be {error}, not {value!r}") from None
        if self.paper and not set(self.engines or ()) <= {"block", "propagate"}:
            raise OptionError("the paper's engines are block and propagate")
        if self.steps and not set(self.chosen_engines) & set(SAMPLERS):
            raise OptionError("steps counts sampler steps, so it needs the engine block or collapsed")
        if self.competition and ((self.threads or 1) > 1 or self.linked):
            raise OptionError("the competition's rules allow one thread on one host")
        cluster = self.coordinator, self.host_count, self.host_index
        if not self.distributed and 0 < cluster.count(None) < 3:
            raise OptionError("give the coordinator, the host count and the host index together")
        if self.host_count and (self.host_index or 0) >= self.host_count:
            raise OptionError("the host index counts from 0, and must be below the host count")

    @property
    def linked(self) -> bool:
        return self.distributed or self.coordinator is not None

    @property
    def chosen_engines(self) -> tuple[str, ...]:
        return tuple(self.engines or (("block", "propagate") if self.paper else ENGINES))


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Options) if entry.metadata}
