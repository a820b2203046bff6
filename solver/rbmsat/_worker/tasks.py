"""What a worker does after the search: gather alternatives to the best model, or explain a refutation."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rbmsat._encoding.encoding import Encoding
from rbmsat._encoding.inequalities import Inequalities
from rbmsat._formula.formula import HARD, Array, Assignment, Formula, join
from rbmsat._formula.problem import Instance
from rbmsat._formula.simplify import Simplified, simplify
from rbmsat._formula.spread import Spread
from rbmsat._formula.statement import Statement
from rbmsat._incremental.clash import ClashSearch, NoClashError
from rbmsat._incremental.mirror import Mirror
from rbmsat._messages import Alternatives, Explain, Explanation, Gather, Job, Message, Note, Usage
from rbmsat._proofs.oracle import SECOND_OPINION, SatSolver
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.alternatives.walks import walks
from rbmsat._searches.context import Context
from rbmsat._searches.sampling import collapsed, structured
from rbmsat._searches.search import Signal
from rbmsat._shared_memory import Shared
from rbmsat._worker.encoded_board import Models
from rbmsat._worker.needs import JAX_BYTES
from rbmsat._worker.priors import Kind
from rbmsat._worker.table import guarded

REPORT = 0.15  # seconds between messages
TURN = 0.05  # seconds, for the walks and for the chains
STALL = 0.6  # seconds without a new member that end the walks, if they are also half of the time so far
CHAINS_AFTER, CHAINS_NEED = 0.7, 2.5  # seconds of walks before JAX loads, and those that must then be left
SETTLED = 0.5  # of the time, after which the best cost stays as it is
ENCODED_BYTES_PER_LITERAL = 300


def run_task(job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
    """A task's steps yield a function that gives its news."""
    steps = (
        _explain(job.task, job, shared, send) if isinstance(job.task, Explain) else _Gatherer(job, shared, send).run()
    )
    due, news = 0.0, None
    for news in steps:
        if time.monotonic() > due:
            send(news() if news else Usage({}, {}))
            due = time.monotonic() + REPORT
    if news:
        send(news())


News = Iterator[Callable[[], Message] | None]


def _explain(task: Explain, job: Job, shared: Shared, send: Callable[[Message], None]) -> News:
    problem, clauses = shared.problem, len(shared.formula)
    statement = Statement(Instance(problem, np.arange(shared.formula.variables), shared.formula.variables))
    groups = [[index if index < clauses else ~(index - clauses) for index in group] for group in task.groups]
    mirror, news = Mirror(statement, SatSolver(SECOND_OPINION), groups), None
    try:
        for clash in ClashSearch(mirror, [], groups, not job.options.integer_proofs).steps():
            news = Explanation(*clash) if clash else news
            yield (lambda news=news: news) if news else None
    except NoClashError:
        yield lambda: Explanation(None, True)


def _keeping(formula: Formula, variables: Array) -> tuple[Simplified, int]:
    """Normalised, but with these variables even if no clause needs them. A new last variable ties them in."""
    plain = simplify(formula, go_on=lambda: False)
    assert plain is not None
    unused = np.setdiff1d(variables, plain.project(np.arange(formula.variables)))
    pairs = np.stack([2 * unused, np.full(len(unused), 2 * formula.variables)], 1).ravel().astype(np.int32)
    ties = Formula(formula.variables + 1, pairs, 2 * np.arange(len(unused) + 1), np.full(len(unused), HARD, np.uint64))
    tied = simplify(join([formula, ties]), go_on=lambda: False) if len(unused) else plain
    assert tied is not None
    return tied, formula.variables + bool(len(unused))


class _Gatherer:
    def __init__(self, job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
        assert isinstance(job.task, Gather)
        self._job, self._task, self._shared, self._models = job, job.task, shared, Models(shared, send)
        options = replace(
            job.options, without=frozenset({"resampling", "tempering", "elimination", "fitting"}) | job.options.without
        )
        self._context = Context(
            replace(job, options=options), lambda text: send(Note(text)), np.random.default_rng(job.seed)
        )
        self._encoding: Encoding | None = None

    def _own(self, values: Assignment) -> Assignment:
        extended = self._encoding.extend(values) if self._encoding else values
        if extended is None:
            raise AssertionError("the encoding has lost the best model")
        return self._problem.project(np.pad(extended, (0, self._variables - len(extended)), constant_values=1))

    def _given(self, values: Assignment) -> Assignment:
        return self._problem.restore(values)[: self._shared.formula.variables]

    def run(self) -> News:
        job, task, shared, formula = self._job, self._task, self._shared, self._shared.formula
        if shared.problem.linear:
            self._encoding = Encoding(
                inequalities := Inequalities(shared.problem), job.memory // ENCODED_BYTES_PER_LITERAL
            )
            yield from inequalities.build()
            yield from self._encoding.build()
            formula = self._encoding.formula
        self._problem, self._variables = _keeping(formula, task.over)
        over = np.searchsorted(self._problem.project(np.arange(self._variables)), task.over)
        pool = Gathering(self._problem.formula, Spread(task.count, over), task.within)
        if self._encoding and self._encoding.left_out:
            pool.admits = lambda values: shared.problem.cost(self._given(values)) < HARD
        pool.offer(self._own(shared.model()), "initial")
        pool.on_improve = lambda: self._models.offer(self._given(pool.best), pool.finder)

        def news() -> Message:
            return Alternatives([np.packbits(self._given(member.model)) for member in pool.spread.members])

        for _ in self._by_turns(pool):
            if shared.cost < pool.cost + self._problem.offset and shared.problem.cost(model := shared.model()) < HARD:
                pool.is_settled = False
                pool.offer(self._own(model), "initial")
            yield news

    def _chains(self, pool: Gathering) -> Iterator[object]:
        job, context = self._job, self._context
        wanted = "collapsed" in job.engines and job.index == job.workers - 1 and job.memory > 2 * JAX_BYTES
        if wanted and context.uses("chains") and not pool.formula.hard.all():
            sampler = structured if Kind.of(pool.formula) is Kind.STRUCTURED else collapsed
            yield from guarded("collapsed", lambda: sampler(pool, context, context.rng), context)

    def _by_turns(self, pool: Gathering) -> Iterator[None]:
        began = gained = time.monotonic()
        end, joined = self._task.end, pool.joined
        searches, chains = [walks(pool, self._context.rng)], self._chains(pool)
        while (now := time.monotonic()) < end and now - gained < max(STALL, (now - began) / 2):
            pool.is_settled = now > began + SETTLED * (end - began)
            if chains not in searches and began + CHAINS_AFTER < now < end - CHAINS_NEED:
                searches.append(chains)
            for steps in searches:
                due = time.monotonic() + TURN
                for signal in steps:
                    if signal is not Signal.BUSY and time.monotonic() > due:
                        break
                gained += (time.monotonic() - due + TURN) * (steps is chains)
            gained, joined = (time.monotonic(), pool.joined) if pool.joined > joined else (gained, joined)
            yield
