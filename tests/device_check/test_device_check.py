"""`rbmsat --check-device` passes a sound kernel, and no faulty one."""

import pytest

from helpers import EXAMPLE, run
from rbmsat._device_check import entry, measure
from rbmsat._options import Options
from rbmsat._rbm.samplers import devices, host

QUICK = Options(engines=["collapsed"], kernel="vector")


@pytest.fixture
def untimed(monkeypatch, one_device):
    monkeypatch.setattr(measure, "speed", lambda *_: measure.Speed(1e6, 32))


def test_the_command_checks_the_chosen_kernel():
    result = run("--check-device", "--engines", "collapsed", "--kernel", "vector", "--chains", "64")
    device, _, row = result.stdout.splitlines()
    sampler, kernel, chains, distance, limit, _, rate, verdict = row.split()
    assert (result.returncode, result.stderr, device) == (0, "", "device cpu x 1")
    assert (sampler, kernel, chains, verdict) == ("collapsed", "vector", "64", "ok")
    assert 0 < float(distance) < float(limit)
    assert rate.replace(",", "").isdecimal()


@pytest.mark.parametrize("words", [[], ["--check-device", EXAMPLE], ["--check-device", "--engines", "local"]])
def test_bad_usage_exits_with_2(words):
    result = run(*words)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)


@pytest.mark.parametrize(("beta", "cost"), [(1.05, 1), (1, 1.001)])
def test_a_slightly_wrong_temperature_or_cost_fails(monkeypatch, capsys, untimed, beta, cost):
    dispatch = host.dispatch

    def faulty(sweep, chains, plan):
        chains, report = dispatch(sweep, chains, plan._replace(ladder=plan.ladder * beta))
        return chains, report._replace(cost=report.cost * cost)

    monkeypatch.setattr(host, "dispatch", faulty)
    assert not entry.check(QUICK)
    assert capsys.readouterr().out.endswith("WRONG\n")


def test_a_kernel_that_raises_is_reported_and_the_others_are_tried(monkeypatch, capsys, untimed):
    def accuracy(subject, _):
        if subject.kernel == "gather":
            raise RuntimeError("no compiler")
        return measure.Accuracy(0, 1, 0)

    monkeypatch.setattr(measure, "accuracy", accuracy)
    assert not entry.check(Options(engines=["collapsed"]))
    gather, vector = capsys.readouterr().out.splitlines()[2:]
    assert gather.endswith("FAILED: RuntimeError: no compiler")
    assert vector.endswith("ok")


def test_the_cpu_does_not_pass_for_an_accelerator_that_failed_to_start(monkeypatch, capsys, untimed):
    monkeypatch.setattr(measure, "accuracy", lambda *_: measure.Accuracy(0, 1, 0))
    assert entry.check(QUICK)
    monkeypatch.setattr(devices, "start", lambda note: note("no driver") or devices.cpu())
    assert not entry.check(QUICK)
    assert "no driver" in capsys.readouterr().out
