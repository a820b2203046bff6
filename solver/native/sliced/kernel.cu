// A kernel on a GPU. NVRTC compiles it with these macros:
//
//   KERNEL     the class
//   SIZES      its `Sizes`: a list of constants, or those of the launch
//   THREADS    of a block
//   RESIDENT   blocks that must fit on a multiprocessor
//   BLOCKS     that share a group of chains
//   IS_FAR     whether a group's memory is in the card's own, and not in the block's shared memory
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
  union {
    KERNEL::Sizes sizes;
    int room[kMostSizes];
  };
  Total far_words;
  KERNEL::Buffers buffers;
  Word* far;       // [groups, far_words]
  Word* arrivals;  // [groups, kLanes], which start at 0
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT) run(const __grid_constant__ Arguments arguments) {
  extern __shared__ Total shared[];
  const int group = blockIdx.x / BLOCKS;
  void* memory = IS_FAR ? (void*)(arguments.far + group * arguments.far_words) : shared;
  const int warp = __shfl_sync(kAll, threadIdx.x / kLanes, 0) * BLOCKS + blockIdx.x % BLOCKS;
  Phases<Blocks> team{{warp, arguments.arrivals + group * kLanes, 0}};
  KERNEL(SIZES, arguments.buffers, group, shared, memory).run(team);
}
