"""The entry of a worker process. It starts with the stop signals blocked: only the supervisor ends it."""

import gc
import os
import pickle
from typing import NoReturn

from rbmsat._launch import end_with_parent
from rbmsat._messages import Failed, Finished, Job, Message
from rbmsat._rbm import plugins


def main(channel: int, supervisor: int) -> NoReturn:
    end_with_parent(supervisor)
    gc.set_threshold(200_000)  # imports and clause lists make many objects and few cycles
    if plugins.cpu_only():
        plugins.hide()
    pipe = os.fdopen(channel, "wb")

    def send(message: Message) -> None:
        try:
            pickle.dump(message, pipe)
            pipe.flush()
        except OSError:  # the supervisor is gone
            os._exit(0)

    try:
        job: Job = pickle.load(os.fdopen(0, "rb", closefd=False))
        from rbmsat._board import Shared

        if job.device_only:
            plugins.start_early()
        if job.link:
            from rbmsat._worker.cluster import run_link

            run_link(job, Shared(job.layout), send)
        elif job.task:
            from rbmsat._worker.tasks import run_task

            run_task(job, Shared(job.layout), send)
        elif job.layout.linear:
            from rbmsat._worker.constraints import run_encoded

            run_encoded(job, Shared(job.layout), send)
        else:
            from rbmsat._worker.loop import Worker

            Worker(job, Shared(job.layout), send).run()
        send(Finished())
    except Exception as error:  # whatever it was, the supervisor reports it and starts another worker
        send(Failed.of(error))
    os._exit(0)
