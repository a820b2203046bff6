"""Small encodings, and the states of the circuits that are recovered from them."""

import itertools
import random

import numpy as np
from pysat.card import CardEnc, EncType

from helpers import Problem, normalised, random_clause
from rbmsat._reductions.circuit import Kind, recover
from rbmsat._reductions.definitions import find_definitions

FUNCTIONS = {
    "and": lambda a, b, c: a and b and c,
    "or": lambda a, b, c: a or b,
    "xor": lambda a, b, c: a ^ b ^ c,
    "ite": lambda a, b, c: b if a else c,
    "majority": lambda a, b, c: a + b + c > 1,
}


def gate(name, output, inputs, directions=(False, True)):
    if name in ("and", "or"):
        sign, inputs = (1, inputs) if name == "and" else (-1, inputs[:2])
        clauses = [[sign * output, *(-sign * x for x in inputs)], *([-sign * output, sign * x] for x in inputs)]
    else:
        clauses = [
            [
                output if FUNCTIONS[name](*row) else -output,
                *(-x if value else x for x, value in zip(inputs, row, strict=True)),
            ]
            for row in itertools.product((False, True), repeat=3)
        ]
    return [clause for clause in clauses if (clause[0] == output) in directions]


def one_hot(members, exactly=True):
    return [list(members)] * exactly + [[-a, -b] for a, b in itertools.combinations(members, 2)]


def at_most(literals, bound, top):
    return CardEnc.atmost(list(literals), bound, top_id=top, encoding=EncType.seqcounter).clauses


def random_encoding(seed):
    """A group or an integer, gates in one or both directions, and clauses on top; at times renumbered."""
    rng = random.Random(seed)
    hard = rng.choice([one_hot([1, 2, 3]), one_hot([1, 2, 3], False), [[1, -2], [2, -3]], [[-1, 2], [-2, 3]]])
    for output in range(6, 11):
        directions = rng.choice([(False, True), (False, True), (False,), (True,)])
        hard += gate(rng.choice(list(FUNCTIONS)), output, random_clause(rng, output - 1, 3), directions)
    hard += [random_clause(rng, 10, rng.choice((1, 2, 3, 6))) for _ in range(rng.randint(0, 2))]
    soft = [(rng.randint(1, 9), random_clause(rng, 10, rng.choice((1, 1, 1, 2, 7)))) for _ in range(rng.randint(1, 7))]
    return shuffled(Problem(hard, soft), seed) if seed % 3 == 0 else Problem(hard, soft)


def shuffled(problem, seed):
    """With other numbers for the variables, and the clauses in another order."""
    rng = random.Random(seed)
    names = [0, *rng.sample(range(1, problem.variables + 1), problem.variables)]

    def renamed(clause):
        return [names[x] if x > 0 else -names[-x] for x in clause]

    hard = [renamed(clause) for clause in rng.sample(problem.hard, len(problem.hard))]
    return Problem(hard, [(weight, renamed(clause)) for weight, clause in problem.soft])


def colouring(vertices, colours, seed=0, density=0.6):
    """Colours have prices, and neighbours differ. Returns the problem, its edges and its prices."""
    rng = random.Random(seed)
    variable = np.arange(1, vertices * colours + 1).reshape(vertices, colours).tolist()
    edges = [edge for edge in itertools.combinations(range(vertices), 2) if rng.random() < density]
    prices = [[rng.randint(1, 9) + 5 * colour for colour in range(colours)] for _ in range(vertices)]
    hard = [clause for row in variable for clause in one_hot(row)]
    hard += [[-variable[a][colour], -variable[b][colour]] for a, b in edges for colour in range(colours)]
    soft = [(prices[v][colour], [-variable[v][colour]]) for v in range(vertices) for colour in range(colours)]
    return Problem(hard, soft), edges, prices


def random_circuit(inputs, gates, seed):
    """Every variable is read by a gate or has a price, and each gate reads some of the latest."""
    rng, hard = random.Random(seed), []
    for output in range(inputs + 1, inputs + gates + 1):
        read = [output - inputs, *rng.sample(range(output - inputs + 1, output), 2)]
        hard += gate(rng.choice(["and", "xor", "ite", "majority"]), output, [rng.choice((v, -v)) for v in read])
    return Problem(hard, [(1, [v]) for v in range(gates + 1, inputs + gates + 1)])


def circuit_of(problem):
    return recover(find_definitions(normalised(problem.formula())))


def members_of(circuit):
    """The formula's DIMACS literals of each decision."""
    names = np.zeros(circuit.rest.variables, np.int64)
    names[circuit.literals >> 1] = (np.arange(len(circuit.literals)) + 1) * (1 - 2 * (circuit.literals & 1))
    return [names[first:last].tolist() for first, last in itertools.pairwise(circuit.firsts)]


def model_of(circuit, state):
    return state[circuit.literals >> 1] ^ (circuit.literals & 1).astype(np.uint8)


def states(circuit):
    """Every state that the moves allow, with its gates set."""
    choices = []
    for kind, size in zip(circuit.kinds, np.diff(circuit.firsts), strict=True):
        places, values = np.arange(size), range(0 if kind == Kind.EXACTLY_ONE else -1, size)
        choices.append([(places == v).tolist() for v in values])
    literals, starts = (array.tolist() for array in circuit.operands)
    for chosen in itertools.product(*choices):
        state = [value for values in chosen for value in values]
        for (first, last), paired in zip(itertools.pairwise(starts), circuit.paired, strict=True):
            true = [state[literal >> 1] != literal & 1 for literal in literals[first:last]]
            state.append(any(map(min, true[0::2], true[1::2])) if paired else any(true))
        yield np.array(state, np.uint8)
