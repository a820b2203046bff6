// Propagation of bounds through rows, for fixing variables one after another. It guides searches, and proves nothing.
#pragma once
#include <tuple>

#include "matrix.hpp"

namespace integer {

class Propagator {
 public:
  std::vector<int64_t> lower;
  std::vector<int64_t> upper;

  // Each call visits about `budget` terms at most, and then goes on without propagating. That ends the slow crawl of
  // two wide integers that narrow each other by one unit at a time.
  Propagator(const Matrix& matrix, int64_t budget)
      : lower(matrix.variables), upper(matrix.upper), matrix(matrix), budget(budget), rows(matrix.row_count) {
    for (int32_t r = 0; r < matrix.row_count; ++r) std::tie(rows[r].lowest, rows[r].highest) = matrix.extremes(r);
  }

  size_t mark() const { return trail.size(); }

  // Back to the bounds that held at a mark.
  void undo(size_t mark) {
    for (; trail.size() > mark; trail.pop_back()) set_bounds(trail.back());
  }

  // Narrows a variable. At a conflict it returns false, and nothing has changed.
  bool decide(int32_t v, int64_t least, int64_t most) {
    work = 0;
    return attempt(v, least, most);
  }

  // Fixes the variables in this order, each as near to its wanted value as propagation allows. Where no value is
  // left, it gives up the rows that fail, for a local search to repair.
  void fix(const int32_t* order, size_t count, const int64_t* wanted) {
    work = 0;
    for (size_t i = 0; i < count; ++i) fix_near(order[i], wanted[order[i]]);
    for (Row& row : rows) row.is_given_up = false;
  }

 private:
  struct Bounds {
    int32_t variable;
    int64_t lower;
    int64_t upper;
  };
  struct Row {
    int64_t lowest = 0;
    int64_t highest = 0;
    bool is_queued = false;
    bool is_given_up = false;
  };
  const Matrix& matrix;
  const int64_t budget;
  std::vector<Row> rows;
  std::vector<Bounds> trail;  // the former bounds
  std::vector<int32_t> queue;
  int64_t work = 0;

  void fix_near(int32_t v, int64_t wanted) {
    if (lower[v] == upper[v]) return;
    const int64_t value = std::clamp(wanted, lower[v], upper[v]);
    if (attempt(v, value, value)) return;
    if (attempt(v, value + 1, upper[v]) || attempt(v, lower[v], value - 1)) {
      const int64_t nearest = std::clamp(value, lower[v], upper[v]);
      if (attempt(v, nearest, nearest)) return;
    }
    const int64_t forced = std::clamp(value, lower[v], upper[v]);
    narrow({v, forced, forced});
    propagate(true);
  }

  bool attempt(int32_t v, int64_t least, int64_t most) {
    const Bounds bounds{v, std::max(least, lower[v]), std::min(most, upper[v])};
    if (bounds.lower > bounds.upper) return false;
    const size_t before = mark();
    narrow(bounds);
    if (propagate(false)) return true;
    undo(before);
    return false;
  }

  void set_bounds(const Bounds& bounds) {
    const int32_t v = bounds.variable;
    const int64_t rise = bounds.lower - lower[v];
    const int64_t fall = bounds.upper - upper[v];
    for (const auto [factor, r] : matrix.columns[v]) {
      rows[r].lowest += factor * (factor > 0 ? rise : fall);
      rows[r].highest += factor * (factor > 0 ? fall : rise);
    }
    lower[v] = bounds.lower;
    upper[v] = bounds.upper;
    work += matrix.columns[v].size();
  }

  void narrow(const Bounds& bounds) {
    const int32_t v = bounds.variable;
    if (bounds.lower == lower[v] && bounds.upper == upper[v]) return;
    trail.push_back({v, lower[v], upper[v]});
    set_bounds(bounds);
    for (const Term& term : matrix.columns[v]) enqueue(term.index);
  }

  void enqueue(int32_t r) {
    if (rows[r].is_queued || rows[r].is_given_up) return;
    rows[r].is_queued = true;
    queue.push_back(r);
  }

  bool propagate(bool gives_up) {
    bool holds = true;
    for (size_t next = 0; next < queue.size(); ++next) {
      const int32_t r = queue[next];
      if (holds && work < budget && !propagate_row(r)) {
        rows[r].is_given_up = gives_up;
        holds = gives_up;
      }
      rows[r].is_queued = false;
    }
    queue.clear();
    return holds;
  }

  bool propagate_row(int32_t r) {
    for (const Term& term : matrix.rows[r]) {
      const int64_t may_rise = matrix.most[r] - rows[r].lowest;
      const int64_t may_fall = rows[r].highest - matrix.least[r];
      const int64_t slack = std::min(may_rise, may_fall);
      if (slack < 0) return false;
      if (matrix.span(term) <= slack) break;
      ++work;
      const auto [factor, v] = term;
      const int64_t size = std::abs(factor);
      const int64_t width = upper[v] - lower[v];
      if (size * width <= slack) continue;
      const int64_t above_lower = std::min(width, (factor > 0 ? may_rise : may_fall) / size);
      const int64_t below_upper = std::min(width, (factor > 0 ? may_fall : may_rise) / size);
      if (above_lower + below_upper < width) return false;
      narrow({v, upper[v] - below_upper, lower[v] + above_lower});
    }
    return true;
  }
};

}  // namespace integer
