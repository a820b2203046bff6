// A kernel on a GPU. NVRTC compiles it for one formula, with these macros:
//
//   KERNEL, SIZES   the class, and the fields of its `Sizes`
//   THREADS         of a block
//   RESIDENT        blocks that must fit on a multiprocessor
//   BLOCKS          that share a group of chains
//   NEAR_BYTES      of the block's shared memory, that the kernel always has there
//   FAR_WORDS       of a group's memory if that is in the card's own, or 0 if it follows the near bytes
#include "flips.hpp"
#include "tries.hpp"

using namespace sliced;

struct Blocks {
  static constexpr int warps = BLOCKS * THREADS / kLanes;
  int warp;  // neighbours are in different blocks, so that a small phase spreads too
  Word* arrivals;
  Word awaited;

  INLINE static int place(int, int, int i) { return i; }

  // A cooperative launch has all blocks running at once, so they may wait for each other.
  INLINE void barrier() {
    __syncthreads();
    if (BLOCKS == 1) return;
    awaited += BLOCKS;
    if (threadIdx.x == 0) {
      __threadfence();
      atomicAdd(arrivals, 1);
      while (int(*(volatile Word*)arrivals - awaited) < 0) continue;
      __threadfence();
    }
    __syncthreads();
  }

  // Only for a team of one block.
  INLINE bool vote(bool yes) { return __syncthreads_or(yes); }
};

struct Arguments {
  KERNEL::Buffers buffers;
  Word* far;       // [groups, FAR_WORDS]
  Word* arrivals;  // [groups, kLanes], which start at 0
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT) run(const __grid_constant__ Arguments arguments) {
  extern __shared__ Total shared[];
  const int group = blockIdx.x / BLOCKS;
  void* memory = FAR_WORDS ? (void*)(arguments.far + Total(group) * FAR_WORDS) : (char*)shared + NEAR_BYTES;
  const int warp = __shfl_sync(kAll, threadIdx.x / kLanes, 0) * BLOCKS + blockIdx.x % BLOCKS;
  Phases<Blocks> team{{warp, arguments.arrivals + group * kLanes, 0}};
  KERNEL({SIZES}, arguments.buffers, group, shared, memory).run(team);
}
