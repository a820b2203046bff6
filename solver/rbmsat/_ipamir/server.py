"""The server's two threads. One solves. The other listens, so that a stop and the host's end are heard in a search."""

import contextlib
import ctypes
import os
import queue
import select
import socket
import threading
from collections.abc import Iterator
from typing import NoReturn

from rbmsat._errors import RbmSatError, printable
from rbmsat._ipamir.messages import Request, receive, reply
from rbmsat._ipamir.session import QuietCall, Session
from rbmsat._messages import Failed

ERROR = 40
HOST_SECONDS = 0.5  # between looks at the host. Its end closes the socket at once, unless a fork of it has a copy
_present_cpu = ctypes.CDLL(None).sched_getcpu


@contextlib.contextmanager
def _on_one_cpu() -> Iterator[None]:
    """Workers inherit it. Between calls the system can choose again, so that several hosts drift apart."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {_present_cpu()})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


class Server:
    def __init__(self, host: int) -> None:
        self._host = host
        self._link = socket.socket(fileno=0)
        self._requests = queue.SimpleQueue[tuple[Request, QuietCall]]()

    def _listen(self) -> None:
        """A stop that comes too late is for the last call, which is over, so it cannot harm the next."""
        call = QuietCall()
        try:
            while os.getppid() == self._host:
                if not select.select([self._link], [], [], HOST_SECONDS)[0]:
                    continue
                request = receive(self._link)
                if request is None:
                    call.clock.stop()
                else:
                    call = QuietCall()
                    self._requests.put((request, call))
        except (EOFError, ConnectionError):
            pass
        except Exception as error:
            self._fail(error)
        os._exit(0)  # the workers end with their parent

    def _fail(self, error: Exception) -> NoReturn:
        cause = printable(str(error)) if isinstance(error, RbmSatError) else Failed.of(error).cause
        with contextlib.suppress(OSError):
            os.write(2, f"rbmsat: {cause}\n".encode(errors="backslashreplace"))
        with contextlib.suppress(OSError):
            self._link.sendall(reply(ERROR))
        os._exit(1)

    def serve(self) -> NoReturn:
        try:
            threading.Thread(target=self._listen, daemon=True).start()
            session = Session()
            while True:
                request, call = self._requests.get()
                with _on_one_cpu():
                    answer = session.answer(request, call)
                with contextlib.suppress(ConnectionError):  # the other thread sees that too
                    self._link.sendall(answer)
        except Exception as error:
            self._fail(error)
