"""Trades best models with the other hosts, through the store of `jax.distributed`.

Whoever reaches the port can write to that store. A model can be checked and a bound cannot, so no bound is traded.
It runs in a process of its own, because JAX aborts every process of a cluster when one is lost.
"""

import os
import time
from collections.abc import Callable
from typing import Any

import jax
from jax._src import clusters, distributed  # the detection of a cluster and the store have no public names

from rbmsat._board import Board
from rbmsat._messages import Candidate, Job, Joined, Message, pack, unpack
from rbmsat._options import Options
from rbmsat._problem.formula import HARD

INTERVAL = 0.1
JOIN_SECONDS = 300
HEARTBEAT_SECONDS = 10  # without one, a host counts as lost
READ_MILLISECONDS = 10_000


def _place(options: Options) -> tuple[str | None, int | None, int | None]:
    """The coordinator's address, the count of hosts and this one's index.

    Left to detect them as it starts, JAX would listen on every interface.
    """
    address = options.coordinator or os.environ.get("JAX_COORDINATOR_ADDRESS")
    given = address, options.host_count, options.host_index
    if None not in given:
        return given
    detected = clusters.ClusterEnv.auto_detect_unset_distributed_params(
        *given, local_device_ids=None, cluster_detection_method=None, initialization_timeout=JOIN_SECONDS
    )
    return detected[:3]


def _join(options: Options) -> Any:
    os.environ["JAX_ENABLE_PREEMPTION_SERVICE"] = "false"
    jax.config.update("jax_enable_preemption_service", False)
    address, count, index = _place(options)
    jax.distributed.initialize(
        address,
        count,
        index,
        cluster_detection_method="deactivate",
        coordinator_bind_address=address,
        initialization_timeout=JOIN_SECONDS,
        heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
    )
    return distributed.global_state


class ClusterExchange:
    """A host's state is its formula's fingerprint and a cost, which only says whether its model is worth reading."""

    def __init__(self, store: Any, host: int, board: Board, send: Callable[[Message], None]) -> None:
        self._store, self._host, self._board, self._send = store, host, board, send
        self._fingerprint = board.fingerprint()
        self._posted = HARD  # the best cost that the store was given
        self._fetched = HARD  # and the best that the supervisor was sent

    def post(self) -> None:
        best = self._board.cost
        if best >= min(self._posted, self._fetched):
            return
        model = self._board.model()
        cost = self._board.problem.cost(model)
        if cost > best:  # the board was half written
            return
        self._store.key_value_set_bytes(f"rbmsat/model/{self._host}", pack(model), True)
        self._store.key_value_set(f"rbmsat/state/{self._host}", f"{self._fingerprint} {cost}", True)
        self._posted = cost

    def fetch(self) -> None:
        for key, state in self._store.key_value_dir_get("rbmsat/state/"):
            host = key.rpartition("/")[2]
            fingerprint, cost = state.split()
            if fingerprint != self._fingerprint:
                raise ValueError(f"host {host} has read another formula")
            if int(cost) < min(self._board.cost, self._fetched):
                self._fetch_model(host)

    def _fetch_model(self, host: str) -> None:
        problem = self._board.problem
        packed = self._store.blocking_key_value_get_bytes(f"rbmsat/model/{host}", READ_MILLISECONDS)
        cost = problem.cost(unpack(packed, problem))
        if cost < self._fetched:
            self._fetched = cost
            self._send(Candidate(f"host {host}", cost, packed))


def run_link(job: Job, board: Board, send: Callable[[Message], None]) -> None:
    state = _join(job.options)
    exchange = ClusterExchange(state.client, state.process_id, board, send)
    send(Joined(state.process_id, state.num_processes))
    while True:
        exchange.post()
        exchange.fetch()
        time.sleep(INTERVAL)
