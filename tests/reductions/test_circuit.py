"""Recovering groups and gates from clauses."""

import pytest
from pysat.card import CardEnc, EncType

from circuits import (
    FUNCTIONS,
    circuit_of,
    gate,
    members_of,
    model_of,
    one_hot,
    random_circuit,
    random_encoding,
    shuffled,
    states,
)
from helpers import Problem, normalised
from rbmsat._reductions.circuit import Kind


def moves_of(problem):
    circuit = circuit_of(problem)
    return list(zip(map(Kind, circuit.kinds), members_of(circuit), strict=True)), int(circuit.rest.hard.sum())


def both_ways(*variables):
    return [(2 + sign, [sign * v]) for v in variables for sign in (1, -1)]


def flips(*variables):
    return [(Kind.FLIP, [v]) for v in variables]


def test_every_state_of_a_circuit_costs_what_the_formula_says_and_one_is_optimal():
    for seed in range(150):
        problem = random_encoding(seed)
        formula = normalised(problem.formula())
        circuit = circuit_of(problem)
        costs = [(circuit.rest.cost(state), formula.cost(model_of(circuit, state))) for state in states(circuit)]
        assert all(ours == theirs for ours, theirs in costs), seed
        assert min(costs)[0] == problem.optimum(), seed
        for state in states(circuit):
            model = circuit.lift(state[: circuit.inputs])
            assert model.tolist() == model_of(circuit, state).tolist(), seed
            assert circuit.project(model).tolist() == state[: circuit.inputs].tolist(), seed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_gate_is_never_sampled_and_leaves_no_clause(name):
    assert moves_of(Problem(gate(name, 4, [1, -2, 3]), both_ways(1, 2, 3, 4))) == (flips(1, 2, 3), 0)


def test_a_gate_in_one_direction_follows_only_while_its_readers_want_one_value():
    clauses = gate("xor", 4, [1, 2, 3], [True])
    assert moves_of(Problem(clauses, [*both_ways(1, 2, 3), (1, [-4])])) == (flips(1, 2, 3), 0)
    assert moves_of(Problem(clauses, both_ways(1, 2, 3, 4))) == (flips(1, 2, 3, 4), 4)


def test_gates_may_be_numbered_before_their_inputs():
    assert moves_of(Problem(gate("and", 1, [2, 3, 4]), both_ways(1, 2, 3, 4))) == (flips(2, 3, 4), 0)
    opens = [[1, -3], [1, -4], [2, -1], [2, -5]]
    assert moves_of(Problem(opens, [(1, [-1]), (1, [-2]), *both_ways(3, 4, 5)])) == (flips(3, 4, 5), 0)


@pytest.mark.parametrize("encoding", [EncType.pairwise, EncType.seqcounter, EncType.bitwise])
def test_a_one_hot_group_is_found_also_through_auxiliary_variables(encoding):
    members = [1, 2, 3, 4, 5]
    moves, _ = moves_of(Problem([members, *CardEnc.atmost(members, encoding=encoding).clauses], both_ways(*members)))
    assert moves[0] == (Kind.EXACTLY_ONE, members)
    assert all(abs(move[1][0]) > 5 for move in moves[1:])


@pytest.mark.parametrize("seed", range(3))
def test_a_ladder_is_one_group_though_no_clause_lists_its_members(seed):
    steps = [[1, 2, -7], [7, 3, -8], [8, 4, -9], [9, 5, 6]]
    problem = Problem([clause for step in steps for clause in one_hot(step)], both_ways(*range(1, 7)))
    moves, _ = moves_of(shuffled(problem, seed))
    assert [(kind, len(members)) for kind, members in moves] == [(Kind.EXACTLY_ONE, 6)]


def test_a_ring_of_such_clauses_is_no_ladder():
    """Each of 1, 2 and 3 is false in every model, so they are no group of exactly one."""
    steps = [[6, 1, -4], [4, 2, -5], [5, 3, -6]]
    problem = Problem([clause for step in steps for clause in one_hot(step)], both_ways(1, 2, 3))
    assert (Kind.EXACTLY_ONE, [1, 2, 3]) not in moves_of(problem)[0]


def test_the_exclusion_is_found_though_each_member_has_many_consequences():
    members, readers = [1, 2, 3, 4, 5], range(100, 3100)
    counter = CardEnc.atmost(members, encoding=EncType.seqcounter, top_id=6).clauses
    fanned = [*([-member, 6] for member in members), *([-6, reader] for reader in readers)]
    problem = Problem([*fanned, members, *counter], both_ways(*members, *readers))
    assert moves_of(problem)[0][0] == (Kind.EXACTLY_ONE, members)


def test_a_group_may_have_no_true_member():
    problem = Problem([*one_hot([1, 2, 3], False), [-4, -5, 1, 2, 3]], both_ways(*range(1, 6)))
    assert moves_of(problem) == ([(Kind.AT_MOST_ONE, [1, 2, 3]), *flips(4, 5)], 1)


@pytest.mark.parametrize("encoding", [EncType.seqcounter, EncType.totalizer, EncType.cardnetwrk])
def test_only_the_inputs_of_a_counter_are_sampled(encoding):
    members = list(range(1, 9))
    problem = Problem(CardEnc.atmost(members, 3, encoding=encoding).clauses, both_ways(*members))
    assert moves_of(problem)[0] == flips(*members)


@pytest.mark.parametrize("seed", range(5))
def test_a_shuffled_circuit_has_as_many_inputs_and_leaves_no_clause(seed):
    moves, left = moves_of(shuffled(random_circuit(8, 300, seed), seed))
    assert (len(moves), left) == (8, 0)
