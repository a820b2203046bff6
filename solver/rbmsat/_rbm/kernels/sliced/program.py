"""A kernel with its sizes and its launch, as a function for JAX: on a GPU, or as its twin on the CPU."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np

from rbmsat import _native
from rbmsat._rbm.kernels.sliced import cuda
from rbmsat._rbm.kernels.sliced.tiles import LANES

MOST_THREADS = 1024
TWIN_CARD = cuda.Card(capability=90, processors=1, shared_bytes=227 << 10)  # one multiprocessor of an H100
KERNELS = SHORT_FLIPS, FLIPS, TRIES = "Flips<unsigned short>", "Flips<unsigned>", "Tries"
_LOADED: list[Any] = []  # compiled programs hold their addresses, so they must never be freed


class Call(NamedTuple):
    run: Callable[[Sequence[Any], Sequence[jax.ShapeDtypeStruct]], Sequence[jax.Array]]  # from `Buffers` to its results
    load: Callable[[], None] = lambda: None  # waits for the compiler. `run` may be traced before this, but not run


def card_of(device: Any) -> cuda.Card:
    return TWIN_CARD if device.platform == "cpu" else cuda.card(device)


@cache
def _target(platform: str) -> str:
    handler = _native.sliced_twin() if platform == "cpu" else _native.sliced_launcher()
    jax.ffi.register_ffi_target("rbmsat_sliced", handler, platform=platform)
    return "rbmsat_sliced"


def _in_lines(size: int) -> int:
    """Bytes, rounded up to what a warp loads at once."""
    return -(-size // (4 * LANES)) * 4 * LANES


@dataclass(frozen=True)
class Program:
    """`kernel.cu` explains the launch."""

    kernel: str
    card: cuda.Card
    sizes: tuple[int, ...] = ()
    memory_bytes: int = 0  # of a group: its words, and what the kernel keeps before them
    near_bytes: int = 0  # that `Tries` has in shared memory, apart from that
    groups: int = 1
    blocks: int = 1
    threads: int = MOST_THREADS

    @property
    def is_far(self) -> bool:
        """Whether the words are in the card's own memory, and not in a block's shared memory."""
        return self.kernel == TRIES or self.blocks > 1 or _in_lines(self.memory_bytes) > self.card.shared_bytes

    @property
    def twin_launch(self) -> list[int]:
        return [KERNELS.index(self.kernel), self.groups, self.near_bytes, _in_lines(self.memory_bytes) // 4]

    def compile(self) -> Future[cuda.Compiled]:
        """`Tries` takes long to compile, and has no planes to unroll. So one build serves every circuit."""
        sizes = "arguments.sizes" if self.kernel == TRIES else f"{{{','.join(map(str, self.sizes))}}}"
        macros = {
            "KERNEL": self.kernel,
            "SIZES": sizes,
            "THREADS": self.threads,
            "RESIDENT": min(-(-self.groups // self.card.processors), MOST_THREADS // self.threads),
            "BLOCKS": self.blocks,
            "IS_FAR": int(self.is_far),
        }
        return cuda.compile_kernel(self.card.capability, tuple(f"{name}={value}" for name, value in macros.items()))

    def on(self, devices: list[Any]) -> Call:
        return self.twin() if devices[0].platform == "cpu" else self._on_gpus(devices)

    def twin(self, backwards: bool = False) -> Call:
        """`backwards` reverses the order of every phase, which must not change a bit."""
        target, sizes = _target("cpu"), np.array(self.sizes, np.int32)
        launch = np.array([*self.twin_launch, backwards], np.int32)
        return Call(lambda buffers, results: jax.ffi.ffi_call(target, results)(*buffers, launch=launch, sizes=sizes))

    def _on_gpus(self, devices: list[Any]) -> Call:
        compiled, target, loaded = self.compile(), _target("CUDA"), np.zeros(5, np.int64)  # `Loaded`
        _LOADED.append(loaded)
        memory_bytes = _in_lines(self.memory_bytes)
        shared_bytes, far_words = (self.near_bytes, memory_bytes // 4) if self.is_far else (memory_bytes, 1)
        launch = np.array([loaded.ctypes.data, self.groups, self.blocks, self.threads, shared_bytes, far_words])
        scratch = [jax.ShapeDtypeStruct((self.groups, length), np.uint32) for length in (far_words, LANES)]

        def run(buffers: Sequence[Any], results: Sequence[jax.ShapeDtypeStruct]) -> Sequence[jax.Array]:
            call = jax.ffi.ffi_call(target, [*results, *scratch])
            return call(*buffers, launch=launch, sizes=np.array(self.sizes, np.int32))[: len(results)]

        def load() -> None:
            loaded[:] = cuda.load(compiled.result().code, shared_bytes, [d.local_hardware_id for d in devices])

        return Call(run, load)
