// Linear passes over flat clause arrays. Literal 2v is variable v, and 2v + 1 its negation.
#pragma once
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

constexpr uint64_t kHard = ~uint64_t{0};

// Ragged rows: the literals of each clause, or the clauses of each literal.
struct Rows {
  const int32_t* items;
  const int64_t* starts;
  int64_t count;
  struct Row {
    const int32_t *first, *last;
    const int32_t* begin() const { return first; }
    const int32_t* end() const { return last; }
    int size() const { return last - first; }
  };
  Row operator[](int64_t i) const { return {items + starts[i], items + starts[i + 1]}; }
};

// One byte a literal: 1 where it is true. A value other than 0 and 1 makes neither of its literals true.
inline std::vector<uint8_t> truth_of(const uint8_t* values, size_t variables) {
  std::vector<uint8_t> truth(2 * variables);
  uint8_t* const pairs = truth.data();
  for (size_t v = 0; v < variables; ++v) {
    pairs[2 * v] = values[v] == 1;
    pairs[2 * v + 1] = values[v] == 0;
  }
  return truth;
}

inline void mark_false(Rows clauses, const uint8_t* truth, bool* is_false) {
  for (int64_t c = 0; c < clauses.count; ++c) {
    uint8_t any = 0;
    for (int32_t literal : clauses[c]) any |= truth[literal];
    is_false[c] = !any;
  }
}

// `witnesses` has the place in each clause of the literal that was last found true. It is looked at first, which spares
// most of the work on a model that is near an earlier one. Whatever the places are, the result is the same.
inline std::vector<int64_t> list_false(Rows clauses, const uint8_t* truth, uint32_t* witnesses) {
  std::vector<int64_t> found;
  for (int64_t c = 0; c < clauses.count; ++c) {
    const Rows::Row clause = clauses[c];
    if (witnesses[c] < uint32_t(clause.size()) && truth[clause.first[witnesses[c]]]) continue;
    const int32_t* const witness = std::find_if(clause.first, clause.last, [&](int32_t l) { return truth[l]; });
    if (witness == clause.last) found.push_back(c);
    else witnesses[c] = witness - clause.first;
  }
  return found;
}

// The soft weights must sum to less than kHard.
inline uint64_t cost(Rows clauses, const uint64_t* weights, const uint8_t* truth) {
  uint64_t sum = 0;
  for (int64_t c = 0; c < clauses.count; ++c) {
    uint64_t any = 0;
    for (int32_t literal : clauses[c]) any |= truth[literal];
    const uint64_t paid = weights[c] & (any - 1);
    if (paid == kHard) return kHard;
    sum += paid;
  }
  return sum;
}

inline void mark_used(Rows clauses, bool* used) {
  for (int64_t i = 0; i < clauses.starts[clauses.count]; ++i) used[clauses.items[i] >> 1] = true;
}

// A counting sort. `cursor` holds where each output row starts.
inline void transpose(Rows rows, int64_t* cursor, int32_t* items) {
  constexpr int64_t kAhead = 24;  // both the cursor and its target miss the cache, so each is fetched early
  const int64_t fetched = rows.starts[rows.count] - 2 * kAhead;
  for (int64_t r = 0, i = 0; r < rows.count; ++r)
    for (; i < rows.starts[r + 1]; ++i) {
      if (i < fetched) {
        __builtin_prefetch(cursor + rows.items[i + 2 * kAhead], 1);
        __builtin_prefetch(items + cursor[rows.items[i + kAhead]], 1);
      }
      items[cursor[rows.items[i]]++] = r;
    }
}

// Extends `truth` by unit propagation. False on a conflict. Clauses must not repeat a literal.
inline bool propagate_units(Rows clauses, Rows occurrences, uint8_t* truth) {
  std::vector<int32_t> open(clauses.count), units;
  for (int64_t c = 0; c < clauses.count; ++c) {
    for (int32_t literal : clauses[c]) open[c] += !truth[literal ^ 1];
    if (open[c] < 2) units.push_back(c);
  }
  while (!units.empty()) {
    const int32_t c = units.back();
    units.pop_back();
    if (!open[c]) return false;
    for (int32_t literal : clauses[c]) {
      if (truth[literal] || truth[literal ^ 1]) continue;
      truth[literal] = 1;
      for (int32_t other : occurrences[literal ^ 1])
        if (--open[other] < 2) units.push_back(other);
    }
  }
  return true;
}

// Pairs of rows, end to end, in which the second has every item of the first, and a higher rank. The rows are sorted,
// and `holders` has the rows of each item. It stops when the ticks run out.
inline std::vector<int32_t> find_subsets(Rows rows, Rows holders, const int64_t* ranks, int64_t ticks) {
  std::vector<int32_t> pairs;
  auto is_rarer = [&](int32_t a, int32_t b) { return holders[a].size() < holders[b].size(); };
  for (int32_t inner = 0; inner < rows.count && ticks > 0; ++inner) {
    const Rows::Row row = rows[inner];
    if (!row.size()) continue;
    for (int32_t outer : holders[*std::min_element(row.begin(), row.end(), is_rarer)]) {
      --ticks;
      if (ranks[outer] <= ranks[inner] || rows[outer].size() < row.size()) continue;
      auto is_held = [&](int32_t item) {
        --ticks;
        return std::binary_search(rows[outer].begin(), rows[outer].end(), item);
      };
      if (std::all_of(row.begin(), row.end(), is_held)) pairs.insert(pairs.end(), {inner, outer});
    }
  }
  return pairs;
}

// Labels each node with the lowest node that a chain of rows joins it to.
inline void components(Rows rows, int32_t* label, int32_t nodes) {
  std::iota(label, label + nodes, 0);
  auto root = [&](int32_t x) {
    while (label[x] != x) x = label[x] = label[label[x]];
    return x;
  };
  for (int64_t r = 0; r < rows.count; ++r)
    for (int32_t item : rows[r]) {
      const int32_t a = root(item), b = root(*rows[r].first);
      a < b ? label[b] = a : label[a] = b;
    }
  for (int32_t x = 0; x < nodes; ++x) label[x] = label[label[x]];
}

// Greedy colouring: variables of one colour share no clause. Linear for any clause length, because
// a clause records its first 64 colours in a mask and, of the rest, only the highest.
inline void colour(Rows occurrences, int64_t clauses, int32_t* colours) {
  std::vector<uint64_t> taken(clauses);
  std::vector<int32_t> next(clauses, 64);
  for (int64_t v = 0; 2 * v < occurrences.count; ++v) {
    const Rows::Row around{occurrences[2 * v].first, occurrences[2 * v + 1].last};
    uint64_t mask = 0;
    int32_t high = 64;
    for (int32_t c : around) mask |= taken[c], high = next[c] > high ? next[c] : high;
    colours[v] = ~mask ? __builtin_ctzll(~mask) : high;
    for (int32_t c : around) ~mask ? taken[c] |= 1ull << colours[v] : next[c] = high + 1;
  }
}
