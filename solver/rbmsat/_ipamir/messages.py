"""What `ipamir/client.c` and the server send each other, in the machine's own byte order."""

import socket
import struct
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array

SOLVE = 0x52424D31  # the kinds of a message. They are to change with its layout
STOP = 0x52424D30
_HEAD = struct.Struct("5Q")  # the kind, and the bytes of each part of a request
_PART_TYPES = (np.int32, np.int32, np.uint64, np.int32)
_REPLY = struct.Struct("3Q")  # IPAMIR's code, the cost, and the number of literals that follow


class Request(NamedTuple):
    """The calls since the last one. Its literals are as in DIMACS."""

    hard: Array  # clauses, each of which ends in 0
    soft: Array
    weights: Array  # of the soft literals
    assumed: Array


def _receive_all(link: socket.socket, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest:
        count = link.recv_into(rest)
        if not count:
            raise EOFError
        rest = rest[count:]
    return data


def receive(link: socket.socket) -> Request | None:
    """None asks to stop the search. Raises EOFError once the client has gone."""
    kind, *sizes = _HEAD.unpack(_receive_all(link, _HEAD.size))
    if kind == STOP:
        return None
    if kind != SOLVE:
        raise ValueError("the IPAMIR library is of another version")
    parts = zip(sizes, _PART_TYPES, strict=True)
    return Request(*(np.frombuffer(_receive_all(link, size), dtype) for size, dtype in parts))


def reply(code: int, cost: int = 0, literals: Array | None = None) -> bytes:
    """The literals are sorted by their variables."""
    if literals is None:
        return _REPLY.pack(code, cost, 0)
    return _REPLY.pack(code, cost, len(literals)) + literals.astype(np.int32).tobytes()
