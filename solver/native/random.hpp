#pragma once
#include <cstdint>

// A 64-bit linear congruential generator (Knuth's multiplier), read from its high bits.
// Always inlined, so that no copy built for one instruction set is linked into another.
struct Random {
  uint64_t state;
  [[gnu::always_inline]] uint32_t next() { return (state = state * 6364136223846793005u + 1) >> 32; }
  [[gnu::always_inline]] uint32_t below(uint32_t n) { return uint64_t{next()} * n >> 32; }
  [[gnu::always_inline]] double unit() { return next() * 0x1p-32; }
};
