// Lagrangian prices of rows, which tell a start what each variable is worth.
#pragma once
#include "matrix.hpp"

namespace integer {

using Offer = std::pair<double, int64_t>;  // the price at which a variable changes sides, and what its row then gains

// Midway between the last offer that is needed and the next one, by a weighted quickselect.
inline double clearing_price(std::vector<Offer>& offers, int64_t missing) {
  if (offers.empty()) return 0;
  auto first = offers.begin();
  auto end = offers.end();
  while (end - first > 1) {
    const auto middle = first + (end - first) / 2;
    std::nth_element(first, middle, end);
    int64_t sum = 0;
    for (auto offer = first; offer != middle; ++offer) sum += offer->second;
    if (sum >= missing) {
      end = middle;
    } else {
      missing -= sum;
      first = middle;
    }
  }
  const double next = end == offers.end() ? 2 * first->first : std::min_element(end, offers.end())->first;
  return (first->first + next) / 2;
}

// One sweep of coordinate ascent on the Lagrangian dual. Each row takes the price at which the variables that pay
// for themselves just satisfy it. `reduced` has the cost of each variable, less what the rows pay for it.
inline void price_rows(const Matrix& matrix, double* prices, double* reduced) {
  std::vector<Offer> offers;
  for (int32_t r = 0; r < matrix.row_count; ++r) {
    int64_t sum = 0;  // at the price 0
    for (const auto [factor, v] : matrix.rows[r]) {
      reduced[v] += prices[r] * factor;
      if (reduced[v] < 0) sum += factor * matrix.upper[v];
    }
    const int way = (sum < matrix.least[r]) - (sum > matrix.most[r]);
    offers.clear();
    for (const Term& term : matrix.rows[r])
      if (way && (term.factor * way > 0) != (reduced[term.index] < 0))
        offers.emplace_back(way * reduced[term.index] / term.factor, matrix.span(term));
    prices[r] = way * clearing_price(offers, way > 0 ? matrix.least[r] - sum : sum - matrix.most[r]);
    for (const auto [factor, v] : matrix.rows[r]) reduced[v] -= prices[r] * factor;
  }
}

}  // namespace integer
