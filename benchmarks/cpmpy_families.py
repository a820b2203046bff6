"""Small seeded CPMpy models, one for each common way of using integers. `cpmpy_models.py` races them."""

import random
from itertools import combinations, pairwise, product

import cpmpy as cp
import numpy as np


def job_shop(size=9):
    rng = random.Random(1)
    lengths = np.array([[rng.randint(1, 10) for _ in range(size)] for _ in range(size)])
    orders = [rng.sample(range(size), size) for _ in range(size)]
    starts = cp.intvar(0, 2 * int(lengths.sum(1).max()), shape=(size, size))
    ends = starts + lengths
    model = cp.Model(minimize=cp.max(ends))
    for job, order in enumerate(orders):
        model += [ends[job, first] <= starts[job, second] for first, second in pairwise(order)]
    for machine, (a, b) in product(range(size), combinations(range(size), 2)):
        model += (ends[a, machine] <= starts[b, machine]) | (ends[b, machine] <= starts[a, machine])
    return model


def project(tasks=14):
    rng = random.Random(1)
    lengths = [rng.randint(1, 8) for _ in range(tasks)]
    starts, ends = cp.intvar(0, sum(lengths), shape=(2, tasks))
    resources = [cp.Cumulative(starts, lengths, ends, [rng.randint(0, 6) for _ in lengths], 10) for _ in range(2)]
    precedences = [ends[a] <= starts[b] for a, b in combinations(range(tasks), 2) if rng.random() < 0.1]
    return cp.Model(resources, precedences, minimize=cp.max(ends))


def lot_sizes(periods=14):
    rng = random.Random(1)
    made = cp.intvar(0, 30, shape=periods)
    stock = cp.intvar(0, 40, shape=periods + 1)
    is_running = cp.boolvar(shape=periods)
    balances = [stock[at] + made[at] - stock[at + 1] == rng.randint(2, 15) for at in range(periods)]
    return cp.Model(stock[0] == 0, balances, made <= 30 * is_running, minimize=cp.sum(stock) + 25 * cp.sum(is_running))


def colouring(nodes=45):
    rng = random.Random(1)
    colours = cp.intvar(1, 12, shape=nodes)
    return cp.Model([a != b for a, b in combinations(colours, 2) if rng.random() < 0.3], minimize=cp.max(colours))


def queens(size=25):
    rows = cp.intvar(0, size - 1, shape=size)
    return cp.Model([cp.AllDifferent(rows + slope * np.arange(size)) for slope in (-1, 0, 1)], minimize=rows[0])


def golomb_ruler(count=7):
    marks = cp.intvar(0, count * count, shape=count)
    distances = [b - a for a, b in combinations(marks, 2)]
    return cp.Model(marks[0] == 0, cp.IncreasingStrict(marks), cp.AllDifferent(distances), minimize=marks[-1])


def tour(towns=10):
    places = np.random.default_rng(1).integers(0, 50, (towns, 2))
    distances = cp.cpm_array(np.abs(places[:, None] - places).sum(2))
    successors = cp.intvar(0, towns - 1, shape=towns)
    return cp.Model(cp.Circuit(successors), minimize=cp.sum(distances[at][successors[at]] for at in range(towns)))


def tables(count=14):
    rng = random.Random(1)
    values = cp.intvar(0, 7, shape=count)
    model = cp.Model(maximize=cp.sum(values))
    for _ in range(count):
        members = values[rng.sample(range(count), 3)]
        model += cp.Table(members, [row for row in product(range(8), repeat=3) if rng.random() < 0.3])
    return model


FAMILIES = [job_shop, project, lot_sizes, colouring, queens, golomb_ruler, tour, tables]
