"""The paper's algorithm with its own settings, which `--paper` runs.

Each clause is a small pretrained RBM, a gate, and the gates share the variables v (`_rbm.model.machine`). Then:

1. The Gibbs step (`_rbm.kernels.block`). With W, b and d the couplings and biases of all gates, each chain draws

       h ~ Bernoulli(sigmoid(b + v W))          all hidden units at once
       v ~ Bernoulli(rho = sigmoid(d + W h))    all variables at once

   and keeps a moving average of the variance rho (1 - rho) of each variable.
2. The temperatures. The chains use gates of 16 fixed strengths, and never change theirs.
3. Prioritized unit propagation (`propagation`). Every so often each chain holds the half of its variables with the
   highest variance, and the clauses imply the rest. Of the chains and their repairs, the better half goes on.

The answer is the cheapest state of any chain after any step.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat._rbm.model.gates import PAPER_TARGETS
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import RUNGS
from rbmsat._searches.context import Context
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.repairs import Repairs
from rbmsat._searches.sampling.sampler import Sampler

CHAINS = 128
PROPAGATION_INTERVAL = 5000  # steps between repairs
DISPATCH = 500  # steps on the device, at most, before its best states and the repairs are looked at
SEGMENT = 32  # steps between updates of the variances


def make_repairs(ensemble: Ensemble, pool: Pool, context: Context, delayed: bool) -> Repairs:
    """Of every chain, while sampling goes on. Only a step limit waits for them, to be reproducible."""
    wait = bool(context.job.options.steps)
    return Repairs(ensemble, pool, context, PROPAGATION_INTERVAL, ensemble.count, wait, PROPAGATION_INTERVAL * delayed)


def sample(sampler: Sampler, ensemble: Ensemble) -> Iterator[None]:
    temperatures = np.resize(PAPER_TARGETS, RUNGS) * sampler.context.uses("gibbs")
    if sampler.pool.best is not None and sampler.pool.formula.hard.any() and ensemble.machine:
        # The paper has no hard clauses. Here the chains start at a model of them, and they get the cold gates.
        ensemble.start(sampler.incumbent())
        ensemble.penalty *= ensemble.machine.coldest_gate / PAPER_TARGETS[-1]
    while True:
        yield from sampler.advance(temperatures, DISPATCH, SEGMENT)  # Gibbs steps, then any repairs that are due
