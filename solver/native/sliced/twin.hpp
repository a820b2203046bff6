// The CPU's twin of a launch: the same kernel, with a team of one warp.
#pragma once
#include <cstring>
#include <vector>

#include "flips.hpp"
#include "tries.hpp"

namespace sliced {

struct Launch { int groups, near_bytes, memory_words; };

struct LoneWarp {
  static constexpr int warp = 0, warps = 1;
  bool backwards;
  int place(int first, int end, int i) const { return backwards ? first + end - 1 - i : i; }
  static void barrier() {}
  static bool vote(bool yes) { return yes; }
};

// `run(kernel)` runs each group's kernel with some team.
template <class Kernel, class Run>
void for_each_group(const Launch& launch, const int* fields, void* const* pointers, Run run) {
  typename Kernel::Sizes sizes;
  typename Kernel::Buffers buffers;
  std::memcpy(&sizes, fields, sizeof sizes);
  std::memcpy(&buffers, pointers, sizeof buffers);
  for (int group = 0; group < launch.groups; ++group) {
    // Like a card's memory, it does not start at 0.
    std::vector<Total> near(launch.near_bytes / sizeof(Total) + 1, -7), memory(launch.memory_words / 2 + 1, -7);
    run(Kernel(sizes, buffers, group, near.data(), memory.data()));
  }
}

// By the place in `KERNELS` of rbmsat/_rbm/kernels/sliced/program.py.
template <class Run> void run_twin(int kind, const Launch& launch, const int* fields, void* const* pointers, Run run) {
  if (kind == 0) for_each_group<Flips<unsigned short>>(launch, fields, pointers, run);
  if (kind == 1) for_each_group<Flips<unsigned>>(launch, fields, pointers, run);
  if (kind == 2) for_each_group<Tries>(launch, fields, pointers, run);
}

}  // namespace sliced
