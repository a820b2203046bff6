"""The entry of the process of HiGHS. It answers one request after another."""

import contextlib
import os
import queue
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import highspy
import numpy as np

from rbmsat._children import join_parent
from rbmsat._provers.highs import Branch, Ended, Matrix, Multipliers, Progress, Relax, Reply, Request, Solution

WATCH_INTERVAL = 0.5  # seconds


def _load(matrix: Matrix, **options: object) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    count, rows = len(matrix.costs), len(matrix.least)
    starts, columns = matrix.starts[:-1].astype(np.int32), matrix.columns.astype(np.int32)
    statuses = (
        highs.addVars(count, np.zeros(count), matrix.upper),
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), matrix.costs),
        highs.addRows(rows, matrix.least, matrix.most, len(columns), starts, columns, matrix.factors),
    )
    if highspy.HighsStatus.kError in statuses:
        raise ValueError("HiGHS has refused the program")
    return highs


def _relax(request: Relax) -> Multipliers:
    highs = _load(request.matrix)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Multipliers(np.array(highs.getDualRay()[2]), is_ray=True)
    return Multipliers(np.array(highs.getSolution().row_dual), is_ray=False)


def _branch(request: Branch, requests: "queue.SimpleQueue[Request]", reply: Callable[[Reply], None]) -> Ended:
    highs = _load(request.matrix, objective_bound=request.most, mip_rel_gap=0.0, random_seed=request.seed)
    count, reported = len(request.matrix.costs), -np.inf
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))

    def found(values: Any) -> None:
        reply(Solution(np.clip(np.rint(values), 0, request.matrix.upper).astype(np.int64)))

    def report(event: Any) -> None:
        nonlocal reported
        if event.data_out.mip_dual_bound > reported + 0.05:
            reply(Progress(reported := event.data_out.mip_dual_bound))

    def take_solution(event: Any) -> None:
        while not requests.empty() and isinstance(offered := requests.get(), Solution):
            event.data_in.setSolution(offered.values.astype(np.float64))

    highs.cbMipInterrupt.subscribe(report)
    highs.cbMipUserSolution.subscribe(take_solution)
    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.run()
    if (solution := highs.getSolution()).value_valid:
        found(solution.col_value)
    return Ended()


def _is_stopped(pid: int) -> bool:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/stat") as stat:
        return stat.read().rpartition(") ")[2].startswith("T")
    return False


def _listen(connection: Connection, requests: "queue.SimpleQueue[Request]", parent: int) -> NoReturn:
    """On a thread, so that a sender never waits for HiGHS. Ctrl-Z does not reach this process, so it follows."""
    try:
        while True:
            if connection.poll(WATCH_INTERVAL):
                requests.put(connection.recv())
            elif _is_stopped(parent):
                os.kill(os.getpid(), signal.SIGSTOP)
    finally:
        os._exit(0)


def main(parent: int) -> NoReturn:
    connection = join_parent(parent)
    requests = queue.SimpleQueue[Request]()
    threading.Thread(target=_listen, args=(connection, requests, parent), daemon=True).start()
    connection.send(None)
    try:
        while True:
            match request := requests.get():
                case Relax():
                    connection.send(_relax(request))
                case Branch():
                    connection.send(_branch(request, requests, connection.send))
    finally:
        os._exit(1)
