// A warp of 32 lanes, on a GPU or on a CPU. Besides the teams, this is all that differs between the two.
//
// The headers of this folder include no library, as NVRTC compiles them on the user's machine.
#pragma once

#ifdef __CUDACC__
#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define UNROLL_4 _Pragma("unroll 4")
#define UNROLL_2 _Pragma("unroll 2")
#else
#define INLINE inline
#define UNROLL
#define UNROLL_4
#define UNROLL_2
#endif

namespace sliced {

using Word = unsigned;  // one bit for each of 32 chains
using Total = long long;
constexpr int kLanes = 32;
constexpr Word kAll = ~0u;

#ifdef __CUDACC__

// A value of each lane. A thread has only its own.
template <class T> struct Lanes {
  T own;
  INLINE T& operator[](int) { return own; }
  INLINE const T& operator[](int) const { return own; }
};

template <class Body> INLINE void each_lane(Body body) { body(int(threadIdx.x % kLanes)); }
template <class Source> INLINE Lanes<Word> gathered(Lanes<Word> x, Source source) {
  return {__shfl_sync(kAll, x.own, source(int(threadIdx.x % kLanes)))};
}
template <class Test> INLINE Word ballot(Test test) { return __ballot_sync(kAll, test(int(threadIdx.x % kLanes))); }
INLINE Word union_of(Lanes<Word> x) { return __reduce_or_sync(kAll, x.own); }
INLINE Word highest_of(Lanes<Word> x) { return __reduce_max_sync(kAll, x.own); }
INLINE int count_bits(Word word) { return __popc(word); }
INLINE int lowest_bit(Word word) { return __ffs(word) - 1; }
INLINE Word bits_of(float number) { return __float_as_uint(number); }
// In halves, as shared memory has no atomic addition of 64 bits.
INLINE void atomic_add(Total& total, Total more) {
  const Word low = more, carry = atomicAdd((Word*)&total, low) > ~low, high = Word(more >> 32) + carry;
  if (high) atomicAdd((Word*)&total + 1, high);
}
INLINE void atomic_add(int& total, int more) { atomicAdd(&total, more); }
INLINE void atomic_xor(Word& word, Word bits) { atomicXor(&word, bits); }
INLINE void atomic_set(bool& flag) { flag = true; }

#else

template <class T> struct Lanes {
  T all[kLanes];
  T& operator[](int lane) { return all[lane]; }
  const T& operator[](int lane) const { return all[lane]; }
};

template <class Body> void each_lane(Body body) {
  for (int lane = 0; lane < kLanes; ++lane) body(lane);
}

template <class Source> Lanes<Word> gathered(const Lanes<Word>& x, Source source) {
  Lanes<Word> others;
  each_lane([&](int lane) { others[lane] = x[source(lane)]; });
  return others;
}

template <class Test> Word ballot(Test test) {
  Word votes = 0;
  each_lane([&](int lane) { votes |= Word(bool(test(lane))) << lane; });
  return votes;
}

inline Word union_of(const Lanes<Word>& x) {
  Word all = 0;
  each_lane([&](int lane) { all |= x[lane]; });
  return all;
}

inline Word highest_of(const Lanes<Word>& x) {
  Word highest = 0;
  each_lane([&](int lane) { highest = x[lane] > highest ? x[lane] : highest; });
  return highest;
}

inline int count_bits(Word word) { return __builtin_popcount(word); }
inline int lowest_bit(Word word) { return __builtin_ctz(word); }
inline Word bits_of(float number) { return __builtin_bit_cast(Word, number); }
template <class T> void atomic_add(T& total, T more) { __atomic_fetch_add(&total, more, __ATOMIC_RELAXED); }
inline void atomic_xor(Word& word, Word bits) { __atomic_fetch_xor(&word, bits, __ATOMIC_RELAXED); }
inline void atomic_set(bool& flag) { __atomic_store_n(&flag, true, __ATOMIC_RELAXED); }

#endif

INLINE Lanes<Word> exchanged(const Lanes<Word>& x, int distance) {
  return gathered(x, [&](int lane) { return lane ^ distance; });
}

// For a write that the whole warp has decided on.
template <class Body> INLINE void once(Body body) {
  each_lane([&](int lane) {
    if (lane == 0) body();
  });
}

// Wellons' lowbias32.
INLINE Word mix(Word x) {
  x = (x ^ x >> 16) * 0x7FEB352Du;
  x = (x ^ x >> 15) * 0x846CA68Bu;
  return x ^ x >> 16;
}

INLINE Word fold(Word key, Word data) { return mix(key + mix(data)); }

// All chains, or none, by one bit of a number.
INLINE Word spread(Word number, int bit) { return Word(int(number << (31 - bit)) >> 31); }

// Bit i of lane j becomes bit j of lane i.
INLINE Lanes<Word> transposed(Lanes<Word> x) {
  UNROLL for (int distance = 16; distance; distance /= 2) {
    const Word low = kAll / ((1u << distance) + 1);  // the bits whose number lacks `distance`
    const Lanes<Word> others = exchanged(x, distance);
    each_lane([&](int lane) {
      const Word kept = lane & distance ? ~low : low;
      const int turn = lane & distance ? 32 - distance : distance;
      const Word turned = others[lane] << turn | others[lane] >> (32 - turn);
      x[lane] = (x[lane] & kept) | (turned & ~kept);
    });
  }
  return x;
}

// Each lane has a word and a weight. Lane i gets the weight of all words that hold chain i, times the sign.
INLINE void tally(const Lanes<Word>& words, const Lanes<Word>& weights, int sign, Lanes<Total>& totals) {
  if (!union_of(words)) return;
  const Lanes<Word> holders = transposed(words);
  for (Word used = union_of(weights); used; used &= used - 1) {
    const int bit = lowest_bit(used);
    const Word heavy = ballot([&](int lane) { return weights[lane] >> bit & 1; });
    each_lane([&](int lane) { totals[lane] += Total(sign * count_bits(holders[lane] & heavy)) * (1u << bit); });
  }
}

// A random number below `count` that passes the test, or -1. The count is below 2^20.
template <class Test> INLINE int pick(int count, Word key, Test test) {
  constexpr Word kPlace = (1u << 20) - 1;
  Lanes<Word> tickets{};
  each_lane([&](int lane) {
    for (int i = lane; i < count; i += kLanes) {
      const Word ticket = test(i) ? (mix(key + i) & ~kPlace) | (i + 1) : 0;
      tickets[lane] = ticket > tickets[lane] ? ticket : tickets[lane];
    }
  });
  return int(highest_of(tickets) & kPlace) - 1;
}

}  // namespace sliced
