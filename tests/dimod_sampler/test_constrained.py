import itertools

import dimod
import numpy as np
import pytest

from rbmsat import InputError, MaxSAT, OptionError
from rbmsat._dimod.constrained import Answer
from rbmsat._dimod.sampler import _doubt
from rbmsat._result import Status
from rbmsat.dimod import RbmSampler

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sample(cqm):
    return RbmSampler().sample_cqm(cqm, time_limit=30)


def random_model(rng, most_products=5):
    a, b, s = dimod.Binary("a"), dimod.Binary(("b", 1)), dimod.Spin("s")
    i, j = dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Integer(0, lower_bound=1, upper_bound=3)

    def expression(variables, products):
        pairs = [(a, b), (a, s), (i, i), (i, j), (s, j)][: min(products, most_products)]
        return sum(rng.integers(-6, 7) / 2 * term for term in [*variables, *(u * v for u, v in pairs)]) + 1

    cqm = dimod.CQM()
    cqm.set_objective(expression([a, b, s, i, j], 5))
    senses = rng.choice(["<=", ">=", "=="], 3).tolist()
    cqm.add_constraint(expression([a, s, i, j], rng.integers(6)), senses[0], rng.integers(-3, 4))
    cqm.add_constraint(expression([b, i], 1), senses[1], 0.5, weight=1.5)
    cqm.add_constraint(expression([a, b, s], 1), senses[2], 1, weight=0.75, penalty="quadratic")
    return cqm


def all_states(cqm):
    ranges = [
        (-1, 1) if cqm.vartype(v) is dimod.SPIN else range(int(cqm.lower_bound(v)), int(cqm.upper_bound(v)) + 1)
        for v in cqm.variables
    ]
    return dimod.SampleSet.from_samples_cqm((list(itertools.product(*ranges)), cqm.variables), cqm).record


@pytest.mark.parametrize("most_products", [2, 3, 5])
def test_random_models_agree_with_all_their_states(most_products):
    """With two products no integer is a factor, with three one is, and with five both are."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        cqm = random_model(rng, most_products)
        if (states := all_states(cqm)).is_feasible.any():
            reads = sample(cqm)
            assert (reads.first.energy, reads.first.is_feasible) == (states.energy[states.is_feasible].min(), True)
            assert (reads.info["proved"], reads.info["status"]) == (True, "OPTIMUM FOUND")


def test_an_integer_outside_all_products_reaches_the_solver_whole(monkeypatch):
    seen, add_integer = [], MaxSAT.add_integer
    monkeypatch.setattr(
        MaxSAT, "add_integer", lambda self, *given: seen.append(add_integer(self, *given) and given[1:])
    )
    whole, squared = dimod.Integer("whole", lower_bound=-3, upper_bound=90), dimod.Integer("squared", upper_bound=7)
    cqm = dimod.CQM()
    cqm.set_objective(squared * squared - 6 * squared - whole)
    cqm.add_constraint(whole + squared <= 20, weight=2)
    assert (sample(cqm).first.energy, seen) == (-26, [(-3, 90)])


def test_discrete_and_unused_variables():
    cqm = dimod.CQM()
    cqm.add_discrete(["red", "green", "blue"], label="colour")
    cqm.set_objective([("red", 3), ("green", 1), ("blue", 2)])
    cqm.add_variable("INTEGER", "fixed", lower_bound=10**12, upper_bound=10**12)
    cqm.add_variable("INTEGER", "unused", lower_bound=4.5, upper_bound=6)
    reads = sample(cqm)
    assert reads.first.sample == {"red": 0, "green": 1, "blue": 0, "fixed": 10**12, "unused": 5}
    assert (reads.info["constraint_labels"], reads.first.is_satisfied.tolist()) == (["colour"], [True])
    assert sample(dimod.CQM()).first.energy == 0


def test_fractions_get_dimods_tolerance_and_whole_numbers_none():
    x, y, z = dimod.Binaries("xyz")
    count, cqm = dimod.Integer("count", lower_bound=10**8 - 3, upper_bound=10**8 + 3), dimod.CQM()
    cqm.set_objective(-count)
    cqm.add_constraint(x / 3 + y / 3 + z / 3 == 1)
    cqm.add_constraint(count <= 10**8)
    assert sample(cqm).first.sample == {"x": 1, "y": 1, "z": 1, "count": 10**8}


def test_an_infeasible_model_gives_a_state_that_breaks_fewest_constraints():
    x, y = dimod.Binaries("xy")
    cqm = dimod.CQM()
    for constraint in (x + y >= 2, x * y >= 1, x + y <= 0):
        cqm.add_constraint(constraint)
    with pytest.warns(RuntimeWarning, match="has no feasible state"):
        reads = sample(cqm)
    assert (reads.first.is_feasible, reads.first.is_satisfied.tolist()) == (False, [True, True, False])
    assert (reads.info["status"], reads.info["proved"]) == ("UNSATISFIABLE", False)


def test_a_conversion_ends_at_the_time_limit_and_says_so():
    """Whole, it would make over four million clauses."""
    objective = dimod.QM()
    for label in range(100):
        objective.add_variable("INTEGER", label, lower_bound=3, upper_bound=10**9)
    objective.add_quadratic_from((u, v, -0.1) for u in range(100) for v in range(u))
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    with pytest.warns(RuntimeWarning, match="too short to convert"):
        reads = RbmSampler().sample_cqm(cqm, time_limit=0.1)
    assert (set(reads.first.sample.values()), reads.info["status"], reads.info["proved"]) == ({3}, "UNKNOWN", False)


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(MaxSAT, "compute", lambda self, **options: None)
    cqm = dimod.CQM()
    cqm.add_constraint(dimod.Binary("x") >= 2)
    with pytest.warns(RuntimeWarning, match="no feasible state was found within the time limit"):
        reads = sample(cqm)
    assert (reads.first.is_feasible, reads.info["status"]) == (False, "UNKNOWN")
    assert "no search improved" in _doubt(Answer([0], Status.SATISFIABLE, None, searched=False), feasible=True)


@pytest.mark.parametrize(
    ("objective", "text"),
    [
        (dimod.Real("flow"), "the variable 'flow' is real"),
        (dimod.Integer("count"), "the integer variable 'count' needs a lower and an upper bound"),
        (np.inf * dimod.Binary("x"), "the objective: the bias"),
    ],
)
def test_what_cannot_be_offered_is_refused_by_name(objective, text):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    with pytest.raises(InputError, match=text):
        sample(cqm)


def test_keywords():
    with pytest.raises(OptionError):
        RbmSampler().sample_cqm(dimod.CQM(), time_limit=0)
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_reads"):
        RbmSampler().sample_cqm(dimod.CQM(), num_reads=3)
