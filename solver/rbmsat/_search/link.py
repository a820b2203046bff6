"""Trades best models and bounds with the other hosts, through the store of `jax.distributed`.

It runs in a process of its own, because JAX aborts every process of a cluster when one is lost.
"""

import hashlib
import os
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax._src import distributed  # the store has no public name

from rbmsat._formula.formula import HARD, Formula
from rbmsat._formula.shared import Shared
from rbmsat._messages import Bound, Candidate, Job, Joined, Message

INTERVAL = 0.1
JOIN_SECONDS = 300
HEARTBEAT_SECONDS = 10  # without one, a host counts as lost
READ_MILLISECONDS = 10_000


def _fingerprint(formula: Formula) -> str:
    """Shows that two hosts have read the same formula; a bound for another one would be a wrong claim."""
    digest = hashlib.blake2b(digest_size=12)
    for table in (formula.literals, formula.starts, formula.weights):
        digest.update(table.data)
    return digest.hexdigest()


def _join(job: Job) -> Any:
    options = job.options
    os.environ["JAX_ENABLE_PREEMPTION_SERVICE"] = "false"
    jax.config.update("jax_enable_preemption_service", False)
    jax.distributed.initialize(
        options.coordinator,
        options.host_count,
        options.host_index,
        cluster_detection_method=None if options.distributed else "deactivate",
        coordinator_bind_address=options.coordinator,
        initialization_timeout=JOIN_SECONDS,
        heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
    )
    return distributed.global_state


def run_link(job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
    state = _join(job)
    store, own, fingerprint = state.client, f"rbmsat/state/{state.process_id}", _fingerprint(shared.formula)
    send(Joined(state.process_id, state.num_processes))
    posted, fetched = (HARD, -1), HARD
    while True:
        cost, bound = shared.cost, shared.bound
        if cost < min(posted[0], fetched):
            model = shared.model()
            cost = shared.formula.cost(model)  # the board may have been half written
            store.key_value_set_bytes(f"rbmsat/model/{state.process_id}", np.packbits(model).tobytes(), True)
        else:
            cost = posted[0]
        if (cost, bound) != posted:
            store.key_value_set(own, f"{fingerprint} {cost} {bound}", True)
            posted = cost, bound
        for key, value in store.key_value_dir_get("rbmsat/state/"):
            host, (theirs, their_cost, their_bound) = key.rpartition("/")[2], value.split()
            if theirs != fingerprint:
                raise ValueError(f"host {host} has read another formula")
            if int(their_cost) < min(shared.cost, fetched):
                packed = store.blocking_key_value_get_bytes(f"rbmsat/model/{host}", READ_MILLISECONDS)
                model = np.unpackbits(np.frombuffer(packed, np.uint8), count=shared.formula.variables)
                if (checked := shared.formula.cost(model)) < fetched:
                    fetched = checked
                    send(Candidate(f"host {host}", checked, packed))
            if int(their_bound) > bound:
                send(Bound(int(their_bound)))
        time.sleep(INTERVAL)
