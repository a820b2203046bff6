"""Hosts trade models through a mock of their store."""

from dataclasses import replace

import numpy as np
import pytest

from rbmsat import Status
from rbmsat._provers.facts import Refutation
from rbmsat._result import Basis
from rbmsat._worker.cluster import ClusterExchange
from stub_supervisor import CHOICE, bound, candidate, costing


class Store(dict):
    """What the link uses of the store of `jax.distributed`."""

    def key_value_set(self, key, value, _):
        self[key] = value

    key_value_set_bytes = key_value_set

    def blocking_key_value_get_bytes(self, key, _):
        return self[key]

    def key_value_dir_get(self, folder):
        return sorted(entry for entry in self.items() if entry[0].startswith(folder))


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def hosts(new_supervisor, store):
    supervisors = [new_supervisor() for _ in range(3)]
    for index, supervisor in enumerate(supervisors):
        supervisor.link = ClusterExchange(store, index, supervisor.board, supervisor.receive)
    return supervisors


def trade(hosts):
    for host in hosts:
        host.link.post()
    for host in hosts:
        host.link.fetch()


def test_the_best_model_reaches_every_host_and_each_proves_for_itself(hosts):
    hosts[0].receive(candidate(13))
    hosts[1].receive(bound(11))
    hosts[2].receive(candidate(11))
    trade(hosts)
    assert [host.board.cost for host in hosts] == [11] * 3
    assert [host.incumbent.status for host in hosts] == [Status.SATISFIABLE, Status.OPTIMUM, Status.SATISFIABLE]


@pytest.mark.parametrize("claim", [bound(12), Refutation(Basis.CORES)])
def test_a_false_bound_stays_on_its_host(hosts, claim):
    hosts[1].receive(claim)
    hosts[0].receive(candidate(12))
    trade(hosts)
    assert (hosts[0].verdict, hosts[0].incumbent.bound) == ((Status.SATISFIABLE, 12, False), 0)


@pytest.mark.parametrize(("model", "cost"), [(np.zeros(5, np.uint8), 13), (costing(14), 13), (costing(12), 12)])
def test_a_model_in_the_store_counts_for_what_it_costs(hosts, store, model, cost):
    hosts[0].receive(candidate(13))
    hosts[0].link.post()
    fingerprint, _ = store["rbmsat/state/0"].split()
    store["rbmsat/state/7"] = f"{fingerprint} 0"
    store["rbmsat/model/7"] = np.packbits(model).tobytes()
    hosts[0].link.fetch()
    assert hosts[0].verdict == (Status.SATISFIABLE, cost, False)


def test_a_half_written_model_does_not_leave(hosts, store):
    hosts[1].board.post(costing(14), 11)
    hosts[1].link.post()
    assert not store


def test_hosts_with_other_weights_trade_nothing(new_supervisor):
    store, supervisors = Store(), [new_supervisor(), new_supervisor(replace(CHOICE, soft=[(20, []), *CHOICE.soft[1:]]))]
    links = [
        ClusterExchange(store, index, supervisor.board, supervisor.receive)
        for index, supervisor in enumerate(supervisors)
    ]
    supervisors[1].receive(replace(candidate(11), cost=21))
    links[1].post()
    with pytest.raises(ValueError, match="host 1 has read another formula"):
        links[0].fetch()
    assert not supervisors[0].claims
