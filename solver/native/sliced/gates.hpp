// The values of a circuit in 32 lanes. A tile is evaluated only when a word that it reads has changed.
//
// A clause is a gate of the last level. rbmsat/_rbm/kernels/sliced/tries.py builds the tables and describes them.
#pragma once
#include "tiles.hpp"

namespace sliced {

struct CircuitSizes {
  int inputs, first_gate;  // the word between them holds every chain
  int levels, first_soft_tile, first_hard_tile, tiles;
};

// A tile that reads an input, or these gates of another tile.
struct alignas(8) Reader { int tile; Word gates; };

struct Wish { int word; Word value; };  // a variable, and the value that it should take

struct CircuitTables {
  const int* level_starts;
  const Tile* tiles;
  const Chunk<Word>* items;  // they stand for the operands being false
  const Word* clause_weights;
  const int* reader_starts;  // of each input, and then of each tile
  const Reader* readers;
};

class Gates {
 public:
  Totals& totals;
  Word* const words;

  // `near` has room for the totals, a word for each tile of clauses, and a flag for each tile.
  INLINE Gates(const CircuitSizes& sizes, const CircuitTables& tables, void* near, void* memory)
      : totals(*(Totals*)near), words((Word*)memory), n(sizes), t(tables), false_somewhere((Word*)(&totals + 1)),
        stale((bool*)(false_somewhere + n.tiles - n.first_soft_tile)) {}

  // Everything begins stale, and all clauses true, so that the totals are the sum of the changes.
  template <class Team> INLINE void start(Team& team, const Word* bits) {
    team.each(0, n.first_gate + n.tiles * kLanes, [&](int v) { words[v] = v < n.inputs ? bits[v] : kAll; });
    team.each(0, n.tiles, [&](int tile) {
      stale[tile] = true;
      if (tile >= n.first_soft_tile) false_somewhere[tile - n.first_soft_tile] = 0;
    });
    team.each(0, 2 * kLanes, [&](int i) { totals.of[i / kLanes][i % kLanes] = 0; });
    evaluate(team);
  }

  INLINE void toggle(int input, int chain) {
    once([&] { atomic_xor(words[input], 1u << chain); });
    wake(input, kAll);
  }

  template <class Team> INLINE void evaluate(Team& team) {
    for (int level = 0, first = 0, end = t.level_starts[1]; level < n.levels; ++level) {
      const int next_end = t.level_starts[level + 2];  // it arrives while this level is evaluated
      team.due(first, end, stale, [&](int tile) { update_gates(tile); });
      first = end;
      end = next_end;
    }
    team.due(n.first_soft_tile, n.tiles, stale, [&](int tile) { update_clauses(tile); });
  }

  INLINE bool is_true(int word, int chain) const { return words[word] >> chain & 1; }

  // The word of a random clause of this kind that is false in the chain, or -1.
  INLINE int false_clause(Kind kind, int chain, Word key) const {
    const int first = kind == kSoft ? n.first_soft_tile : n.first_hard_tile;
    const int count = (kind == kSoft ? n.first_hard_tile : n.tiles) - first;
    const Word* falses = false_somewhere + first - n.first_soft_tile;
    const int place = pick(count, key, [&](int i) { return falses[i] >> chain & 1; });
    if (place < 0) return -1;
    const int word = n.first_gate + (first + place) * kLanes;
    return word + pick(kLanes, mix(key), [&](int i) { return !is_true(word + i, chain); });
  }

  // An input that stands in the way of this false clause, as in the backtrace of PODEM (Goel, 1981). To make a
  // paired gate true, it prefers a pair that is half true.
  INLINE Wish trace(int clause, int chain, Word key) const {
    Wish wish{clause, 1};
    for (; wish.word >= n.first_gate; key = mix(key)) {
      const int gate = wish.word - n.first_gate;
      const Tile tile = t.tiles[gate / kLanes];
      const Chunk<Word>* row = t.items + tile.first * kLanes + gate % kLanes;
      auto operand = [&](Word i) { return row[i / kDepth * kLanes].entry[i % kDepth]; };
      const Word paired = tile.kind == kPaired ? kAll : 0, lowers = wish.value ? 0 : kAll;
      auto suits = [&](int i) {
        const Word in_the_way = value_of(words, operand(i)) ^ lowers;
        const Word partner_fails = value_of(words, operand(i ^ 1)) & paired;
        return (in_the_way & ~partner_fails) >> chain & 1;
      };
      const int place = paired | lowers ? pick(tile.depth * kDepth, key, suits) : -1;
      const Word item = operand(place < 0 ? key % (tile.depth * kDepth) : place);
      wish = {int(item >> 2), (item ^ lowers) & 1};
    }
    return wish;
  }

 private:
  const CircuitSizes& n;
  const CircuitTables& t;
  Word* const false_somewhere;  // for each tile of clauses, the chains in which one of them is false
  bool* const stale;

  INLINE void wake(int source, Word changed) {
    const int first = t.reader_starts[source], end = t.reader_starts[source + 1];
    each_lane([&](int lane) {
      for (int i = first + lane; i < end; i += kLanes) {
        const Reader reader = t.readers[i];
        if (reader.gates & changed) atomic_set(stale[reader.tile]);
      }
    });
  }

  // Returns the gates that have changed.
  INLINE Word recompute(int index, const Tile& tile, Lanes<Word>& former, Lanes<Word>& now) {
    return ballot([&](int lane) {
      Word& word = words[n.first_gate + index * kLanes + lane];
      former[lane] = word;
      now[lane] = ~conjunction(tile, t.items, words, lane);
      if (now[lane] != former[lane]) word = now[lane];
      return now[lane] != former[lane];
    });
  }

  INLINE void update_gates(int index) {
    Lanes<Word> former, now;
    if (const Word changed = recompute(index, t.tiles[index], former, now)) wake(n.inputs + index, changed);
  }

  INLINE void update_clauses(int index) {
    const Tile tile = t.tiles[index];
    Lanes<Word> former, now, weights, lost, won, falses;
    each_lane([&](int lane) { weights[lane] = t.clause_weights[(index - n.first_soft_tile) * kLanes + lane]; });
    if (!recompute(index, tile, former, now)) return;
    each_lane([&](int lane) {
      lost[lane] = former[lane] & ~now[lane];
      won[lane] = now[lane] & ~former[lane];
      falses[lane] = ~now[lane];
    });
    Lanes<Total> rises{};
    tally(lost, weights, 1, rises);
    tally(won, weights, -1, rises);
    totals.add(tile.kind, rises);
    const Word chains = union_of(falses);
    once([&] { false_somewhere[index - n.first_soft_tile] = chains; });
  }
};

}  // namespace sliced
