"""Temperatures that need no user: annealing in rounds of growing length, and parallel tempering.

The range of beta starts wide and is measured again in every round. Its hot end is where the chains
stop forgetting their past within a stage; any hotter is wasted, and a longer round can start colder.
"""

import os
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from rbmsat._formula.formula import Array
from rbmsat._rbm.driver import RUNGS, Report
from rbmsat._rbm.ensemble import Ensemble

def T(n, d):
    return float(os.environ.get(n, d))

STAGES = 24
FIRST_STAGE = 4  # steps
GROWTH = T("GROWTH", 2)
FORGETFUL = T("FORGETFUL", 0.8)
SPAN = T("SPAN", 2.5)
RESAMPLE = T("RESAMPLE", 1)
PT = T("PT", 0.3)
ANNEAL = T("ANNEAL", 1)
LEG = 16
FROZEN = 14  # beta times the lightest weight, at which nothing moves uphill any more


class Host(Protocol):
    """What a schedule needs of the search around it."""

    def advance(self, ladder: Array | float, steps: int, leg: int, cooling: float = 1, exchange: bool = False) -> Iterator[Report]:
        """Take steps in dispatches of a suitable length. Beta changes by `cooling` in all."""

    def harvest(self, report: Report, count: int) -> None:
        """The best `count` chains have ended a search."""

    def incumbent(self) -> Array | None: ...


class Schedule:
    def __init__(self, ensemble: Ensemble, host: Host, coldest: float = np.inf) -> None:
        self._ensemble, self._host = ensemble, host
        energy = ensemble.energy
        formula = energy.formula
        weights = np.where(formula.hard, energy.penalty, 1) * energy.weights
        squares = np.bincount(formula.literals >> 1, np.repeat(weights**2, formula.lengths))
        self._importance = np.sqrt(squares)
        self._hot = 0.5 / self._importance.max()
        self._frozen = min(FROZEN, coldest) / weights.min()
        self._cold = self._frozen
        self._ladder = np.linspace(0, 1, RUNGS)  # each rung's place between hot and cold
        self._tempered: tuple[Array, Array] | None = None

    def run(self) -> Iterator[None]:
        length = float(FIRST_STAGE)
        while True:
            if ANNEAL or length < 40:
                yield from self._anneal(round(length))
            if PT:
                yield from self._temper(round(length * STAGES * PT))
            length *= GROWTH

    def _forgetting(self, before: Array) -> float:
        """How far the chains have moved since `before`, over how far they are from each other."""
        ensemble = self._ensemble
        count, share = len(self._importance), ensemble.marginals()
        moved = np.bitwise_count(ensemble.bits[:, :count] ^ before[:, :count]).sum(0) / ensemble.count
        return float(self._importance @ moved / max(self._importance @ (2 * share * (1 - share)), 1e-30))

    def _resample(self, rise: float) -> None:
        ensemble = self._ensemble
        odds = np.exp(-rise * (ensemble.energies - ensemble.energies.min())).cumsum()
        ensemble.select(np.searchsorted(odds, (np.arange(ensemble.count) + ensemble.rng.random()) / ensemble.count * odds[-1]))

    def _quench(self, beta: float, steps: int, count: int) -> Iterator[None]:
        """Cool a copy of the chains to a standstill, under a penalty that leaves no hard clause broken."""
        ensemble = self._ensemble
        saved = ensemble.bits, ensemble.energies, ensemble.penalty
        ensemble.penalty *= 2
        for report in self._host.advance(beta, steps, 1, max(self._frozen / beta, 3)):
            yield
        self._host.harvest(report, count)
        self._settled = ensemble.energies, report.broken
        ensemble.bits, ensemble.energies, ensemble.penalty = saved

    def _anneal(self, length: int) -> Iterator[None]:
        ensemble = self._ensemble
        ensemble.bits = ensemble.random_bits()
        betas = np.geomspace(self._hot, self._cold, STAGES + 1)
        stuck = None
        for stage in range(STAGES):
            before = ensemble.bits
            for _ in self._host.advance(betas[stage], length, LEG, betas[stage + 1] / betas[stage]):
                yield
            f = self._forgetting(before)
            if os.environ.get("V") == "2":
                print("   ", stage, round(betas[stage], 3), round(f, 2), ensemble.energies.mean(), ensemble.energies.min())
            if length == FIRST_STAGE:
                stuck = stage + 1 if f >= FORGETFUL else stuck
            elif stuck is None and f < FORGETFUL:
                stuck = stage
            if length > FIRST_STAGE and stuck is not None and RESAMPLE and f < T("RF", 0.8):
                self._resample(RESAMPLE * (betas[stage + 1] - betas[stage]))
            if length > 100 and stage % 3 == 2 and stage < STAGES - 1:
                yield from self._quench(betas[stage + 1], 16, 1)
        yield from self._quench(self._cold, length, 4)
        if os.environ.get("V"):
            print("anneal", length, self._hot, self._cold, stuck, ensemble.penalty, ensemble.energies.min(), self._settled[0].min() * ensemble.energy.scale, self._settled[0].mean() * ensemble.energy.scale)
        self._adapt_penalty()
        self._hot = betas[STAGES // 2 if stuck is None else stuck] / (1.4 if stuck in (0, 1) else 1.1)
        self._cold = self._hot * SPAN

    def _adapt_penalty(self) -> None:
        """The best penalty is the lowest at which a broken clause gains nothing over its repair."""
        ensemble = self._ensemble
        energies, broken = self._settled
        if broken.min() > 0.5:
            ensemble.penalty *= 4
        elif np.median(energies - ensemble.energies) > 0:
            ensemble.penalty *= 1.15
        else:
            ensemble.penalty *= T("PD", 0.95)

    def _temper(self, steps: int) -> Iterator[None]:
        ensemble = self._ensemble
        if self._tempered is not None:
            ensemble.bits, ensemble.rungs = self._tempered
        if (best := self._host.incumbent()) is not None:
            ensemble.put(np.flatnonzero(ensemble.rungs == RUNGS - 1)[:1], best[None])
        hot = self._hot / T("PH", 1)
        for _ in range(4):
            ladder = hot * (self._cold / hot) ** self._ladder
            acceptance = []
            for report in self._host.advance(ladder, steps // 4, int(T("PL", 8)), exchange=True):
                acceptance.append(report.acceptance)
                yield
            barrier = np.concatenate([[0], np.cumsum(1.01 - np.mean(acceptance, 0))])
            self._ladder += (np.interp(np.linspace(0, barrier[-1], RUNGS), barrier, self._ladder) - self._ladder) / 2
            yield from self._quench(self._cold, 16, 2)
        if os.environ.get("V"):
            print("temper", steps, np.mean(acceptance), self._settled[0].min() * ensemble.energy.scale)
        self._tempered = ensemble.bits, ensemble.rungs
