"""The solver class of `rbmsat.cpmpy`."""

from typing import Any

try:
    from cpmpy.solvers.utils import SolverLookup
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("rbmsat.cpmpy needs CPMpy: pip install 'rbmsat[cpmpy]'", name="cpmpy") from error

from rbmsat._cpmpy.solver import NAME, CPM_rbmsat

__all__ = ["CPM_rbmsat", "register"]


def register() -> None:
    """Let CPMpy find the solver by the name `rbmsat`, as in `model.solve(solver="rbmsat")`. Its default stays."""
    others = SolverLookup.base_solvers

    def base_solvers(cls: Any) -> list[tuple[str, Any]]:
        return [*others(), (NAME, CPM_rbmsat)]

    if NAME not in dict(others()):
        SolverLookup.base_solvers = classmethod(base_solvers)
