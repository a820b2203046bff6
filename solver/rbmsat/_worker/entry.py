"""The entry of a worker process. It starts with the stop signals blocked: only the supervisor ends it."""

import gc
import os
from typing import NoReturn

from rbmsat._board import Board
from rbmsat._children import join_parent
from rbmsat._messages import Failed, Finished, Job, Message
from rbmsat._rbm import plugins


def main(supervisor: int) -> NoReturn:
    connection = join_parent(supervisor)
    gc.set_threshold(200_000)  # imports and clause lists make many objects and few cycles
    if plugins.cpu_only():
        plugins.hide()

    def send(message: Message) -> None:
        try:
            connection.send(message)
        except OSError:  # the supervisor is gone
            os._exit(0)

    try:
        job: Job = connection.recv()
        if job.device_only:
            plugins.start_early()
        if job.link:
            from rbmsat._worker.cluster import run_link

            run_link(job, Board(job.layout), send)
        else:
            from rbmsat._worker.loop import work

            work(job, Board(job.layout), send)
        send(Finished())
    except Exception as error:  # whatever it was, the supervisor reports it and starts another worker
        send(Failed.of(error))
    os._exit(0)
