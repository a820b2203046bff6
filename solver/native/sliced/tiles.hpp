// The form of all tables: tiles of 32 rows, one for each lane. rbmsat/_rbm/kernels/sliced/tiles.py builds them.
//
// A kernel is a sequence of phases, which a team of warps runs for one group of 32 chains:
//
//   team.tasks(first, end, body)   a warp runs body(i) for each i
//   team.any(first, end, body)     the same, and tells whether any body returned true
//   team.due(first, end, flags, body)   the same for each i whose flag is set, which it clears
//   team.each(first, end, body)    a lane runs body(i) for each i
//
// A phase runs in any order or all at once, and ends in a barrier. A kernel has no other way to be parallel, so its
// result does not depend on the team.
#pragma once
#include "warp.hpp"

namespace sliced {

constexpr int kNoise = 1 << 13;  // entries of a table of noise
constexpr int kMostSizes = 16;   // fields of a kernel's `Sizes`
constexpr int kDepth = 4;        // entries that a lane loads at once

template <class T> struct alignas(kDepth * sizeof(T)) Chunk { T entry[kDepth]; };

// Past the first cache, which is left to the tables.
INLINE Chunk<Word> load_once(const Chunk<Word>* chunk) {
#ifdef __CUDACC__
  const uint4 words = __ldcg((const uint4*)chunk);
  return {{words.x, words.y, words.z, words.w}};
#else
  return *chunk;
#endif
}

enum Kind { kSoft, kHard, kOr, kPaired };

struct alignas(16) Tile {
  int first, depth;  // in chunks of each row
  int kind;
  int split;  // the most lanes that share a row
};

// An item is a word's number times four, plus 1 if it stands for the complement. Bit 1 is left to the kernel.
INLINE Word value_of(const Word* words, Word item) {
  return *(const Word*)((const char*)words + (item & ~3u)) ^ spread(item, 0);
}

// The chains in which all items of a row hold or, in a paired tile, one item of each pair.
template <class Item>
INLINE Word conjunction(const Tile& tile, const Chunk<Item>* items, const Word* words, int lane) {
  const Word paired = tile.kind == kPaired ? kAll : 0;
  Word all = kAll;
  UNROLL_4 for (int i = 0; i < tile.depth; ++i) {
    const Chunk<Item> chunk = items[(tile.first + i) * kLanes + lane];
    const Word a = value_of(words, chunk.entry[0]), b = value_of(words, chunk.entry[1]);
    const Word c = value_of(words, chunk.entry[2]), d = value_of(words, chunk.entry[3]);
    all &= ((a & b) | ((a | b) & paired)) & ((c & d) | ((c | d) & paired));
  }
  return all;
}

// Of each chain: the weight of its false soft clauses, and the levels of its false hard ones.
struct Totals {
  Total of[2][kLanes];

  INLINE void add(int kind, const Lanes<Total>& more) {
    each_lane([&](int lane) {
      if (more[lane]) atomic_add(of[kind][lane], more[lane]);
    });
  }
};

// The phases, from a team's `warp`, `warps`, `barrier` and `vote`.
template <class Members> struct Phases : Members {
  template <class Body> INLINE void tasks(int first, int end, Body body) {
    for (int i = first + this->warp; i < end; i += this->warps) body(this->place(first, end, i));
    this->barrier();
  }

  template <class Body> INLINE bool any(int first, int end, Body body) {
    bool found = false;
    for (int i = first + this->warp; i < end; i += this->warps) found |= body(this->place(first, end, i));
    return this->vote(found);
  }

  template <class Body> INLINE void due(int first, int end, bool* flags, Body body) {
    for (int base = first + this->warp; base < end; base += kLanes * this->warps) {
      Word set = ballot([&](int lane) {
        const int i = base + lane * this->warps;
        const bool is_set = i < end && flags[this->place(first, end, i)];
        if (is_set) flags[this->place(first, end, i)] = false;
        return is_set;
      });
      for (; set; set &= set - 1) body(this->place(first, end, base + lowest_bit(set) * this->warps));
    }
    this->barrier();
  }

  template <class Body> INLINE void each(int first, int end, Body body) {
    each_lane([&](int lane) {
      for (int i = first + this->warp * kLanes + lane; i < end; i += this->warps * kLanes)
        body(this->place(first, end, i));
    });
    this->barrier();
  }
};

}  // namespace sliced
