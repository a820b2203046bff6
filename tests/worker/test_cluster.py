"""Hosts trade models and bounds through a mock of their store."""

from dataclasses import replace

import pytest

from rbmsat import Status
from rbmsat._proofs.facts import Bound
from rbmsat._result import Basis
from rbmsat._worker.cluster import ClusterExchange
from stub_supervisor import CHOICE, bound, candidate, costing


@pytest.fixture
def supervisor(new_supervisor):
    return new_supervisor()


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
def hosts(new_supervisor):
    store, supervisors = Store(), [new_supervisor() for _ in range(3)]
    for index, supervisor in enumerate(supervisors):
        supervisor.link = ClusterExchange(store, index, supervisor.shared, supervisor.receive)
    return supervisors


def trade(hosts):
    for host in hosts:
        host.link.post()
    for host in hosts:
        host.link.fetch()


def test_hosts_prove_together(hosts):
    hosts[1].receive(bound(11))
    hosts[2].receive(candidate(11))
    trade(hosts)
    assert [host.verdict for host in hosts] == [(Status.OPTIMUM, 11, False)] * 3


@pytest.mark.parametrize("integer_proofs", [False, True])
def test_a_bound_from_floating_point_is_known_as_one_on_every_host(new_supervisor, integer_proofs):
    store, hosts = Store(), [new_supervisor(), new_supervisor()]
    for index, host in enumerate(hosts):
        host.link = ClusterExchange(store, index, host.shared, host.receive, integer_proofs)
    hosts[1].receive(Bound(11, Basis.FLOATING_POINT))
    trade(hosts)
    expected = (0, Basis.SIMPLIFICATION) if integer_proofs else (11, Basis.FLOATING_POINT)
    assert (hosts[0].incumbent.bound, hosts[0].incumbent.basis) == expected


def test_the_model_of_one_host_comes_before_the_bound_of_another(hosts):
    for host, message in zip(hosts, (candidate(12), bound(12), candidate(11)), strict=True):
        host.receive(message)
    trade(hosts)
    trade(hosts)
    assert (hosts[0].verdict, hosts[0].defects) == ((Status.SATISFIABLE, 11, True), 1)


def test_a_bound_does_not_leave_with_a_half_written_model(hosts):
    hosts[0].receive(candidate(12))
    hosts[1].receive(bound(12))
    hosts[1].shared.post(costing(14), 11)
    trade(hosts[:2])
    assert hosts[0].verdict == (Status.SATISFIABLE, 12, False)


def test_a_bound_that_its_host_has_withdrawn_is_believed_nowhere(hosts):
    hosts[1].receive(candidate(13), bound(12))
    trade(hosts)
    hosts[1].receive(bound(14))
    trade(hosts)
    hosts[0].receive(candidate(12))
    assert hosts[0].verdict == (Status.SATISFIABLE, 12, True)


def test_a_withdrawn_bound_is_no_refutation(hosts):
    hosts[1].receive(bound(12))
    trade(hosts)
    hosts[1].receive(replace(candidate(11), cost=13))
    trade(hosts)
    assert hosts[0].incumbent.status == Status.UNKNOWN


def test_hosts_with_other_weights_trade_nothing(new_supervisor):
    store, supervisors = Store(), [new_supervisor(), new_supervisor(replace(CHOICE, soft=[(20, []), *CHOICE.soft[1:]]))]
    links = [
        ClusterExchange(store, index, supervisor.shared, supervisor.receive)
        for index, supervisor in enumerate(supervisors)
    ]
    supervisors[1].receive(bound(21))
    links[1].post()
    with pytest.raises(ValueError, match="host 1 has read another formula"):
        links[0].fetch()
    assert not supervisors[0].claims
