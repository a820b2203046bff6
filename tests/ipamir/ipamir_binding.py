"""The IPAMIR library, through ctypes. As a program, it is a host that solves something hard with a given library."""

import sys
from ctypes import CDLL, CFUNCTYPE, c_char_p, c_int, c_int32, c_uint64, c_void_p

from helpers import random_sat

Terminate = CFUNCTYPE(c_int, c_void_p)
SIGNATURES = {  # the result, and the arguments after the solver
    "release": (None,),
    "add_hard": (None, c_int32),
    "add_soft_lit": (None, c_int32, c_uint64),
    "assume": (None, c_int32),
    "solve": (c_int,),
    "val_obj": (c_uint64,),
    "val_lit": (c_int32, c_int32),
    "set_terminate": (None, c_void_p, Terminate),
}


def load(path):
    library = CDLL(str(path))
    library.ipamir_init.restype = c_void_p
    library.ipamir_signature.restype = c_char_p
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(library, f"ipamir_{name}")
        function.restype = result
        function.argtypes = [c_void_p, *arguments]
    return library


class Ipamir:
    def __init__(self, library):
        self._library = library
        self._handle = library.ipamir_init()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.release()

    def __getattr__(self, name):
        return lambda *arguments: getattr(self._library, f"ipamir_{name}")(self._handle, *arguments)

    def add_clause(self, clause):
        for literal in (*clause, 0):
            self.add_hard(literal)

    def stop_when(self, condition):
        self._terminate = Terminate(lambda _: bool(condition()))
        self.set_terminate(None, self._terminate)

    def add_hard_problem(self):
        """Its first model is easy. Returns the clauses, each of which has the soft literal 201 + its index."""
        clauses = random_sat(200, 2000).clauses
        for soft, clause in enumerate(clauses, 201):
            self.add_clause([*clause, soft])
            self.add_soft_lit(soft, 1)
        return clauses


if __name__ == "__main__":
    solver = Ipamir(load(sys.argv[1]))
    solver.add_hard_problem()
    solver.solve()
