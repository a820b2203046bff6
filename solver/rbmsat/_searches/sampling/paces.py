"""All that differs between the schedules of the samplers, as data. Lengths are in steps of the chains."""

import math
from typing import NamedTuple

from rbmsat._problem.formula import Formula

HUGE = 1_000_000  # literals, from which steps are so slow that a round has few stages
CROWD = 1024  # chains, from which they gain mostly by selection


class Round(NamedTuple):
    """A kind of round."""

    from_best: bool = False  # whether it starts from the best model, or else from random states
    heat: float = 1  # it starts so many times hotter than the schedule's range
    penalty: float = 0  # its first is at least so many temperatures. At infinity, no move breaks a hard clause
    feasible_share: float = 0  # of the chains. If there is one, the penalty aims at it after every dispatch


FRESH = Round()
WARM = Round(from_best=True, penalty=math.inf)  # refines the best model
HOT = WARM._replace(heat=2.5)  # forgets it
LOOSE = HOT._replace(penalty=4, feasible_share=0.3)  # also passes through states that break hard clauses


class Quench(NamedTuple):
    """The cooling to a standstill that ends a round."""

    stages: int = 1  # its length, in those of the round
    start: float = 1  # its first factor on beta
    end: float = 3  # its last, at least
    penalty: float = 2  # its factor on the penalty
    resamples: bool = False  # after every step


class Drift(NamedTuple):
    """The rounds that look for alternatives."""

    steps: int = 600
    quench_steps: int = 16
    heat: float = 30  # the first is so many times warmer than frozen
    returning: float = 1 / 4  # the share of the chains that should come back within the limit


class Pace(NamedTuple):
    """The defaults suit a few chains that sweep a formula."""

    rounds: tuple[Round, ...] = (FRESH,)
    stages: int = 24  # of a round
    first_length: int = 4  # of a stage. A first round from random states only finds the range of beta
    second_length: int = 8
    growth: float = 2  # of the length from then on, so the longest finished round has a quarter to half of the time
    span: float = 2.5  # the range of beta: cold over hot
    resamplings: float = 1  # in a stage, at most
    # That resampling must leave. In a large formula one chain would replace all, for less than crossover gains.
    fewest_parents: int = 8
    most_harvested: float = math.inf  # chains that a round hands to the pool
    glance_from: float = 96  # in longer stages, a short quench now and then shows where the chains stand
    tempering_from: float = 96  # a longer round is followed by a period of tempering
    # The last round before a time limit is stretched or shortened to end in time, if it then beats the one before.
    stretch: float = 3  # times its length, at most: more room holds this round, tempering and a longer round
    tail: float = 4  # stages' worth of time kept for its quench and harvest
    quench: Quench = Quench()
    drift: Drift = Drift()


# A step on a circuit is a whole dispatch of moves. Random decisions would break hard clauses that moves cannot mend.
CIRCUIT = Pace(
    rounds=(WARM, HOT, LOOSE),
    stages=17,
    first_length=2,
    second_length=3,
    growth=1.6,
    span=5,
    resamplings=math.inf,
    fewest_parents=0,
    most_harvested=2,
    glance_from=math.inf,
    tempering_from=math.inf,  # the kernels of moves have one temperature for all chains
    stretch=0,  # ending the last round in time gains nothing measurable
    quench=Quench(stages=3, start=3, end=27, penalty=math.inf, resamples=True),
    drift=Drift(steps=20, quench_steps=4, heat=2, returning=1 / 2),
)


def flat_pace(engine: str, formula: Formula, chains: int, has_deadline: bool) -> Pace:
    pace = Pace(stages=12, first_length=1) if len(formula.literals) > HUGE else Pace()
    if engine == "block":  # block Gibbs leaves equilibrium earlier and gains for longer
        return pace._replace(span=4)
    if chains < CROWD:
        return pace
    # Thousands of chains go on gaining by selection where each alone is frozen. Frequent resampling judges them by
    # their mean energy, and not by one moment's.
    pace = pace._replace(span=3.8, resamplings=16, tail=2)
    # The workers on the CPU supply the early models, so one round may take all of a known limit.
    return pace._replace(stretch=12) if has_deadline else pace
