"""The command's search. It takes several rounds where the file's weights had to be rounded."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rbmsat._problem.formula import HARD, Assignment
from rbmsat._problem.view import View
from rbmsat._reductions.refinement import refined
from rbmsat._run.supervisor import Supervisor

CLOSING = 0.08  # seconds to wait for the workers of a round


def _finer(view: View, best: Assignment) -> tuple[View, Assignment]:
    instance, start = refined(replace(view.instance, step=view.step, offset=view.offset), best)
    return View(instance, instance.step, instance.offset, origin=view.origin or view.instance), start


def refine(supervisor: Supervisor, note: Callable[[str], None]) -> None:
    """After a search, go on with the bits that were rounded away, for as long as each round ends in a proof."""
    while (claims := supervisor.claims) and (rounding := claims.view.instance.rounding):
        if supervisor.is_over or supervisor.options.linked or not claims.board.bound == claims.board.cost < HARD:
            return
        load = partial(_finer, claims.view, claims.board.model())
        supervisor.close(CLOSING)
        note(f"the rounded weights have their optimum; their last {rounding.shift} bits come next")
        supervisor.search(load)
