"""Coverage-guided fuzzing of the readers of formulas and of solver outputs. `make fuzz` runs it.

Takes a folder for its corpus and its findings, and then libFuzzer's flags or inputs to repeat.
An input's first byte chooses the reader and the size of its chunks; the rest is the file.
"""

import bz2
import gzip
import inspect
import lzma
import os
import random
import sys
from pathlib import Path

import atheris
import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import HARD, to_dimacs
from rbmsat._readers import source
from rbmsat._readers.answer import Answer, answer_of, faults, read_answer
from rbmsat._readers.files import parse, read
from rbmsat._readers.opb_answer import labels_of, named_model
from rbmsat._readers.program_answer import assignments

CHUNKS = (source.CHUNK, 64, 9, 6)
MEMORY = 1 << 24  # bytes that a formula may take
FORMULA = b"h 1 -2 0\nh 2 3 0\n5 -1 0\n2 -3 4 0\n"
FORMULAS = [
    FORMULA,
    b"c a comment\r\np wcnf 4 3 100\r\n100 1 -2 0\r\n1e1 3\r\n4 0 2.0 -4 0\r\n",
    b"p cnf 3 2\n1 -2 0\n# a note\n2 +3 0\n%\n0\n",
    b"9223372036854775807 1234567 -268435456 0\n9223372036854775807 0\nH -7654321 0\n",
    b"p wcnf 2 2 100000000000000000000\n100000000000000000000 1 0\n3 -1 2 0\n",
    FORMULA.decode().encode("utf-16"),
    FORMULA.decode().encode("utf-8-sig"),
    gzip.compress(FORMULA, mtime=0),
    bz2.compress(FORMULA),
    lzma.compress(FORMULA),
]
FORMULAS += [
    b"* #variable= 3 #constraint= 2\nmin: +2 x1 -3 x2 ~x3 +4 ;\n+1 x1 +2 ~x2 >= 1 ;\n-1 x3 +1 x2 = 0 ;\n",
    b"soft: 9 ;\r\n[3] 2*tent - y[1] != 1 ; * a note\r\nc1: 1180591620717411303424 y[1]\r\n< 2.0 ;",
    'min: +1000 "day-1" +1e+30 "a b" ;\n"day-1" ==> +1 café[q[-1]] >= 1 ;\n'.encode(),
    "max:x0+10x1;x0\N{LESS-THAN OR EQUAL TO}0;".encode("utf-16"),
]
FORMULAS += [
    b"NAME t\nOBJSENSE MAX\nROWS\n N c\n E r\nCOLUMNS\n m 'MARKER' 'INTORG'\n x c 1.5 r 2\n y r -1\n"
    b" m 'MARKER' 'INTEND'\nRHS\n b r 4 c 1\nRANGES\n g r -3\nBOUNDS\n UP b x 5\n BV b y\nENDATA\n",
    b"\\ a note\nMin\n c: 2.5 x - y + 1\nst\n r: 1 <= x + 3e0 y <= 4\n y = 1 -> x >= 2\n"
    b"Bounds\n -2 <= x <= 5\nBin\n y\nGen\n x\nEnd\n",
]
OUTPUTS = [
    b"c a comment\no 7\no 2\ns OPTIMUM FOUND\nv 0010\n",
    b"0.1/0.2 o 5.0\n0.1/0.2 v 1 2\n0.1/0.2 s SATISFIABLE\n0.1/0.2 v -3 4 0\n",
    b"v 1 -2 3 4\nsolved in 2 s\n",
    b'{"status": "SATISFIABLE", "cost": 5, "values": {"1": true, "2": true, "3": false, "4": false}}\n',
    b"s UNSATISFIABLE\n",
    b"1 1 0 1\n",
]
PROBLEM = parse([FORMULA], "the formula")
DESCRIPTOR = os.memfd_create("input")
PATH = f"/dev/fd/{DESCRIPTOR}"


def clauses_of(problem):
    formula = problem.adopted
    literals = to_dimacs(2 * (problem.names.numbers.items[formula.literals >> 1] - 1) + (formula.literals & 1))
    rows = np.split(literals, formula.starts[1:])[:-1]
    return [(weight, row.tolist()) for weight, row in zip(formula.weights.tolist(), rows, strict=True)]


