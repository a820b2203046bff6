"""A user's program, written against version 0.1.0. `program.txt` is what it printed there."""

import sys
from pathlib import Path

from pysat.formula import WCNF

import rbmsat
from rbmsat import Improvement, InputError, OptionError, RbmSatError, Result, Status, WeightsError

path, seen = Path(sys.argv[1]), []
best = rbmsat.solve(path, time_limit=60, seed=1, threads=1, engines=["local", "sat"], on_improve=seen.append)
print(best.status, best.cost, best.lower_bound, best.model)
print(isinstance(best, Result), seen[-1].cost, type(best.history), type(best.log))
seconds, cost, bound, engine = best.history[-1]
print(Improvement._fields, cost, type(seconds), type(bound), type(engine))

first = rbmsat.solve(str(path), initial=best.model, on_improve=lambda _: True, steps=10, chains=32, paper=True)
print(first.status, first.cost, first.history[0].engine)

formula = WCNF()
formula.extend([[1, 2], [-1], [-2]], weights=[None, 3, 5])
print(rbmsat.solve(formula, engines="sat", kernel="auto").model)
nothing = rbmsat.solve(hard=[[1], [-1]], soft=[(2, [1])])
print(nothing.status is Status.UNSATISFIABLE, nothing.cost, nothing.model, nothing.history)

for arguments in ({"hard": [[0]]}, {"hard": [[1]], "threads": 0}):
    try:
        rbmsat.solve(**arguments)
    except (InputError, OptionError) as error:
        print(type(error).__name__, isinstance(error, ValueError), isinstance(error, RbmSatError))
print([f"{status.name}={status}" for status in Status], issubclass(WeightsError, RbmSatError))
