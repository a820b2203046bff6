// Finds the clauses that differ in one literal. rbmsat/_formula/factoring.py explains.
#pragma once
#include "clauses.hpp"

// A rest is a sorted clause without one of its literals. Each clause gets a number from 1 for the most common of its
// rests, if that is in `fewest` clauses, and the literal that it has besides. The rests that begin with one literal
// are counted together, so that their table stays in the cache.
inline void find_rests(Rows clauses, Rows occurrences, const uint64_t* codes, int fewest, int32_t* rests,
                       int32_t* besides) {
  struct Split { uint64_t hash; int32_t clause, literal; size_t slot; };
  struct Slot { uint64_t hash; int32_t count, number; };
  std::vector<Split> splits;
  std::vector<Slot> table;
  std::vector<int32_t> most(clauses.count, fewest - 1);
  for (int32_t first = 0, numbers = 0; first < occurrences.count; ++first, splits.clear()) {
    if (occurrences[first].size() < fewest) continue;
    for (int32_t c : occurrences[first]) {
      const Rows::Row row = clauses[c];
      if (first > row.first[1]) continue;
      uint64_t sum = 0;
      for (int32_t literal : row) sum += codes[literal];
      for (int32_t literal : row)
        if (row.first[literal == row.first[0]] == first) splits.push_back({sum - codes[literal], c, literal, 0});
    }
    const int bits = 65 - __builtin_clzll(splits.size() + 1);
    table.assign(size_t{1} << bits, {});
    for (auto& [hash, clause, literal, slot] : splits) {
      for (slot = hash >> (64 - bits); table[slot].count && table[slot].hash != hash;) ++slot &= table.size() - 1;
      table[slot].hash = hash, numbers += ++table[slot].count == fewest;
      if (table[slot].count == fewest) table[slot].number = numbers;
    }
    for (const auto& [hash, clause, literal, slot] : splits)
      if (table[slot].count > most[clause])
        most[clause] = table[slot].count, rests[clause] = table[slot].number, besides[clause] = literal;
  }
}
