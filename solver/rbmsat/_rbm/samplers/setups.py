"""Which kernels can sample a formula on the devices that are there, and with how many chains in their memory."""

from dataclasses import dataclass
from typing import Any

from rbmsat._rbm.kernels import block, collapsed
from rbmsat._rbm.kernels.sliced import flips
from rbmsat._rbm.kernels.sliced.program import card_of
from rbmsat._rbm.kernels.sliced.terms import choose_arity
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import devices

ACCELERATOR_CHAINS = 1024  # a device: enough to fill one, as far as memory allows
MATMUL_ENTRIES = 2**28  # the largest one-hot matrix that is worth timing
# Bytes for each literal: of the tables, and in each chain. Rough upper figures, temporaries included.
_FOOTPRINT = {"vector": (90, 0), "sliced": (60, 0), "gather": (70, 6), "matmul": (70, 12)}
_TILE_BYTES = 90  # for each literal, of the gather kernel of `collapsed`, whose chains keep nothing for a short clause


@dataclass(frozen=True)
class Setup:
    kernel: str
    chains: int  # in all
    split_clauses: bool = False  # whether the devices share the clauses, and not the chains


def _literal_bytes(machine: Machine | None, kernel: str) -> tuple[int, int]:
    return (_TILE_BYTES, 0) if kernel == "gather" and not machine else _FOOTPRINT[kernel]


def _footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    """Bytes on one device."""
    fixed, each = _literal_bytes(machine, kernel)
    variables = (machine or energy.formula).variables
    need = len(energy.formula.literals) * (fixed + each * chains) + variables * chains * (24 if machine else 3)
    if kernel == "matmul" and machine:
        need += block.matmul_bytes(machine, chains)
    if kernel == "gather" and not machine:
        need += chains * collapsed.gather_chain_bytes(energy)
    if kernel == "sliced":
        need += chains * choose_arity(energy.formula)[1] // 4  # the links, with their padding
    return need


def _main_footprint(energy: Energy, machine: Machine | None, kernel: str, chains: int) -> float:
    """Bytes of main memory, beside accelerators: the tables as they are built, and its copies of all chains."""
    variables = (machine or energy.formula).variables
    tables = len(energy.formula.literals) * _literal_bytes(machine, kernel)[0]
    return tables + variables * chains * (9 if machine else 1)


def setups(
    energy: Energy, machine: Machine | None, found: list[Any], kernel: str, chains: int | None, memory: float
) -> list[Setup]:
    """The ways to sample that fit: each kernel that may be used, with as many of the chains as it can hold.

    `memory` is main memory. An accelerator states its own.
    """
    on_cpu, count = not devices.is_accelerator(found[0]), len(found)
    each = memory / count if on_cpu else 0.8 * (found[0].memory_stats() or {}).get("bytes_limit", memory)

    def main_holds(name: str, chains: int) -> bool:
        return on_cpu or _main_footprint(energy, machine, name, chains) <= memory

    def fitting(name: str) -> list[Setup]:
        if name == "matmul" and not (machine and machine.variables * len(energy.formula.literals) <= MATMUL_ENTRIES):
            return []
        if name == "sliced" and (machine or not (on_cpu or devices.runs_sliced(found[0]))):
            return []
        usual = GROUP if on_cpu else ACCELERATOR_CHAINS
        if name == "sliced":
            usual = flips.default_chains(energy.formula, card_of(found[0]))
        groups = -(-(chains or usual) // GROUP)
        while groups:
            if _footprint(energy, machine, name, groups * GROUP) <= each and main_holds(name, groups * GROUP * count):
                return [Setup(name, groups * GROUP * count)]
            groups //= 2
        return []

    if kernel == "auto":
        fit = fitting("vector") if on_cpu else fitting("sliced") or fitting("gather") + fitting("matmul")
    else:
        fit = fitting(kernel) or (fitting("gather") if kernel in ("matmul", "sliced") else [])
    if not fit and _footprint(energy, machine, "gather", GROUP) <= each * count and main_holds("gather", GROUP):
        fit.append(Setup("gather", GROUP, split_clauses=True))
    return fit
