// What the built-in SAT solver is given. Python owns the arrays. No clause repeats a variable.
#pragma once
#include "clauses.hpp"

inline Rows::Row row_of(const std::vector<int32_t>& items) { return {items.data(), items.data() + items.size()}; }

struct Problem {
  Rows implied;            // for each literal, the literals that binary clauses imply from it
  Rows clauses;            // those of three or more literals, each sorted
  Rows occurrences;        // for each literal, its clauses among these
  const uint64_t* prices;  // for each literal, what a model pays when it is true

  int32_t literals() const { return implied.count; }
  int32_t variables() const { return implied.count / 2; }
};

inline constexpr int64_t kNoStarts[] = {0};
inline constexpr Rows kNoRows{nullptr, kNoStarts, 0};
inline constexpr Problem kEmptyProblem{kNoRows, kNoRows, kNoRows, nullptr};
