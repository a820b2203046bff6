"""From messages to the verdict."""

from dataclasses import replace
from unittest.mock import Mock

import pytest

from rbmsat import Status
from rbmsat._api.call import ApiCall
from rbmsat._messages import Contradiction
from rbmsat._options import Options
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Refutation
from rbmsat._result import Basis
from rbmsat._run.solver import Solver
from stub_supervisor import CHOICE, bound, candidate


@pytest.fixture
def supervisor(new_supervisor):
    return new_supervisor()


@pytest.fixture
def run_supervisor(monkeypatch):
    """Runs the real supervisor on CHOICE, with a worker that has already said everything and ended.

    After a defect, and only then, new workers must start that do without proofs.
    """

    def run_supervisor(*messages):
        def start(job, deliver, *_):
            jobs.append(job)
            for message in messages if job.proves else ():
                deliver(Mock(job=job), message)
            return Mock(busy=False)

        jobs, call, solver = [], ApiCall(Options(engines=["sat"])), Solver(CHOICE.stated())
        monkeypatch.setattr("rbmsat._run.round.WorkerGroup", start)
        monkeypatch.setattr("rbmsat._run.round.LAST_MESSAGES", 60)
        solver.optimise(call)
        board = solver._round.claims.board.cost, solver._round.claims.board.bound
        solver.close()
        assert board[0] == (call.incumbent.cost or HARD)
        assert board[1] in (call.incumbent.bound, HARD)
        defects = sum(note.startswith("defect") for note in call.log)
        assert [job.proves for job in jobs] == [True] + [False] * defects
        return call.incumbent.status, *board, defects

    return run_supervisor


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([], (Status.UNKNOWN, HARD, 0, 0)),
        ([bound(11)], (Status.UNKNOWN, HARD, 11, 0)),
        ([Refutation(Basis.SAT_SOLVER)], (Status.UNSATISFIABLE, HARD, HARD, 0)),
        ([candidate(12), bound(11), bound(10), candidate(13)], (Status.SATISFIABLE, 12, 11, 0)),
        ([candidate(12), bound(11), candidate(11)], (Status.OPTIMUM, 11, 11, 0)),
        ([candidate(12), bound(12), candidate(11)], (Status.SATISFIABLE, 11, 0, 1)),
        ([candidate(12), bound(12), bound(13)], (Status.SATISFIABLE, 12, 0, 1)),
        ([candidate(12), bound(13), bound(12)], (Status.SATISFIABLE, 12, 0, 1)),
        ([Contradiction("a model is lost"), bound(11)], (Status.UNKNOWN, HARD, 0, 1)),
        ([bound(13), candidate(12), bound(12)], (Status.SATISFIABLE, 12, 0, 1)),
        ([Refutation(Basis.SAT_SOLVER), candidate(12)], (Status.SATISFIABLE, 12, 0, 1)),
        ([bound(12), replace(candidate(11), cost=13), candidate(12)], (Status.SATISFIABLE, 12, 0, 1)),
    ],
)
def test_the_supervisor_weighs_every_message_that_has_arrived(run_supervisor, messages, expected):
    assert run_supervisor(*messages) == expected
