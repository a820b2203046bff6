// The loops of the local search on inequalities. Starts, restarts and settings come from Python.
#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

#include "clauses.hpp"
#include "index_set.hpp"
#include "random.hpp"

// Each row asks that the factors of its true literals sum to at least a bound. A soft row that falls short costs
// its weight. As in NuPBO, a row that stays short gains influence. Scores are computed only for sampled
// variables, so the time of a flip does not depend on the length of its rows.
class RowFlipper {
 public:
  std::vector<uint8_t> best;
  uint64_t best_cost = kHard;

  RowFlipper(Rows literals, const int64_t* factors, const int64_t* least, const uint64_t* weights, int32_t variables,
             int samples, int tenure, uint64_t seed)
      : best(variables), rows(literals.count), vars(variables), samples(samples), tenure(tenure), random{seed} {
    double soft_weight = 0, soft_rows = 0;
    for (int32_t r = 0; r < literals.count; ++r) {
      Row& row = rows[r];
      row.least = least[r], row.weight = weights[r];
      row.first = literals.starts[r], row.end = literals.starts[r + 1];
      double sum = 1e-9;
      for (int64_t i = row.first; i < row.end; ++i) {
        terms.push_back({factors[i], literals.items[i]});
        ++vars[literals.items[i] >> 1].end;
        sum += factors[i];
      }
      row.unit = (row.end - row.first) / sum;
      if (row.soft()) soft_weight += row.weight, ++soft_rows;
    }
    cost_unit = soft_weight > 0 ? soft_rows / soft_weight : 0;
    by_factor = terms;
    for (const Row& row : rows) std::sort(by_factor.begin() + row.first, by_factor.begin() + row.end, smaller);
    int64_t place = 0;
    for (Variable& v : vars) v.first = place, place += v.end, v.end = v.first;
    entries.resize(terms.size());
    for (int32_t r = 0; r < literals.count; ++r)
      for (int64_t i = rows[r].first; i < rows[r].end; ++i)
        entries[vars[terms[i].literal >> 1].end++] = {terms[i].literal & 1 ? -terms[i].factor : terms[i].factor, r};
  }

  // One sweep of coordinate ascent on the Lagrangian dual. Each row takes the price at which the literals that pay
  // for themselves just satisfy it. `reduced` is each variable's cost of being true, less what the rows pay for it.
  void price(double* prices, double* reduced) const {
    std::vector<std::pair<double, int64_t>> offers;  // the price at which a literal pays, and its factor
    for (size_t r = 0; r < rows.size(); ++r) {
      const Row& row = rows[r];
      if (row.soft() && row.end - row.first == 1) continue;  // its weight is in the variable's cost
      int64_t missing = row.least;
      offers.clear();
      for (int64_t i = row.first; i < row.end; ++i) {
        const auto [factor, literal] = terms[i];
        if (!factor) continue;
        const double ratio = prices[r] + sign(literal) * reduced[literal >> 1] / factor;
        if (ratio < 0) missing -= factor;
        else offers.emplace_back(ratio, factor);
      }
      double price = missing > 0 ? clearing_price(offers, missing) : 0;
      if (row.soft()) price = std::min(price, double(row.weight) / row.least);
      for (int64_t i = row.first; i < row.end; ++i)
        reduced[terms[i].literal >> 1] -= sign(terms[i].literal) * (price - prices[r]) * terms[i].factor;
      prices[r] = price;
    }
  }

