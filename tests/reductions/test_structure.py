from benchmarks import generate
from helpers import Problem, normalised
from rbmsat._reductions.structure import is_flat


def test_flat_formulas_are_told_from_structured_ones():
    encoded = Problem([[-v, v + 1] for v in range(1, 50)], [(1, [1]), (1, [-50])]).formula()
    formulas = generate.max_cut(100, 400), generate.vertex_cover(500), generate.factoring(8), encoded
    assert [is_flat(normalised(formula)) for formula in formulas] == [True, True, False, False]
