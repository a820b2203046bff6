import json
import lzma
from decimal import Decimal

import rbmsat
from helpers import run

PLAN = """Maximize
 profit: 1.25 chairs + 2.1 tables + 10
Subject To
 wood: 2 chairs + 3 tables <= 7.5
Bounds
 -1 <= chairs <= 4
Binary
 tables
General
 chairs
End
"""


def test_the_command_speaks_in_the_files_names_and_units(tmp_path):
    path, said, trace = tmp_path / "plan.lp", tmp_path / "said", tmp_path / "trace"
    path.write_text(PLAN)
    said.write_text("chairs=1 tables=0\n")
    done = run("-", "--initial", said, "--trace", trace, "--models", "final", input=PLAN)
    assert done.returncode == 30 and done.stdout.endswith("s OPTIMUM FOUND\nv chairs=2 tables=1\n")
    assert "\no 14.6\n" in done.stdout and "\nc UB 14.6\n" in done.stdout
    costs = [json.loads(line)["cost"] for line in trace.read_text().splitlines()]
    assert (costs[0], costs[-1]) == (-11.25, -14.6)
    for text, code, words in ((done.stdout, 0, "cost is 14.6"), ("v chairs=4 tables=1", 1, "false constraint wood: h")):
        said.write_text(text)
        checked = run(path, "--check", said, "--verbose")
        assert (checked.returncode, words in checked.stdout) == (code, True)


def test_solve_returns_an_exact_cost_and_the_values(tmp_path):
    path = tmp_path / "plan"
    path.write_bytes(lzma.compress(PLAN.encode()))
    result = rbmsat.solve(path, format="lp", initial={"chairs": 1, "tables": False})
    assert (result.status, result.cost, result.lower_bound) == ("OPTIMUM FOUND", Decimal("-14.6"), Decimal("-14.6"))
    assert (result.values, result.history[0].cost) == ({"chairs": 2, "tables": 1}, Decimal("-11.25"))
    assert rbmsat.solve(path, format="lp", initial=result.plan).history[0].cost == result.cost
