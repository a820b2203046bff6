"""`rbmsat.dimod.RbmSampler`: keywords and models in, sample sets out."""

import time
import warnings
from typing import Any

import numpy as np

from rbmsat._dimod.biases import Biases
from rbmsat._dimod.constrained import Answer, Translation
from rbmsat._dimod.strategy import Outcome, Search
from rbmsat._errors import OptionError, shown
from rbmsat._options import Options
from rbmsat._result import Status

try:
    import dimod
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("rbmsat.dimod needs dimod: pip install 'rbmsat[dimod]'", name="dimod") from error

SECONDS = 2.0  # the default time limit
LEAST_SHARE = 0.5  # of the limit, which the search of a binary model gets however long the conversion has taken
# A constrained model's conversion may take this share of the limit, or these seconds. Its search gets the rest.
CONVERSION_SHARE, CONVERSION_SECONDS = 0.7, 0.25
ENERGY_SECONDS = 2e-9  # kept back for each pair and read, for dimod to compute the energies
TOO_SHORT = "the time limit is too short to convert this model, so each variable is at its lower bound"


class _Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._limit = Options(time_limit).time_limit or SECONDS
        self._began = self._converted = self._searched = time.monotonic()

    @property
    def conversion_deadline(self) -> float:
        return self._began + max(CONVERSION_SHARE * self._limit, CONVERSION_SECONDS)

    def begin_search(self, least_share: float) -> float:
        """The seconds that it may take."""
        self._converted = time.monotonic()
        return max(self._began + self._limit - self._converted, least_share * self._limit)

    def end_search(self) -> None:
        self._searched = time.monotonic()

    def timing(self) -> dict[str, int]:
        """With the keys that the samplers of dwave-samplers have."""
        return {
            "preprocessing_ns": round(1e9 * (self._converted - self._began)),
            "sampling_ns": round(1e9 * (self._searched - self._converted)),
            "postprocessing_ns": round(1e9 * (time.monotonic() - self._searched)),
        }


def _doubt(answer: Answer, feasible: bool) -> str | None:
    if not feasible:
        refuted = answer.status is Status.UNSATISFIABLE
        return "the model has no feasible state" if refuted else "no feasible state was found within the time limit"
    if answer.status in (Status.UNKNOWN, Status.UNSATISFIABLE):
        return "the state passes dimod's test of feasibility, but its objective was not minimised"
    return None if answer.searched else "no search improved on the solver's first state within the time limit"


class RbmSampler(dimod.Sampler, dimod.Initialized):  # type: ignore[misc]
    """Finds states of low energy. `sample_qubo` and `sample_ising` take the same keywords as `sample`.

    >>> RbmSampler().sample_ising({"a": 1}, {("a", "b"): -1}).first.energy
    np.float64(-2.0)
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {"time_limit": [], "num_reads": [], "seed": [], "initial_states": [], "initial_states_generator": []}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: Any,
        *,
        time_limit: float | None = None,
        num_reads: int | None = None,
        seed: int | None = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        **unknown: Any,
    ) -> Any:
        """A `SampleSet` of `num_reads` reads, each the best state of a chain of its own.

        Chain i starts from the i-th of `initial_states`, which `initial_states_generator` extends as in dimod.
        Each chain reaches a local minimum, however short the limit is. Most of `time_limit`, which is 2 s by default,
        goes to the best read. A proof or Ctrl-C ends the search. `info` has `timing`, `proved` and `proof`.
        """
        clock = _Clock(time_limit)
        self.remove_unknown_kwargs(**unknown)
        if num_reads is not None and (not isinstance(num_reads, int | np.integer) or num_reads < 1):
            raise OptionError(f"num_reads must be a whole number from 1 up, not {shown(num_reads)}")
        seed = int(np.random.default_rng(None if seed is None else Options(seed=seed).seed).integers(2**31))
        # dimod computes the energy of each start, which takes long and is of no use for a random one.
        rated = bqm if initial_states is not None else dimod.BQM(dict.fromkeys(bqm.variables, 0), {}, 0, bqm.vartype)
        starts = self.parse_initial_states(rated, initial_states, initial_states_generator, num_reads, seed)[0]
        labels, states = list(starts.variables), np.ascontiguousarray(starts.record.sample > 0, np.uint8)
        biases = Biases.of(bqm, labels)
        search = Search(biases, seed) if biases.total else None
        seconds = clock.begin_search(LEAST_SHARE) - ENERGY_SECONDS * biases.pairs * len(states)
        if search:
            outcome = search.run(states, time.monotonic() + seconds)
        else:
            outcome = Outcome(states, 0, "simplification") if biases.exact else Outcome(states)
        clock.end_search()
        samples = outcome.states.astype(np.int8)
        reads = dimod.SampleSet.from_samples_bqm((2 * samples - 1 if biases.on_spins else samples, labels), bqm)
        if initial_states is not None:  # the search compares rounded energies
            for index in np.flatnonzero(starts.record.energy < reads.record.energy):
                if index != outcome.proved:
                    reads.record[index] = starts.record[index]
        reads.info.update(proved=outcome.proof is not None, proof=outcome.proof, timing=clock.timing())
        return reads

    def sample_cqm(self, cqm: Any, *, time_limit: float | None = None, **unknown: Any) -> Any:
        """A `SampleSet` with the best state found for a constrained model of binary, spin and integer variables.

        If no feasible state was found, `is_feasible` is False and a RuntimeWarning says so.
        `info` also has the solver's `status`. Raises InputError for a real or an unbounded variable.
        """
        clock = _Clock(time_limit)
        for keyword in unknown:
            warnings.warn(f"Ignoring unknown kwarg: {keyword!r}", dimod.exceptions.SamplerUnknownArgWarning, 2)
        translation = Translation(cqm, clock.conversion_deadline)
        answer = translation.solve(clock.begin_search(1 - CONVERSION_SHARE))
        clock.end_search()
        reads = dimod.SampleSet.from_samples_cqm((np.array([answer.values], np.int64), list(cqm.variables)), cqm)
        doubt = _doubt(answer, reads.record.is_feasible[0]) if translation.complete else TOO_SHORT
        if doubt:
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
        proved = answer.status is Status.OPTIMUM
        reads.info.update(status=answer.status.value, proved=proved, proof=answer.proof, timing=clock.timing())
        return reads
