"""A kernel with its sizes and its launch, as a function for JAX: on a GPU, or as its twin on the CPU."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import numpy as np

from rbmsat import _native
from rbmsat._rbm.kernels.sliced import cuda
from rbmsat._rbm.kernels.sliced.tiles import LANES, item_type

MOST_THREADS = 1024
TWIN_CARD = cuda.Card(capability=90, processors=1, shared_bytes=227 << 10)  # one multiprocessor of an H100
Call = Callable[[Sequence[Any], Sequence[jax.ShapeDtypeStruct]], Sequence[jax.Array]]  # from `Buffers` to its results


def card_of(device: Any) -> cuda.Card:
    return TWIN_CARD if device.platform == "cpu" else cuda.card(device)


@cache
def _target(platform: str) -> str:
    handler = _native.sliced_twin() if platform == "cpu" else _native.sliced_launcher()
    jax.ffi.register_ffi_target("rbmsat_sliced", handler, platform=platform)
    return "rbmsat_sliced"


@dataclass(frozen=True)
class Program:
    """`kernel.cu` explains the launch."""

    KINDS = ("Flips<unsigned short>", "Flips<unsigned>", "Tries<unsigned short>", "Tries<unsigned>")

    kernel: str
    sizes: tuple[int, ...]
    words: int
    memory_bytes: int  # of a group: its words, and what the kernel keeps before them
    near_bytes: int
    card: cuda.Card
    groups: int
    blocks: int = 1
    threads: int = MOST_THREADS

    @property
    def _kind(self) -> str:
        return f"{self.kernel}<{'unsigned short' if item_type(self.words) is np.uint16 else 'unsigned'}>"

    @property
    def _memory_words(self) -> int:
        return -(-self.memory_bytes // (4 * LANES)) * LANES

    @property
    def _near_bytes(self) -> int:
        return -(-self.near_bytes // (4 * LANES)) * 4 * LANES

    @property
    def is_far(self) -> bool:
        """Whether the words are in the card's own memory, and not in a block's shared memory."""
        return self.blocks > 1 or self._near_bytes + 4 * self._memory_words > self.card.shared_bytes

    @property
    def twin_launch(self) -> list[int]:
        return [self.KINDS.index(self._kind), self.groups, self._near_bytes, self._memory_words]

    def compile(self) -> tuple[bytes, str]:
        resident = min(-(-self.groups // self.card.processors), MOST_THREADS // self.threads)
        macros = {"KERNEL": self._kind, "SIZES": ",".join(map(str, self.sizes)), "THREADS": self.threads}
        macros |= {"RESIDENT": resident, "BLOCKS": self.blocks, "NEAR_BYTES": self._near_bytes}
        macros |= {"FAR_WORDS": self._memory_words * self.is_far}
        return cuda.compile_kernel(self.card.capability, tuple(f"{name}={value}" for name, value in macros.items()))

    def on(self, devices: list[Any]) -> Call:
        return self.twin() if devices[0].platform == "cpu" else self._on_gpus(devices)

    def twin(self, backwards: bool = False) -> Call:
        """`backwards` reverses the order of every phase, which must not change a bit."""
        target, sizes = _target("cpu"), np.array(self.sizes, np.int32)
        launch = np.array([*self.twin_launch, backwards], np.int32)
        return lambda buffers, results: jax.ffi.ffi_call(target, results)(*buffers, launch=launch, sizes=sizes)

    def _on_gpus(self, devices: list[Any]) -> Call:
        shared_bytes = self._near_bytes + 4 * self._memory_words * (not self.is_far)
        addresses = cuda.load(self.compile()[0], shared_bytes, tuple(device.local_hardware_id for device in devices))
        target = _target("CUDA")
        launch = np.array([*addresses, self.groups, self.blocks, self.threads, shared_bytes], np.int64)
        lengths = self._memory_words if self.is_far else 1, LANES
        scratch = [jax.ShapeDtypeStruct((self.groups, length), np.uint32) for length in lengths]
        return lambda buffers, results: jax.ffi.ffi_call(target, [*results, *scratch])(*buffers, launch=launch)[:-2]
