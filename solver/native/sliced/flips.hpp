// Metropolised Gibbs sweeps of a formula, bit-sliced: a number of all 32 chains is one word for each of its bits.
//
// A lane sums the terms of one variable, or a part of them. Variables of one colour share no clause, so they
// move in one phase. Nothing is a float, so every processor gives the same bits.
// rbmsat/_rbm/kernels/sliced/flips.py builds the tables and describes them.
#pragma once
#include "tiles.hpp"

namespace sliced {

constexpr int kMostPlanes = 32, kMostArity = 5;
constexpr int kEarlyPlanes = 12;  // up to here a lane has the registers to await its threshold beside the terms
constexpr Word kHardWeight = 1 << 15;  // marks a level, which the penalty multiplies

// On a GPU these are constants of the compiled kernel, so that its loops over planes unroll.
struct FlipSizes {
  int variables, colours, clause_tiles;
  int linked_tiles, first_link, first_clause_word, words;
  int arity, planes;
  int lowest_bit, highest_bit;  // of the terms' weights
  int weighted;                 // or else all terms weigh 2^lowest_bit
  int penalised;
};

struct FlipControl { Word steps, key[2], penalty; };
struct alignas(8) Row { int seat, bias; };  // the seat is 8 times the variable, plus the logarithm of its split

template <class Item> struct FlipBuffers {
  const Word* bits;  // [groups, variables]
  const FlipControl* control;
  const Chunk<Word>* thresholds;  // [chunks of planes, kNoise]: a variable flips if the rise is at most this
  const int* colour_starts;
  const Tile* tiles;
  const Row* rows;
  const int* hard_biases;
  const Chunk<Item>* items;
  const Chunk<unsigned short>* weights;
  const Tile* clause_tiles;
  const Chunk<Item>* clause_items;
  const Word* clause_weights;
  Word* new_bits;
  float* scores;  // [groups, 2, kLanes]
};

// Returns the carry.
INLINE Word add_bits(Word& sum, Word a, Word b) {
  const Word carry = (sum & a) | (sum & b) | (a & b);
  sum ^= a ^ b;
  return carry;
}

template <class Item> class Flips {
 public:
  using Sizes = FlipSizes;
  using Buffers = FlipBuffers<Item>;

  // The totals and then the words are in `memory`. The word after the variables holds every chain.
  INLINE Flips(const Sizes& sizes, const Buffers& buffers, int group, void*, void* memory)
      : n(sizes), t(buffers), group(group), totals(*(Totals*)memory), words((Word*)(&totals + 1)) {}

  template <class Team> INLINE void run(Team& team) {
    const FlipControl control = *t.control;
    const Total first = Total(group) * n.variables;
    team.each(0, n.variables + 1, [&](int v) { words[v] = v < n.variables ? t.bits[first + v] : kAll; });
    for (Word step = 0; step < control.steps; ++step) {
      const Word key = fold(fold(control.key[0], group) ^ control.key[1], step);
      if (n.linked_tiles) team.tasks(0, n.linked_tiles, [&](int tile) { link(tile); });
      for (int colour = 0; colour < n.colours; ++colour)
        team.tasks(t.colour_starts[colour], t.colour_starts[colour + 1],
                   [&](int tile) { update(tile, mix(key + tile), control.penalty); });
    }
    score(team);
    team.each(0, n.variables, [&](int v) { t.new_bits[first + v] = words[v]; });
  }

 private:
  struct Number { Lanes<Word> plane[kMostPlanes]; };  // in two's complement

  const Sizes n;
  const Buffers& t;
  const int group;
  Totals& totals;
  Word* const words;

  // In a long clause, "all other literals are false" is two words. A literal's link stands for those of later
  // colours. The clause's own word stands for those that the step has visited.
  INLINE void link(int index) {
    const Tile tile = t.clause_tiles[index];
    each_lane([&](int lane) {
      Word later = kAll;
      for (int i = tile.first + tile.depth - 1; i >= tile.first; --i) {
        const Chunk<Item> chunk = t.clause_items[i * kLanes + lane];
        Word values[kDepth];
        UNROLL for (int k = 0; k < kDepth; ++k) values[k] = value_of(words, chunk.entry[k]);
        UNROLL for (int k = kDepth - 1; k >= 0; --k) {
          words[n.first_link + (i * kDepth + k) * kLanes + lane] = later;
          later &= values[k];
        }
      }
      words[n.first_clause_word + index * kLanes + lane] = kAll;
    });
  }

  // A variable becomes true if what that saves, plus its threshold or the complement of that, is not negative.
  INLINE void update(int index, Word noise, Word penalty) {
    const Tile tile = t.tiles[index];
    Number sum, threshold;
    Lanes<int> seats;
    Lanes<Word> values;
    each_lane([&](int lane) {
      if (n.planes <= kEarlyPlanes) fetch(threshold, lane, noise);
      const Row row = t.rows[index * kLanes + lane];
      const Word bias = row.bias + (n.penalised ? penalty * t.hard_biases[index * kLanes + lane] : 0);
      seats[lane] = row.seat;
      UNROLL for (int p = 0; p < kMostPlanes; ++p) sum.plane[p][lane] = spread(bias, p);
      UNROLL_2 for (int i = 0; i < tile.depth; ++i) add_terms(sum, lane, tile.first + i, penalty);
      if (n.planes > kEarlyPlanes) fetch(threshold, lane, noise);
    });
    for (int level = 0; 1 << level < tile.split; ++level) add_partners(sum, seats, level);
    each_lane([&](int lane) {
      values[lane] = 0;
      if (seats[lane] < 0 || lane != leader(seats[lane], lane)) return;
      Word& word = words[seats[lane] >> 3];
      word = values[lane] = ~sign_of_sum(sum, threshold, word, lane);
    });
    if (!n.linked_tiles) return;
    values = gathered(values, [&](int lane) { return leader(seats[lane], lane); });
    each_lane([&](int lane) { pass_on(tile, lane, values[lane]); });
  }

  // The first lane of a split variable.
  INLINE static int leader(int seat, int lane) { return lane >> (seat & 7) << (seat & 7); }

  INLINE void fetch(Number& threshold, int lane, Word noise) const {
    UNROLL for (int part = 0; part < kMostPlanes / kDepth; ++part) {
      if (part * kDepth >= n.planes) break;
      const Chunk<Word> planes = load_once(t.thresholds + part * kNoise + (noise + lane) % kNoise);
      UNROLL for (int k = 0; k < kDepth; ++k) threshold.plane[part * kDepth + k][lane] = planes.entry[k];
    }
  }

  // The chains in which a + (b ^ complement) is negative.
  INLINE Word sign_of_sum(const Number& a, const Number& b, Word complement, int lane) const {
    Word bit = 0, carry = 0;
    UNROLL for (int p = 0; p < kMostPlanes; ++p) {
      if (p >= n.planes) break;
      bit = a.plane[p][lane];
      carry = add_bits(bit, b.plane[p][lane] ^ complement, carry);
    }
    return bit;
  }

  // A term is the AND of its items, or the complement of that if bit 1 of the first says so.
  INLINE void add_terms(Number& sum, int lane, int chunk, Word penalty) const {
    Word terms[kDepth] = {kAll, kAll, kAll, kAll}, weights[kDepth] = {};
    UNROLL for (int column = kMostArity - 1; column >= 0; --column) {
      if (column >= n.arity) continue;
      const Chunk<Item> items = t.items[(chunk * n.arity + column) * kLanes + lane];
      UNROLL for (int k = 0; k < kDepth; ++k) {
        terms[k] &= value_of(words, items.entry[k]);
        if (column == 0 && n.arity > 1) terms[k] ^= spread(items.entry[k], 1);
      }
    }
    if (n.weighted) {
      const Chunk<unsigned short> entries = t.weights[chunk * kLanes + lane];
      UNROLL for (int k = 0; k < kDepth; ++k) {
        const Word entry = entries.entry[k];
        weights[k] = n.penalised && entry & kHardWeight ? (entry ^ kHardWeight) * penalty : entry;
      }
    }
    add_weighted(sum, lane, terms, weights);
  }

  // Carry-save addition: each full adder takes two of the bits that wait at a plane, and sends one to the next.
  INLINE void add_weighted(Number& sum, int lane, const Word* terms, const Word* weights) const {
    Word carries[kDepth] = {};
    int carrying = 0;
    UNROLL for (int p = 0; p < kMostPlanes; ++p) {
      if (p < n.lowest_bit || p >= n.planes) continue;
      const int fresh = p <= n.highest_bit ? kDepth : 0;
      Word waiting[2 * kDepth] = {};
      UNROLL for (int k = 0; k < kDepth; ++k) {
        if (fresh) waiting[k] = n.weighted ? terms[k] & spread(weights[k], p) : terms[k];
        if (k < carrying) waiting[fresh + k] = carries[k];
      }
      carrying = (fresh + carrying + 1) / 2;
      UNROLL for (int k = 0; k < kDepth; ++k)
        if (k < carrying) carries[k] = add_bits(sum.plane[p][lane], waiting[2 * k], waiting[2 * k + 1]);
    }
  }

  // After all levels, the leader of a split variable has the whole sum.
  INLINE void add_partners(Number& sum, const Lanes<int>& seats, int level) const {
    Lanes<Word> carry{};
    UNROLL for (int p = 0; p < kMostPlanes; ++p) {
      if (p >= n.planes) break;
      const Lanes<Word> others = exchanged(sum.plane[p], 1 << level);
      each_lane([&](int lane) {
        const Word joins = level < (seats[lane] & 7) ? kAll : 0;
        carry[lane] = add_bits(sum.plane[p][lane], others[lane] & joins, carry[lane]);
      });
    }
  }

  // The variable's new value enters the words of its long clauses, which are the first items of their terms.
  INLINE void pass_on(const Tile& tile, int lane, Word value) {
    for (int i = tile.first; i < tile.first + tile.depth; ++i) {
      const Chunk<Item> items = t.items[i * n.arity * kLanes + lane];
      UNROLL for (int k = 0; k < kDepth; ++k) {
        const Word item = items.entry[k];
        if (int(item >> 2) >= n.first_clause_word) words[item >> 2] &= ~value ^ spread(item, 1);
      }
    }
  }

  template <class Team> INLINE void score(Team& team) {
    team.each(0, 2 * kLanes, [&](int i) { totals.of[i / kLanes][i % kLanes] = 0; });
    Lanes<Total> soft{}, hard{};  // of this warp's tiles
    team.tasks(0, n.clause_tiles, [&](int index) {
      const Tile tile = t.clause_tiles[index];
      Lanes<Word> falses, weights;
      each_lane([&](int lane) {
        falses[lane] = conjunction(tile, t.clause_items, words, lane);
        weights[lane] = t.clause_weights[index * kLanes + lane];
      });
      if (tile.kind == kSoft) tally(falses, weights, 1, soft);
      else tally(falses, weights, 1, hard);
    });
    totals.add(kSoft, soft);
    totals.add(kHard, hard);
    team.barrier();
    team.each(0, 2 * kLanes, [&](int i) { t.scores[group * 2 * kLanes + i] = totals.of[i / kLanes][i % kLanes]; });
  }
};

}  // namespace sliced
