// The couplings of an Ising model, scaled and rounded to integers, so that sums of them never drift.
// Both layouts add a spin's row to the local fields, and return the work that took, in ticks.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

struct Edges {  // no two join the same spins
  const int32_t *rows, *columns;
  const double* couplings;
  size_t count;
};

// A full matrix. Its scale must keep each local field below 2^30, give or take the rounding.
class DenseCouplings {
 public:
  using Field = int32_t;

  DenseCouplings(size_t spins, Edges edges, double scale) : spins_(spins), matrix_(spins * spins) {
    for (size_t e = 0; e < edges.count; ++e)
      at(edges.rows[e], edges.columns[e]) = Field(std::rint(edges.couplings[e] * scale));
    add_transpose();
  }

  template <int kFactor>
  int64_t add_row(size_t spin, Field* __restrict fields) const {
    const Field* row = &matrix_[spin * spins_];
    for (size_t v = 0; v < spins_; ++v) fields[v] += kFactor * row[v];
    return spins_ / kEntriesInATick;
  }

 private:
  static constexpr size_t kEntriesInATick = 8;  // the loop is vectorised
  static constexpr size_t kBand = 16;           // rows whose entries in a column fill a cache line when transposed

  Field& at(size_t u, size_t v) { return matrix_[u * spins_ + v]; }

  void add_transpose() {
    for (size_t first = 0; first < spins_; first += kBand) {
      const size_t end = std::min(first + kBand, spins_);
      for (size_t v = 0; v < end; ++v)
        for (size_t u = std::max(first, v + 1); u < end; ++u) at(v, u) = at(u, v) += at(v, u);
    }
  }

  size_t spins_;
  std::vector<Field> matrix_;
};

// A list of neighbours for each spin. Its scale must keep the sum of all biases below 2^60.
class SparseCouplings {
 public:
  using Field = int64_t;

  SparseCouplings(size_t spins, Edges edges, double scale)
      : starts_(spins + 1), neighbours_(2 * edges.count), couplings_(2 * edges.count) {
    for (size_t e = 0; e < edges.count; ++e) ++starts_[edges.rows[e]], ++starts_[edges.columns[e]];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());  // the ends, until the rows are filled
    for (size_t e = edges.count; e--;) {
      const Field coupling = Field(std::rint(edges.couplings[e] * scale));
      prepend(edges.rows[e], edges.columns[e], coupling);
      prepend(edges.columns[e], edges.rows[e], coupling);
    }
  }

  template <int kFactor>
  int64_t add_row(size_t spin, Field* __restrict fields) const {
    const size_t first = starts_[spin], end = starts_[spin + 1];
    for (size_t i = first; i < end; ++i) fields[neighbours_[i]] += kFactor * couplings_[i];
    return end - first;
  }

 private:
  void prepend(int32_t spin, int32_t neighbour, Field coupling) {
    const size_t place = --starts_[spin];
    neighbours_[place] = neighbour, couplings_[place] = coupling;
  }

  std::vector<size_t> starts_;
  std::vector<int32_t> neighbours_;
  std::vector<Field> couplings_;
};
