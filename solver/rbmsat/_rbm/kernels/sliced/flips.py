"""The kernel `sliced` of `collapsed`: how a formula is spread over a card, and the sweep around `flips.hpp`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Formula
from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sliced.cuda import Card
from rbmsat._rbm.kernels.sliced.flip_tables import Layout, Tables, lay_out
from rbmsat._rbm.kernels.sliced.program import FLIPS, MOST_THREADS, SHORT_FLIPS, Call, Program, card_of
from rbmsat._rbm.kernels.sliced.terms import choose_arity
from rbmsat._rbm.kernels.sliced.tiles import DEPTH, LANES, TOTALS_BYTES
from rbmsat._rbm.kernels.sweep import GROUP, NOISE_ENTRIES, Outcome, Sweep, flip_noise
from rbmsat._rbm.model.energy import Energy

BLOCK_ITEMS = 2000  # of a colour, for each block of a team: with fewer, the blocks mostly wait for each other
FEWEST_WARPS = 8  # of a block, as scoring has work for all of them
WIDE_PLANES = 20  # from here on a thread needs more than 64 registers
CHAIN_STRIDE = 259  # between the noise of neighbouring chains


def team_blocks(formula: Formula, card: Card) -> int:
    """Those that share a group of chains. One has the words in its shared memory, where they fit."""
    arity, links = choose_arity(formula)
    if TOTALS_BYTES + 4 * (formula.variables + 1 + links) <= card.shared_bytes:
        return 1
    items = arity * len(formula.literals) / (int(formula.colours.max()) + 1)
    return card.processors // max(round(card.processors * BLOCK_ITEMS / max(items, BLOCK_ITEMS)), 1)


def default_chains(formula: Formula, card: Card) -> int:
    """One block on each multiprocessor: faster chains gain more than more chains do."""
    return GROUP * (card.processors // team_blocks(formula, card))


def prepare(energy: Energy, chains: int, card: Card) -> tuple[Layout, Program]:
    groups = chains // GROUP
    blocks = max(min(team_blocks(energy.formula, card), card.processors // groups), 1)
    layout = lay_out(energy, blocks)
    sizes, widest = layout.sizes, int(np.diff(layout.tables.colour_starts).max())
    most_threads = MOST_THREADS // (2 if sizes.planes >= WIDE_PLANES else 1)
    threads = min(LANES * max(widest, sizes.linked_tiles, FEWEST_WARPS), most_threads)
    kernel = SHORT_FLIPS if layout.tables.items.itemsize == 2 else FLIPS
    memory_bytes = TOTALS_BYTES + 4 * sizes.words
    return layout, Program(kernel, card, sizes, memory_bytes, groups=groups, blocks=blocks, threads=threads)


def thresholds(layout: Layout, noise: Any, beta: Any, key: Any) -> jax.Array:
    """The largest rises that flip a variable, for one group's betas, in bit planes. Each key shuffles them anew."""
    planes, chains = layout.sizes.planes, jnp.arange(GROUP, dtype=jnp.uint32)
    places = jnp.arange(NOISE_ENTRIES, dtype=jnp.uint32)[:, None] * (key[0] | 1) + chains * CHAIN_STRIDE
    rises = jnp.ceil(xla.rows(noise, places % NOISE_ENTRIES) * (layout.weights.unit / beta))
    bound = 2 ** (planes - 2)
    whole = jnp.maximum(jnp.clip(rises, -bound, bound).astype(jnp.int32) - 1, -bound)
    bits = jnp.arange(-(-planes // DEPTH) * DEPTH, dtype=jnp.int32).reshape(-1, 1, DEPTH, 1)
    return ((whole[:, None] >> bits & 1).astype(jnp.uint32) << chains).sum(-1, dtype=jnp.uint32)


def take_steps(call: Call, tables: Tables, bits: Any, control: Any, limits: Any) -> tuple[jax.Array, jax.Array]:
    """The new bits, and [groups, 2, GROUP] scores. `control` is a `FlipControl`."""
    results = jax.ShapeDtypeStruct(bits.shape, np.uint32), jax.ShapeDtypeStruct((len(bits), 2, GROUP), np.float32)
    new_bits, scores = call.run([bits, control, limits, *tables], results)
    return new_bits, scores


def sliced_sweep(energy: Energy, chains: int, devices: list[Any]) -> Sweep:
    """It scores its chains after the last step only, so the best state is that of a whole segment."""
    layout, program = prepare(energy, chains, card_of(devices[0]))
    call, own_tables = program.on(devices), layout.tables
    layout = layout._replace(tables=Tables._make([None] * len(own_tables)))  # the device will have them

    def advance(
        tables: tuple[Tables, Any], bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: Any
    ) -> Outcome:
        whole = jnp.clip(jnp.rint(penalty[0] * layout.weights.unit), 1, layout.weights.most_penalty)
        control = jnp.stack([jnp.uint32(steps), key[0], key[1], whole.astype(jnp.uint32)])
        bits, scores = take_steps(call, tables[0], bits, control, thresholds(layout, tables[1], beta[:GROUP], key))
        cost, broken = scores[:, 0].ravel() * layout.score_unit, scores[:, 1].ravel()
        return Outcome(bits, bits, cost, broken, jnp.where(broken < 0.5, cost, jnp.inf))

    return Sweep(advance, (own_tables, flip_noise(0)), load=call.load)
