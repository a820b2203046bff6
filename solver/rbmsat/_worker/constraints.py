"""A worker's run on a problem with linear constraints: search them as they are, and then encode those that fit."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rbmsat._board import Shared
from rbmsat._messages import Job, Message, Note, Usage
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._searches.local.row_weighting import RowWeighting
from rbmsat._worker.encoded_board import EncodedBoard, Models
from rbmsat._worker.integer_program import IntegerProgram
from rbmsat._worker.loop import Worker
from rbmsat._worker.needs import ENCODED_BYTES_PER_LITERAL

TURN = 0.05  # seconds between heartbeats, and for each search on the inequalities
LONG = 1000  # literals. Where all inequalities are shorter and encode small, a first model by SAT leads further
OPENING_ROUNDS = 4  # of local search before encoding: more give a better model, and delay the other searches
OPENING, OPENING_PER_LITERAL, LONGEST_OPENING = 0.05, 1e-5, 3.0  # seconds for those rounds, at most
PATIENCE = 5.0  # seconds of local search without a model, after which an encoding may take all the memory
BARREN_SHARE = 0.2  # of the time of the integer program, for local search that has stopped gaining
# An encoding is plain if it has up to so many literals, or up to so many for each of the problem's.
PLAIN, PLAIN_GROWTH = 600_000, 3
# A larger one seldom repays its memory, so the searches then get only these bytes, or these for each literal.
ALLOWANCE, ALLOWANCE_PER_LITERAL = 550 << 20, 1000
HELD_BYTES_PER_LITERAL = 100  # the part of an encoding's bytes that no search takes
FLIPPING_BYTES_PER_LITERAL = 150
BRANCHING_BYTES_PER_LITERAL = 2000  # roughly what HiGHS takes
LEAST_LINEAR = 0.05  # of the literals: with fewer in inequalities that are no clauses, branching gets little time


class ConstraintWorker:
    def __init__(self, job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
        self._job, self._shared, self._send = job, shared, send
        self._size, self._models = shared.problem.size, Models(shared, send)
        self._inequalities = Inequalities(shared.problem)
        offer = partial(self._models.offer, engine="local")
        self._local = RowWeighting(self._inequalities, np.random.default_rng(job.seed), offer, self._models.best)
        wanted = "local" in job.engines and not job.options.steps and "row weighting" not in job.options.without
        self._flips = self._local.run() if wanted and FLIPPING_BYTES_PER_LITERAL * self._size < job.memory / 2 else None
        self._flipping = self._branching = 0.0  # seconds so far
        self._fruitful = 0.0  # those of flipping, when it last lowered the cost
        self._program: IntegerProgram | None = None
        self._usage = Usage({}, {})  # of the searches on clauses

    def run(self) -> None:
        self._alongside(self._inequalities.build())
        job, whole = self._job, Encoding(self._inequalities)
        self._alongside(whole.plan())
        memory = self._allowance(whole.size)
        if whole.size > PLAIN or any(len(row.literals) >= LONG for row in self._inequalities.rows):
            self._search_before_encoding()
        encoding, rest = self._plan(memory)
        if encoding.left_out and memory < job.memory and not self._models.found:
            self._search(encoding, rest, first_model=True)
            end = self._flipping + PATIENCE
            while self._open and self._flipping < end and not self._models.found:
                self._turn()
            if self._open and not self._models.found:
                memory = job.memory
            encoding, rest = self._plan(memory)
        if encoding.left_out and job.index == 0:
            self._send(Note(f"inequalities that are too large to encode as clauses: {encoding.left_out}"))
        if self._open:
            self._search(encoding, rest)
        left_out = encoding.left_out
        del encoding
        while left_out and self._open and self._turn():
            pass

    @property
    def _open(self) -> bool:
        return self._shared.bound < self._shared.cost

    def _search_before_encoding(self) -> None:
        seconds = min(OPENING + OPENING_PER_LITERAL * self._size, LONGEST_OPENING)
        while self._flips and self._local.rounds < OPENING_ROUNDS and self._flipping < seconds:
            self._flip(TURN)

    def _allowance(self, encoded_size: int) -> int:
        """The bytes for an encoding and its searches, where local search can stand in for what does not fit."""
        job = self._job
        if self._flips is None or encoded_size <= max(PLAIN, PLAIN_GROWTH * self._size):
            return job.memory
        allowance = max(ALLOWANCE, ALLOWANCE_PER_LITERAL * self._size)
        return min(job.memory, allowance // (job.workers if job.index else 1))

    def _plan(self, memory: int) -> tuple[Encoding, int]:
        """Shares out these bytes. Returns an encoding that is yet to be built, and the bytes for its searches."""
        memory -= self._start_branching(memory)
        encoding = Encoding(self._inequalities, max(PLAIN, memory // ENCODED_BYTES_PER_LITERAL))
        self._alongside(encoding.plan())
        return encoding, max(memory - HELD_BYTES_PER_LITERAL * encoding.size, 0)

    def _start_branching(self, memory: int) -> int:
        """If it is wanted and fits. Returns its bytes."""
        job, need = self._job, BRANCHING_BYTES_PER_LITERAL * self._size
        if job.index or "sat" not in job.engines or "integer program" in job.options.without or need > memory / 2:
            return 0
        self._program = self._program or IntegerProgram(job, self._inequalities, self._shared, self._models, self._send)
        return need

    def _search(self, encoding: Encoding, memory: int, first_model: bool = False) -> None:
        """Runs the searches on clauses, until they have solved the encoding, or with `first_model` its hard part."""
        if encoding.left_out and self._flips and "sat" not in self._job.engines:
            return  # they would never end, and never give local search its turn
        branch = self._program.turn if self._program else None
        self._alongside(encoding.build(), branch)  # which may find the optimum before the encoding is done
        board = EncodedBoard(encoding, self._shared, self._models, self._forward, self._local.suggest)
        if first_model:
            board.formula = board.formula.select(board.formula.hard)
        worker = Worker(replace(self._job, memory=memory), board, board.send)
        worker.context.linear_turn = self._turn if encoding.left_out else branch
        if self._program and not encoding.left_out:
            worker.context.linear_promise = self._program.promise
        linear = sum(len(row.literals) for row in self._inequalities.rows)
        worker.context.mostly_clauses = linear < LEAST_LINEAR * self._size and not encoding.left_out
        worker.run()

    def _turn(self) -> bool:
        """One for each search on the inequalities. False if none is left."""
        began = time.monotonic()
        branching = self._program is not None and self._program.turn()
        self._branching += time.monotonic() - began
        if not branching or self._flipping - self._fruitful <= BARREN_SHARE * self._branching:
            self._flip(TURN)
        else:
            self._forward(self._usage)
        return branching or self._flips is not None

    def _flip(self, seconds: float) -> None:
        began, cost = time.monotonic(), self._models.cost
        for _ in self._flips or ():
            if time.monotonic() > began + seconds:
                self._flipping += time.monotonic() - began
                break
        if self._models.cost < cost:
            self._fruitful = self._flipping
        self._forward(self._usage)

    def _alongside(self, steps: Iterator[None], other: Callable[[], object] | None = None) -> None:
        """Takes all these steps, with heartbeats and turns for `other` between them."""
        due = time.monotonic() + TURN
        for _ in steps:
            if time.monotonic() > due:
                if other:
                    other()
                self._forward(self._usage)
                due = time.monotonic() + TURN

    def _forward(self, message: Message) -> None:
        if isinstance(message, Usage):
            self._usage = message
            if self._flipping:
                seconds = message.seconds | {"local": message.seconds.get("local", 0) + self._flipping}
                message = replace(message, seconds=seconds)
        self._send(message)


def run_encoded(job: Job, shared: Shared, send: Callable[[Message], None]) -> None:
    ConstraintWorker(job, shared, send).run()
