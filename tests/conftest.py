import faulthandler
import os
import sys

import jax
import pytest

from rbmsat._certificates.checker import INSTALLATION, find_veripb
from stub_supervisor import CHOICE, StubSupervisor

NO_VERIPB = f"VeriPB is missing; get it by: {INSTALLATION}"

# Only in this process: the command's workers see one CPU device unless a test asks for more.
jax.config.update("jax_num_cpu_devices", 8)
jax.config.update("jax_platforms", "cpu")


@pytest.fixture
def one_device(monkeypatch):
    monkeypatch.setattr("rbmsat._rbm.samplers.devices.start", lambda _: jax.devices()[:1])


@pytest.fixture
def veripb():
    """The path of the checker. CI sets REQUIRE_VERIPB, so that no test of certificates is skipped there."""
    if not find_veripb():
        (pytest.fail if os.environ.get("REQUIRE_VERIPB") else pytest.skip)(NO_VERIPB)
    return find_veripb()


def pytest_terminal_summary(terminalreporter):
    if skipped := sum(NO_VERIPB in str(report.longrepr) for report in terminalreporter.stats.get("skipped", ())):
        terminalreporter.write_line(f"{skipped} tests of certificates were skipped: {NO_VERIPB}")


@pytest.fixture
def watchdog():
    """Ends the process if the test hangs: no exception can reach into a loop of C++."""
    faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def new_supervisor():
    supervisors = []
    yield lambda problem=CHOICE: supervisors.append(StubSupervisor(problem)) or supervisors[-1]
    for supervisor in supervisors:
        supervisor.board.close()
