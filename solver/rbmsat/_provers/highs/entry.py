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
from rbmsat._provers.highs import (
    Branch,
    Ended,
    Load,
    Matrix,
    Multipliers,
    Relax,
    Reply,
    Request,
    Resolve,
    Solution,
    Vertex,
)

WATCH_INTERVAL = 0.5  # seconds
# A short search cannot repay the work that HiGHS does to keep a large tree small.
SHORT_SEARCH = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}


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


def _resolve(highs: Any, request: Resolve) -> Vertex:
    count = len(request.lower)
    highs.changeColsBounds(count, np.arange(count, dtype=np.int32), request.lower, request.upper)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return Vertex(np.zeros(0), np.zeros(0))
    solution = highs.getSolution()
    return Vertex(np.array(solution.col_value), np.array(solution.col_dual))


def _branch(request: Branch, reply: Callable[[Reply], None]) -> Ended:
    options = SHORT_SEARCH if request.seconds < np.inf else {}
    highs = _load(request.matrix, mip_rel_gap=0.0, random_seed=request.seed, time_limit=request.seconds, **options)
    count = len(request.matrix.costs)
    columns = np.arange(count, dtype=np.int32)
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    if request.start is not None:
        highs.setSolution(count, columns, request.start.astype(np.float64))
    last = request.start

    def found(solution: Any) -> None:
        nonlocal last
        values = np.clip(np.rint(solution), 0, request.matrix.upper).astype(np.int64)
        if last is None or not np.array_equal(values, last):
            reply(Solution(values))
        last = values

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.run()
    if (solution := highs.getSolution()).value_valid:
        found(solution.col_value)
    return Ended(highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit)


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
                case Load():
                    loaded = _load(request.matrix, random_seed=request.seed)
                case Resolve():
                    connection.send(_resolve(loaded, request))
                case Branch():
                    connection.send(_branch(request, connection.send))
    finally:
        os._exit(1)
