"""The driver on several devices: each takes some of the chains, or some of the clauses."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import Sweep
from rbmsat._rbm.samplers.driver import dispatch
from rbmsat._rbm.samplers.plan import Chains, Plan, Report

Placed = tuple[Callable[..., tuple[Chains, Report]], Any]  # a jitted driver, and its tables on the devices
_WHOLE, _SPLIT = PartitionSpec(), PartitionSpec(xla.DEVICES)


def sharding(devices: list[Any], split: bool) -> Any:
    """Of an array with a first axis of groups, or of one that every device has whole."""
    if len(devices) == 1:
        return devices[0]
    return NamedSharding(Mesh(np.array(devices), (xla.DEVICES,)), _SPLIT if split else _WHOLE)


def _place(
    body: Callable[..., Any], tables: Any, devices: list[Any], of_tables: PartitionSpec, of_chains: PartitionSpec
) -> Placed:
    mesh = Mesh(np.array(devices), (xla.DEVICES,))
    inputs = of_tables, of_chains, _WHOLE
    outputs = of_chains, Report(of_chains, of_chains, of_chains, of_chains, _WHOLE)
    mapped = jax.shard_map(body, mesh=mesh, in_specs=inputs, out_specs=outputs, check_vma=False)
    program = jax.jit(mapped, in_shardings=tuple(NamedSharding(mesh, spec) for spec in inputs))
    return program, jax.device_put(tables, NamedSharding(mesh, of_tables))


def over_chains(sweep: Sweep, devices: list[Any]) -> Placed:
    """Every device holds the formula and its own ladders. They meet only between dispatches."""
    if len(devices) == 1:
        program = jax.jit(partial(dispatch, sweep.advance), compiler_options=sweep.compiler_options)
        return program, jax.device_put(sweep.tables, devices[0])

    def body(tables: Any, chains: Chains, plan: Plan) -> tuple[Chains, Report]:
        key = xla.fold(plan.key, jax.lax.axis_index(xla.DEVICES))
        chains, report = dispatch(sweep.advance, tables, chains, plan._replace(key=key))
        return chains, report._replace(acceptance=jax.lax.pmean(report.acceptance, xla.DEVICES))

    return _place(body, sweep.tables, devices, _WHOLE, _SPLIT)


def over_clauses(sweep: Sweep, devices: list[Any]) -> Placed:
    """Every device holds all chains and its own clauses. The sweep sums their logits across devices.

    All devices draw the same noise for the variables, so their copies of the chains stay equal.
    """

    def body(tables: Any, chains: Chains, plan: Plan) -> tuple[Chains, Report]:
        return dispatch(sweep.advance, jax.tree.map(lambda table: table[0], tables), chains, plan)

    return _place(body, sweep.tables, devices, _SPLIT, _WHOLE)
