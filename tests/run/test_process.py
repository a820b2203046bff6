"""The end of a worker process."""

from unittest import mock

from rbmsat._run.process import WorkerProcess


def test_a_worker_is_killed_before_its_children_so_that_it_cannot_report_their_end():
    processes = mock.Mock()
    WorkerProcess.kill(mock.Mock(_process=processes.worker, _children=[processes.child]))
    assert processes.mock_calls == [mock.call.worker.kill(), mock.call.child.kill()]
