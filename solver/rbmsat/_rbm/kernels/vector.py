"""The CPU sweeps of `collapsed`: kernels of `solver/native/sweep/`, and their tables. They do not need JAX.

A sweep changes the arrays of one group of chains in place. `Group` in sweeps.hpp names them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, Formula, offsets, spans
from rbmsat._rbm.kernels.sweep import GROUP, flip_noise, gumbel_noise
from rbmsat._rbm.kernels.term_groups import clause_terms, gain_terms
from rbmsat._rbm.model.energy import Energy
from rbmsat._reductions.circuit import Circuit

KERNELS = _native.sweeps()
INSTRUCTION_SETS = tuple(KERNELS)  # those of this processor, the widest first
MOST_REPAIRS = 12  # kMostRepairs in sweeps.hpp
HostSweep = Callable[[dict[str, Any]], None]


def _tables(energy: Energy) -> dict[str, Any]:
    tables = dict(zip(("clause_terms", "group_counts", "clause_items"), clause_terms(energy), strict=True))
    tables |= gain_terms(energy)._asdict()
    words = 2 * energy.formula.variables + len(tables["occurrences"]) + tables["long_clauses"]
    return tables | {"flip_noise": flip_noise(GROUP), "words": np.zeros(words, np.uint32)}


def collapsed_sweep(energy: Energy, instruction_set: str = INSTRUCTION_SETS[0]) -> HostSweep:
    tables = _tables(energy)
    tables |= {"sampled": energy.formula.variables, "occurrence_count": len(tables["occurrences"])}
    return partial(KERNELS[instruction_set]["collapsed"], tables)


def _in_fours(circuit: Circuit) -> tuple[Array, Array]:
    """The inputs of each definition, repeated up to a multiple of four, and where they start."""
    literals, starts = circuit.operands
    lengths = np.diff(starts)
    padded = -(-lengths // 4) * 4
    places = spans(np.zeros_like(padded), padded) % np.repeat(lengths, padded)
    return literals[places + np.repeat(starts[:-1], padded)], offsets(padded)


def _readers(circuit: Circuit) -> tuple[Array, Array]:
    """The definitions that read each variable, as `Reader` in sweeps.hpp has them, and where they start."""
    literals, firsts = circuit.operands
    readers, starts = Formula(circuit.rest.variables, literals & ~1, firsts, circuit.paired).occurrences
    rows, bits = np.divmod(readers.astype(np.uint64) + circuit.inputs, 64)
    is_new = np.diff(rows, prepend=~rows[:1]) != 0
    is_new[starts[starts < len(rows)]] = True
    return np.stack([rows[is_new], np.bitwise_or.reduceat(1 << bits, np.flatnonzero(is_new))], 1), offsets(is_new)[
        starts[0::2]
    ]


def structured_sweep(
    circuit: Circuit, energy: Energy, instruction_set: str = INSTRUCTION_SETS[0]
) -> tuple[HostSweep, Array]:
    """Also returns the words in which a sweep leaves the values of all literals. The soft clauses must come first."""
    tables, rest, defined = _tables(energy), circuit.rest, len(circuit.paired)
    readers, reader_starts = _readers(circuit)
    visits, groups, (inputs, input_starts) = tables["visits"], tables["term_groups"], _in_fours(circuit)
    first_groups = offsets(visits[:, 1] + visits[:, 2])[:-1]
    nodes = np.zeros((rest.variables, 8), np.int32)  # Node in sweeps.hpp
    nodes[visits[:, 0], 0], nodes[visits[:, 0], 1] = first_groups, offsets(groups[:, 0] * groups[:, 1])[first_groups]
    nodes[:, 2], nodes[:, 3] = reader_starts[:-1], reader_starts[1:]
    nodes[visits[:, 0], 4:] = visits[:, [1, 2, 4, 5]]

    sizes, soft = np.diff(circuit.firsts), int(np.count_nonzero(~rest.hard))
    hard_clauses, hard_starts = rest.select(rest.hard).occurrences
    levels = np.pad(circuit.levels + 1, (circuit.inputs, 0))
    whole_numbers = {
        "decisions": np.stack([circuit.kinds, circuit.firsts[:-1], sizes], 1),
        "decision_of": np.repeat(np.arange(len(sizes)), sizes),
        "input_starts": np.pad(input_starts + np.append(circuit.paired, False), (circuit.inputs, 0)),
        "clause_starts": rest.starts,
        "hard_clauses": hard_clauses + soft,
        "hard_starts": hard_starts,
        "level_ends": np.searchsorted(levels, levels, "right"),
    }
    tables |= {name: table.astype(np.int32) for name, table in whole_numbers.items()}
    tables |= {"nodes": nodes, "inputs": inputs, "literals": rest.literals, "gumbel_noise": gumbel_noise(GROUP)}
    tables |= {"sampled": circuit.inputs, "variables": rest.variables, "soft_clauses": soft, "readers": readers}
    tables |= {
        "waiting": np.zeros(rest.variables // 64 + 1, np.uint64),
        "busy": np.zeros(rest.variables // 64**2 + 1, np.uint64),
        "touched": np.zeros(len(sizes), np.uint32),
        # In each round of a move every definition can change, and in every lane one decision.
        "log": np.empty((MOST_REPAIRS + 1) * (defined + GROUP * (sizes.max() + 1)), np.uint64),
    }
    return partial(KERNELS[instruction_set]["structured"], tables), tables["words"]


def structured_call(
    bits: Array, order: Array, seed: int, width: int, beta: float, penalty: float, repairs: int
) -> dict[str, Any]:
    """What a structured sweep takes, with room for what it gives. `Structured` in sweeps.hpp explains the names."""
    call: dict[str, Any] = {name: np.full(GROUP, np.inf, np.float32) for name in ("cost", "broken", "best_cost")}
    call |= {"bits": bits, "best_bits": bits.copy(), "order": order, "beta": np.full(GROUP, beta, np.float32)}
    call |= {"descent": np.zeros(1, np.float32), "rises": np.zeros(2**10, np.int32)}
    return call | {"steps": len(order), "seed": seed, "width": width, "penalty": float(penalty), "repairs": repairs}