def spoken(answer, problem):
    if problem.notation.format == "opb":
        return named_model(problem.names, answer.model)
    return assignments(answer.pinned or problem, answer.model)


def statements_of(problem):
    """An OPB, MPS or LP file by its variables, and its objective on a few assignments."""
    labels = labels_of(problem.names)
    assert len(labels) + len(problem.products) == problem.variables
    rng, bounds, costs = random.Random(0), problem.bounds.T.tolist(), []
    for _ in range(4):
        values = problem.define_products(np.array([rng.randint(*pair) for pair in bounds], problem.bounds.dtype))
        if problem.names.width < 1000:
            line = b"".join(spoken(Answer(values), problem))
            assert b"".join(spoken(answer_of(problem, [line.decode()]), problem)) == line
        costs.append(problem.cost(values))
    return labels, bounds, problem.objective.units, problem.notation.sign, costs


def formula_in_file(chunk):
    source.CHUNK = chunk
    try:
        problem = read(PATH, MEMORY)
    except InputError as error:
        assert str(error).startswith(PATH) and "\n" not in str(error)
        return None
    assert problem.names.width >= problem.names.numbers.items.max(initial=0)
    return clauses_of(problem) if problem.notation.format == "wcnf" else statements_of(problem)


def check_formula(chunk):
    """A file is refused in one line, or it gives the same clauses however it is cut, and when written out again."""
    clauses = formula_in_file(CHUNKS[0])
    assert chunk == CHUNKS[0] or formula_in_file(chunk) == clauses
    if isinstance(clauses, list):
        assert sum(weight for weight, _ in clauses if weight != HARD) < HARD
        # Tabs keep the tokeniser off its path for plain lines, so that the two paths check each other.
        lines = ("\t".join(map(str, ["h" if weight == HARD else weight, *row, "0\n"])) for weight, row in clauses)
        assert clauses_of(parse(["".join(lines).encode() + b"\n"], "the copy")) == clauses


def check_output(chunk):
    source.CHUNK = chunk
    try:
        answer = read_answer(PATH, PROBLEM)
    except InputError as error:
        assert str(error).startswith(PATH) and "\n" not in str(error)
        return
    assert answer.model is None or (len(answer.model) == PROBLEM.names.width and answer.model.max() <= 1)
    if not faults(PROBLEM, answer) and answer.model is not None:
        assert PROBLEM.adopted.cost(answer.model) < HARD
        assert answer.cost in (None, PROBLEM.adopted.cost(answer.model))


def check(data):
    if data:
        os.ftruncate(DESCRIPTOR, 0)
        os.pwrite(DESCRIPTOR, data[1:], 0)
        (check_formula, check_output)[data[0] & 1](CHUNKS[(data[0] >> 1) % len(CHUNKS)])


def instrument_readers():
    """One function at a time: Atheris's import hook has no effect on the loader of an editable install."""
    for module in (module for name, module in sys.modules.items() if name.startswith("rbmsat._readers.")):
        for owner in (module, *filter(inspect.isclass, vars(module).values())):
            for function in filter(inspect.isfunction, vars(owner).values()):
                if function.__code__.co_filename == module.__file__:
                    atheris.instrument_func(function)


if __name__ == "__main__":
    instrument_readers()
    folder, *flags = sys.argv[1:]
    corpus = Path(folder, "corpus")
    corpus.mkdir(parents=True, exist_ok=True)
    for reader, seeds in enumerate((FORMULAS, OUTPUTS)):
        for index, seed in enumerate(seeds):
            (corpus / f"seed-{reader}-{index}").write_bytes(bytes([reader]) + seed)
    defaults = [f"-artifact_prefix={folder}/", "-max_len=8192", "-timeout=30", "-print_final_stats=1"]
    inputs = [] if any(not flag.startswith("-") for flag in flags) else [str(corpus)]
    atheris.Setup([sys.argv[0], *inputs, *defaults, *flags], check)
    atheris.Fuzz()
