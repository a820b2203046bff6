// Gives the slacks and other dependent variables of a model their best values.
#pragma once
#include <cmath>

#include "matrix.hpp"

namespace integer {

// Each variable with a cost goes as far to its cheaper side as the rows allow. One without a cost gives way first, if
// its going the other way could only hold up such variables, as a job's lateness holds up the largest lateness.
class Settler {
 public:
  explicit Settler(const Matrix& matrix) : matrix(matrix), sums(matrix.row_count) {
    for (int32_t v = 0; v < matrix.variables; ++v)
      if (matrix.cheaper_way(v)) pushes.push_back({v, matrix.cheaper_way(v)});
    std::stable_sort(pushes.begin(), pushes.end(), [&](const Push& a, const Push& b) {
      return std::abs(matrix.costs[a.variable]) < std::abs(matrix.costs[b.variable]);
    });
    add_those_in_the_way();
    std::reverse(pushes.begin(), pushes.end());
  }

  // Whether the values have become cheaper. It goes through the variables at most `passes` times.
  bool settle(int64_t* values, int passes) {
    for (int32_t r = 0; r < matrix.row_count; ++r) sums[r] = matrix.sum(r, values);
    bool is_cheaper = false;
    for (bool has_moved = true; has_moved && passes; --passes) {
      has_moved = false;
      for (const auto [v, way] : pushes) {
        const int64_t step = way * matrix.room(v, way, values[v], [&](int32_t r) { return sums[r]; });
        if (!step) continue;
        values[v] += step;
        for (const auto [factor, r] : matrix.columns[v]) sums[r] += factor * step;
        has_moved = true;
        is_cheaper |= matrix.costs[v] != 0;
      }
    }
    return is_cheaper;
  }

 private:
  struct Push {
    int32_t variable;
    int way;
  };
  const Matrix& matrix;
  std::vector<int64_t> sums;
  std::vector<Push> pushes;

  bool has_side(int32_t r, bool is_most) const { return is_most ? matrix.most[r] < kFar : matrix.least[r] > -kFar; }

  void add_those_in_the_way() {
    // For each variable, the sides of rows that keep it from falling and from rising, and hold up no pushed variable.
    std::vector<int32_t> locks(2 * size_t(matrix.variables));
    for (int32_t v = 0; v < matrix.variables; ++v)
      for (const auto [factor, r] : matrix.columns[v])
        for (const bool rises : {false, true}) locks[2 * v + rises] += has_side(r, rises == (factor > 0));
    std::vector<bool> is_pushed(matrix.variables);
    for (const Push& push : pushes) is_pushed[push.variable] = true;
    std::vector<bool> is_seen(2 * size_t(matrix.row_count));
    for (size_t next = 0; next < pushes.size(); ++next) {
      const auto [pushed, way] = pushes[next];
      for (const auto [own_factor, r] : matrix.columns[pushed]) {
        const bool is_most = own_factor * way > 0;
        if (!has_side(r, is_most) || is_seen[2 * size_t(r) + is_most]) continue;
        is_seen[2 * size_t(r) + is_most] = true;
        for (const auto [factor, v] : matrix.rows[r]) {
          const bool rises = is_most == (factor > 0);
          if (--locks[2 * v + rises] || is_pushed[v]) continue;
          is_pushed[v] = true;
          pushes.push_back({v, rises ? -1 : 1});
        }
      }
    }
  }
};

}  // namespace integer
