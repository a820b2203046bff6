// For each literal, what the clauses of two and three literals say once it is true. Encodings have millions of these.
// Reading all of a literal's in one row is faster than watching them, which misses the cache for each clause.
#pragma once
#include <new>

#include "problem.hpp"

class ShortClauses {
 public:
  // The literals that it implies, and then the two others of each ternary clause with its negation.
  struct Row { const int32_t *implied, *pairs, *end; };

  explicit ShortClauses(const Problem& problem) : starts(2 * problem.literals() + 2) {
    auto each_item = [&](auto visit) {
      for (int32_t literal = 0; literal < problem.literals(); ++literal)
        for (int32_t other : problem.implied[literal]) visit(2 * literal, other);
      for (int64_t c = 0; c < problem.clauses.count; ++c)
        if (const Rows::Row row = problem.clauses[c]; row.size() == 3)
          for (int i = 0; i < 3; ++i)
            for (int step : {1, 2}) visit(2 * (row.first[i] ^ 1) + 1, row.first[(i + step) % 3]);
    };
    if (problem.implied.starts[problem.literals()] + 6 * problem.clauses.count > UINT32_MAX) throw std::bad_alloc();
    each_item([&](int32_t part, int32_t) { ++starts[part + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    items.resize(starts.back());
    each_item([&](int32_t part, int32_t item) { items[starts[part + 1]++] = item; });
  }

  Row operator[](int32_t literal) const {
    const uint32_t* own = &starts[2 * literal];
    return {items.data() + own[0], items.data() + own[1], items.data() + own[2]};
  }

 private:
  std::vector<uint32_t> starts;
  std::vector<int32_t> items;
};
