// Tests candidates for one-hot groups.
#pragma once
#include <queue>

#include "clauses.hpp"

// Marks the sorted candidates whose literals exclude each other, as far as bounded unit propagation shows.
// To prove that, it starts from each literal. Otherwise it starts from the first, the middle and the last one, and
// passes over a candidate that shares a variable with a marked one.
inline void mark_exclusive(Rows candidates, Rows clauses, Rows occurrences, bool proves, bool* exclusive) {
  constexpr int64_t kVisits = 500;  // clauses that propagation may visit for each literal of the candidate
  int64_t left_in_all = 10 * clauses.count + 1000 * kVisits;
  std::vector<uint8_t> taken(occurrences.count / 2), truth(occurrences.count);
  std::vector<int32_t> trail;
  auto excludes = [&](int32_t seed, Rows::Row row) {
    auto is_open = [&](int32_t literal) { return !truth[literal ^ 1]; };
    const int64_t end = std::max<int64_t>(left_in_all - kVisits * row.size(), 0);
    trail.assign(1, seed), truth[seed] = true;
    int open = std::count_if(row.first, row.last, is_open);
    std::priority_queue<std::pair<int, int32_t>> due;  // the literals of fewest clauses first: the exclusion's own
    for (due.push({0, seed}); !due.empty() && open > 1 && left_in_all > end;) {
      const Rows::Row shortened = occurrences[due.top().second ^ 1];
      due.pop(), left_in_all -= 1 + shortened.size();
      for (int32_t c : shortened) {
        const int32_t *last = clauses[c].last, *unit = std::find_if(clauses[c].first, last, is_open);
        if (unit == last || truth[*unit] || std::any_of(unit + 1, last, is_open)) continue;
        truth[*unit] = true, trail.push_back(*unit), open -= std::binary_search(row.first, row.last, *unit ^ 1);
        due.push({-occurrences[*unit ^ 1].size(), *unit});
      }
    }
    for (int32_t literal : trail) truth[literal] = false;
    return open == 1;
  };
  for (int64_t c = 0; c < candidates.count; ++c) {
    const Rows::Row row = candidates[c];
    if (proves) {
      exclusive[c] = std::all_of(row.first, row.last, [&](int32_t literal) { return excludes(literal, row); });
      continue;
    }
    exclusive[c] = std::none_of(row.first, row.last, [&](int32_t l) { return taken[l >> 1]; }) &&
                   excludes(*row.first, row) && excludes(row.first[row.size() / 2], row) && excludes(row.last[-1], row);
    for (int32_t literal : row) taken[literal >> 1] |= exclusive[c];
  }
}
