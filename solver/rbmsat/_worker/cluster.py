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

from rbmsat._formula.formula import HARD
from rbmsat._messages import Candidate, Contradiction, Job, Joined, Message
from rbmsat._proofs.facts import Bound, Refutation
from rbmsat._result import Basis
from rbmsat._shared_memory import Shared

INTERVAL = 0.1
JOIN_SECONDS = 300
HEARTBEAT_SECONDS = 10  # without one, a host counts as lost
READ_MILLISECONDS = 10_000


def _fingerprint(shared: Shared) -> str:
    """Shows that two hosts have read the same formula; a bound for another one would be a wrong claim."""
    digest, formula = hashlib.blake2b(shared.linear_bytes, digest_size=12), shared.formula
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


class ClusterExchange:
    """A supervisor ends the run when a bound meets its best cost, so in both directions models go before bounds."""

    def __init__(
        self, store: Any, host: int, shared: Shared, send: Callable[[Message], None], integer_proofs: bool = False
    ) -> None:
        self._integer_proofs = integer_proofs
        self._store, self._host, self._shared, self._send = store, host, shared, send
        self._fingerprint = _fingerprint(shared)
        self._posted = HARD, -1  # a cost and a bound
        self._fetched, self._forwarded = HARD, 0  # the best cost and bound that the supervisor was sent
        self._bounds: dict[str, tuple[int, Basis]] = {}  # the last of each host
        self._withdrawn = False  # a bound has fallen, as one does when its host finds it false

    def post(self) -> None:
        shared = self._shared
        bound = shared.bound  # before the cost, so that the model is no older
        basis, cost = shared.basis, self._posted[0]
        if (best := shared.cost) < min(cost, self._fetched):
            model = shared.model()
            if (cost := shared.problem.cost(model)) > best:  # the board was half written
                return
            self._store.key_value_set_bytes(f"rbmsat/model/{self._host}", np.packbits(model).tobytes(), True)
        if (cost, bound) != self._posted:
            self._store.key_value_set(
                f"rbmsat/state/{self._host}", f"{self._fingerprint} {cost} {bound} {basis.name}", True
            )
            self._posted = cost, bound

    def fetch(self) -> None:
        for key, value in self._store.key_value_dir_get("rbmsat/state/"):
            host, (fingerprint, cost, bound, basis) = key.rpartition("/")[2], value.split()
            if fingerprint != self._fingerprint:
                raise ValueError(f"host {host} has read another formula")
            if int(cost) < min(self._shared.cost, self._fetched):
                self._fetch_model(host)
            if host in self._bounds and int(bound) < self._bounds[host][0] and not self._withdrawn:
                self._withdrawn = True
                self._send(Contradiction(f"host {host} has withdrawn a bound"))
            if not (self._integer_proofs and Basis[basis] is Basis.FLOATING_POINT):
                self._bounds[host] = int(bound), Basis[basis]
        if self._bounds and not self._withdrawn:
            self._forward(*max(self._bounds.values()))

    def _fetch_model(self, host: str) -> None:
        problem = self._shared.problem
        packed = self._store.blocking_key_value_get_bytes(f"rbmsat/model/{host}", READ_MILLISECONDS)
        cost = problem.cost(np.unpackbits(np.frombuffer(packed, np.uint8), count=problem.formula.variables))
        if cost < self._fetched:
            self._fetched = cost
            self._send(Candidate(f"host {host}", cost, packed))

    def _forward(self, bound: int, basis: Basis) -> None:
        if bound > self._forwarded:
            self._forwarded = bound
            self._send(Bound(bound, basis) if bound < HARD else Refutation(basis))


def run_link(job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
    state = _join(job)
    exchange = ClusterExchange(state.client, state.process_id, shared, send, job.options.integer_proofs)
    send(Joined(state.process_id, state.num_processes))
    while True:
        exchange.post()
        exchange.fetch()
        time.sleep(INTERVAL)