  // Samples will favour the variables whose reduced cost is nearest to 0: the core of a knapsack problem.
  void rank(const double* reduced) {
    const auto margin = [&](const Term& t) { return std::abs(reduced[t.literal >> 1]) / (t.factor + 1e-9); };
    for (const Row& row : rows)
      if (row.end - row.first > samples)
        std::sort(terms.begin() + row.first, terms.begin() + row.end,
                  [&](const Term& a, const Term& b) { return margin(a) < margin(b); });
    ranked.resize(vars.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    std::sort(ranked.begin(), ranked.end(),
              [&](int32_t a, int32_t b) { return std::abs(reduced[a]) < std::abs(reduced[b]); });
  }

  // From now on, only a model that costs less than `bound` is kept.
  void restart(const uint8_t* start, uint64_t bound) {
    values.assign(start, start + vars.size());
    best = values, best_cost = bound, cost = 0, cost_influence = 1;
    for (IndexSet& set : short_rows) set.reset(rows.size());
    changed.reset(vars.size());
    for (size_t r = 0; r < rows.size(); ++r) {
      Row& row = rows[r];
      row.slack = -row.least, row.influence = 1;
      for (int64_t i = row.first; i < row.end; ++i) row.slack += is_true(terms[i].literal) * terms[i].factor;
      if (row.slack < 0) fall_short(r);
    }
    keep_if_best();
  }

  // Flips until about `budget` terms are visited.
  void run(int64_t budget) {
    for (work = 0; work < budget && !(short_rows[0].empty() && short_rows[1].empty()); ++work) {
      pick = {}, ++steps;
      const bool feasible = short_rows[0].empty();
      if (!feasible) consider_exact_fit(rows[short_rows[0].any(random)]);
      for (looked = 0; looked < samples; ++looked) {
        sample(rows[short_rows[feasible].any(random)]);
        if (feasible && !ranked.empty()) consider(ranked[early(ranked.size())], true);
      }
      if (pick.score <= 0) reweigh();
      if (pick.variable >= 0) flip(pick.variable);
      keep_if_best();
    }
  }

 private:
  struct Term { int64_t factor; int32_t literal; };
  struct Entry { int64_t change; int32_t row; };  // of the row's sum, when the variable becomes true
  struct Variable { int64_t first = 0, end = 0, tabu_until = 0, seen = 0; };
  struct Row {
    int64_t slack, least, first, end;
    uint64_t weight;
    double influence, unit;  // a shortfall counts in mean factors, of which `unit` is the inverse
    bool soft() const { return weight != kHard; }
  };
  struct Pick { int32_t variable = -1; double score = -std::numeric_limits<double>::infinity(); };

  std::vector<Row> rows;
  std::vector<Variable> vars;
  std::vector<Term> terms, by_factor;  // each row in two orders
  std::vector<Entry> entries;
  std::vector<int32_t> ranked;
  std::vector<uint8_t> values;
  IndexSet short_rows[2];  // hard, soft
  IndexSet changed;        // variables flipped since `best` was copied
  const int samples, tenure;
  Random random;
  Pick pick;
  uint64_t cost = 0;
  double cost_influence = 1, cost_unit;
  int64_t work = 0, steps = 0;
  int looked = 0;

  static bool smaller(const Term& a, const Term& b) { return a.factor < b.factor; }
  static double sign(int32_t literal) { return literal & 1 ? -1 : 1; }
  bool is_true(int32_t literal) const { return values[literal >> 1] != (literal & 1); }

  // Midway between the last offer that is needed and the next one, by a weighted quickselect.
  static double clearing_price(std::vector<std::pair<double, int64_t>>& offers, int64_t missing) {
    if (offers.empty()) return 0;
    auto first = offers.begin(), end = offers.end();
    while (end - first > 1) {
      const auto middle = first + (end - first) / 2;
      std::nth_element(first, middle, end);
      int64_t sum = 0;
      for (auto offer = first; offer != middle; ++offer) sum += offer->second;
      if (sum >= missing) end = middle;
      else missing -= sum, first = middle;
    }
    const double next = end == offers.end() ? 2 * first->first : std::min_element(end, offers.end())->first;
    return (first->first + next) / 2;
  }

  // A place below `count`, with about the same chance for each power of two.
  int64_t early(int64_t count) {
    const int bits = 64 - __builtin_clzll(count);
    return random.below(std::min(count, int64_t{4} << random.below(bits)));
  }

  // Considers the false literals of a short row, and a few of a long one.
  void sample(const Row& row) {
    const int64_t length = row.end - row.first;
    int64_t at = length > samples ? early(length) : 0;
    int wanted = length > samples ? 1 : samples;
    int64_t left = length;
    for (; left && wanted; --left, at = at + 1 < length ? at + 1 : 0) {
      const int32_t literal = terms[row.first + at].literal;
      if (!is_true(literal)) consider(literal >> 1, false), --wanted;
    }
    work += 1 + length - left;
    looked += (length - left) / (length > samples ? samples : 2);  // a long scan counts as several samples
  }

  // Samples alone seldom meet an equation with large factors.
  void consider_exact_fit(const Row& row) {
    const auto end = by_factor.begin() + row.end;
    auto term = std::lower_bound(by_factor.begin() + row.first, end, Term{-row.slack, 0}, smaller);
    for (int left = samples; left && term != end && term->factor == -row.slack; --left, ++term)
      if (!is_true(term->literal)) return consider(term->literal >> 1, false);
  }

  void consider(int32_t v, bool only_if_cheaper) {
    Variable& variable = vars[v];
    if (variable.tabu_until > steps || variable.seen == steps) return;
    double repaired = 0, saved = 0;
    for (int64_t i = variable.first; i < variable.end; ++i) {
      const Row& row = rows[entries[i].row];
      const int64_t after = row.slack + (values[v] ? -entries[i].change : entries[i].change);
      if (row.soft()) saved += double(row.weight) * ((row.slack < 0) - (after < 0));
      else repaired += row.influence * row.unit * (std::min<int64_t>(after, 0) - std::min<int64_t>(row.slack, 0));
    }
    work += 4 + variable.end - variable.first;
    if (only_if_cheaper && saved <= 0) return;
    variable.seen = steps;
    const double score = repaired + cost_influence * cost_unit * saved;
    if (score > pick.score || (score == pick.score && variable.tabu_until < vars[pick.variable].tabu_until))
      pick = {v, score};
  }

  void reweigh() {
    const IndexSet& broken = short_rows[0];
    if (broken.empty()) ++cost_influence;
    const bool all = broken.members.size() <= size_t(samples);
    for (size_t i = 0; i < std::min<size_t>(samples, broken.members.size()); ++i)
      ++rows[all ? broken.members[i] : broken.any(random)].influence;
  }

  void fall_short(int32_t r) {
    short_rows[rows[r].soft()].add(r);
    if (rows[r].soft()) cost += rows[r].weight;
  }

  void flip(int32_t v) {
    for (int64_t i = vars[v].first; i < vars[v].end; ++i) {
      const auto [change, r] = entries[i];
      Row& row = rows[r];
      const bool was_short = row.slack < 0;
      row.slack += values[v] ? -change : change;
      if (!was_short && row.slack < 0) fall_short(r);
      if (was_short && row.slack >= 0) {
        short_rows[row.soft()].remove(r);
        if (row.soft()) cost -= row.weight;
      }
    }
    values[v] ^= 1, changed.add(v);
    vars[v].tabu_until = steps + 2 + random.below(tenure);
  }

  void keep_if_best() {
    if (!short_rows[0].empty() || cost >= best_cost) return;
    best_cost = cost;
    for (int32_t v : changed.members) best[v] = values[v], changed.place[v] = -1;
    changed.members.clear();
  }
};
