// An integer program by rows and by columns, which the loops of this folder share.
#pragma once
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <numeric>
#include <vector>

#include "clauses.hpp"

namespace integer {

struct Term {
  int64_t factor;
  int32_t index;  // the variable of a row's term, and the row of a column's
};

// The terms of all rows, or those of all columns.
struct Lines {
  struct Line {
    const Term* first;
    const Term* last;
    const Term* begin() const { return first; }
    const Term* end() const { return last; }
    int64_t size() const { return last - first; }
  };
  std::vector<Term> terms;
  std::vector<int64_t> starts{0};
  Line operator[](int64_t i) const { return {terms.data() + starts[i], terms.data() + starts[i + 1]}; }
};

// Stands for a side that a row lacks. No sum is half as large, so the distance to it fits in 64 bits.
constexpr int64_t kFar = int64_t{1} << 62;

// Each variable goes from 0 to `upper`, which is at least 1. A row's terms come by falling span.
struct Matrix {
  const int32_t variables;
  const int32_t row_count;
  Lines rows;
  Lines columns;
  std::vector<int64_t> least;
  std::vector<int64_t> most;
  std::vector<int64_t> upper;
  std::vector<double> costs;

  Matrix(Rows members, const int64_t* factors, const int64_t* least_sums, const int64_t* most_sums,
         const int64_t* upper_bounds, const double* unit_costs, int32_t variables)
      : variables(variables),
        row_count(members.count),
        least(least_sums, least_sums + row_count),
        most(most_sums, most_sums + row_count),
        upper(upper_bounds, upper_bounds + variables),
        costs(unit_costs, unit_costs + variables) {
    rows.starts.assign(members.starts, members.starts + row_count + 1);
    rows.terms.resize(rows.starts.back());
    for (size_t i = 0; i < rows.terms.size(); ++i) rows.terms[i] = {factors[i], members.items[i]};
    for (int32_t r = 0; r < row_count; ++r) {
      std::stable_sort(rows.terms.begin() + rows.starts[r], rows.terms.begin() + rows.starts[r + 1],
                       [&](const Term& a, const Term& b) { return span(a) > span(b); });
      const auto [lowest, highest] = extremes(r);
      if (least[r] <= lowest) least[r] = -kFar;
      if (most[r] >= highest) most[r] = kFar;
    }
    transpose_rows();
  }

  // By how much a term of a row can change its sum.
  int64_t span(const Term& term) const { return std::abs(term.factor) * upper[term.index]; }

  std::pair<int64_t, int64_t> extremes(int32_t r) const {
    int64_t lowest = 0;
    int64_t highest = 0;
    for (const auto [factor, v] : rows[r]) (factor < 0 ? lowest : highest) += factor * upper[v];
    return {lowest, highest};
  }

  int64_t sum(int32_t r, const int64_t* values) const {
    int64_t total = 0;
    for (const auto [factor, v] : rows[r]) total += factor * values[v];
    return total;
  }

  // The way in which a variable gets cheaper: 1, -1 or 0.
  int cheaper_way(int32_t v) const { return (costs[v] < 0) - (costs[v] > 0); }

  // How many units a variable can go this way within its bounds.
  int64_t range(int32_t v, int way, int64_t value) const { return way > 0 ? upper[v] - value : value; }

  // How many of those break no row, and take no broken row further off.
  template <class SumOf>
  int64_t room(int32_t v, int way, int64_t value, SumOf sum_of) const {
    int64_t units = range(v, way, value);
    for (const auto [factor, r] : columns[v]) {
      if (units <= 0) return 0;
      const int64_t slack = factor * way > 0 ? most[r] - sum_of(r) : sum_of(r) - least[r];
      if (slack < units * std::abs(factor)) units = slack / std::abs(factor);
    }
    return std::max<int64_t>(units, 0);
  }

 private:
  void transpose_rows() {
    columns.starts.assign(variables + 1, 0);
    for (const Term& term : rows.terms) ++columns.starts[term.index + 1];
    std::partial_sum(columns.starts.begin(), columns.starts.end(), columns.starts.begin());
    columns.terms.resize(rows.terms.size());
    std::vector<int64_t> next = columns.starts;
    for (int32_t r = 0; r < row_count; ++r)
      for (const auto [factor, v] : rows[r]) columns.terms[next[v]++] = {factor, r};
  }
};

}  // namespace integer
