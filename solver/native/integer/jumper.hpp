// The loop of the local search on integers and ranged rows. Starts, restarts and settings come from Python.
#pragma once
#include <cmath>
#include <limits>

#include "flip/index_set.hpp"
#include "matrix.hpp"
#include "random.hpp"

namespace integer {

// `Style` in `_searches/integer/jumps.py` says what each of these trades.
struct JumpStyle {
  int repairs;
  int savings;
  int chain;
  int tenure;
  double cost_weight;
  bool is_concave;
};

// It lowers a weighted sum of the cost and of the amounts by which rows are missed, and raises the weights of what
// stays wrong, as Feasibility Jump does (Luteberget and Sartor, 2023). An integer jumps to where a broken row just
// holds, as in Local-MIP (Lin, Zou and Cai, 2024). Gains are computed only for sampled variables, so the time of a
// move does not depend on the length of its rows.
class Jumper {
 public:
  std::vector<int64_t> best;  // the cheapest model since the restart
  int64_t models = 0;         // how many times a restart or a move has led to such a model
  size_t fewest = 0;          // broken rows, since the restart

  Jumper(const Matrix& matrix, uint64_t seed)
      : matrix(matrix), random{seed}, rows(matrix.row_count), rests(2 * size_t(matrix.variables)) {
    for (int32_t r = 0; r < matrix.row_count; ++r) {
      double sizes = 0;
      for (const Term& term : matrix.rows[r]) sizes += std::abs(term.factor);
      rows[r] = {matrix.least[r], matrix.most[r], 0, 1, sizes ? matrix.rows[r].size() / sizes : 1};
    }
    double sizes = 0;
    int32_t priced = 0;
    for (const double unit_cost : matrix.costs) {
      sizes += std::abs(unit_cost);
      priced += unit_cost != 0;
    }
    cost_unit = priced ? priced / sizes : 0;
  }

  // Samples will favour the variables that come first here, such as the core of a knapsack problem.
  void favour(const int32_t* order, size_t count) { favoured.assign(order, order + count); }

  void restart(const int64_t* start, JumpStyle new_style) {
    style = new_style;
    values.assign(start, start + matrix.variables);
    best = values;
    cost = 0;
    best_cost = std::numeric_limits<long double>::infinity();
    cost_weight = style.cost_weight * cost_unit;
    broken.reset(matrix.row_count);
    paying.reset(matrix.variables);
    changed.reset(matrix.variables);
    for (int32_t v = 0; v < matrix.variables; ++v) note_payment(v);
    for (int32_t r = 0; r < matrix.row_count; ++r) {
      rows[r].sum = matrix.sum(r, start);
      rows[r].weight = 1;
      if (rows[r].miss() > 0) broken.add(r);
    }
    fewest = broken.members.size();
    keep_if_best();
  }

  // Forgets some of what the weights have learnt: each keeps this share of what it has above 1.
  void smooth(double share) {
    for (Row& row : rows) row.weight = 1 + share * (row.weight - 1);
    cost_weight *= share;
  }

  // Moves until about `budget` terms are visited. False once every variable is at its cheaper bound in a model.
  bool run(int64_t budget) {
    for (work = 0; work < budget; work += kStepWork) {
      if (broken.empty() && paying.empty()) return false;
      ++steps;
      step();
      keep_if_best();
      fewest = std::min(fewest, broken.members.size());
    }
    return true;
  }

 private:
  static constexpr int kStepWork = 20;     // the terms that take as long as the rest of a step
  static constexpr double kNoGain = 1e-9;  // a smaller gain is an error of rounding
  static constexpr double kToll = 0.5;     // in mean factors, for a miss of any size, so that a near miss is not free
  static constexpr int kExactFits = 2;     // the terms that are tried for coming nearest to a miss
  struct Row {
    int64_t least;
    int64_t most;
    int64_t sum;
    double weight;
    double unit;  // a miss counts in mean factors, of which this is the inverse

    // Negative within the sides.
    int64_t miss(int64_t change = 0) const { return std::max(least - (sum + change), sum + change - most); }
  };
  struct Move {
    int32_t variable = -1;
    int64_t step = 0;
    double gain = -std::numeric_limits<double>::infinity();
  };

  const Matrix& matrix;
  JumpStyle style{};
  Random random;
  std::vector<Row> rows;
  std::vector<int64_t> values;
  std::vector<int64_t> rests;  // for each variable, the steps before which it may not fall, and not rise
  std::vector<int32_t> favoured;
  IndexSet broken;   // rows
  IndexSet paying;   // variables that are not at their cheaper bound
  IndexSet changed;  // variables that have moved since `best` was copied
  std::vector<Move> chain;
  std::vector<int32_t> harmed;  // the rows that the moves of this step have broken, or taken further off
  Move pick;                    // the best that has been considered
  long double cost = 0;         // over that of the start
  long double best_cost = 0;
  double cost_unit;
  double cost_weight = 0;
  int64_t steps = 0;
  int64_t work = 0;

  int64_t& rest(int32_t v, int64_t step) { return rests[2 * size_t(v) + (step > 0)]; }
  int64_t end_of_tenure() { return steps + 2 + random.below(style.tenure); }

  double penalty(const Row& row, int64_t change = 0) const {
    const int64_t miss = row.miss(change);
    if (miss <= 0) return 0;
    return row.weight * (style.is_concave ? (1 + kToll) * std::sqrt(row.unit * miss) : kToll + row.unit * miss);
  }

  // Works on one broken row, or in a model on the cost. Where no move gains, that gets more weight.
  void step() {
    harmed.clear();
    const bool is_model = broken.empty();
    const int32_t r = is_model ? -1 : broken.any(random);
    if (is_model) pick_saving();
    else pick_repair(r);
    if (pick.gain > kNoGain) return commit(pick);
    if (style.chain && follow_chain()) return;
    if (is_model) cost_weight += cost_unit;
    else ++rows[r].weight;
    if (!style.chain && pick.variable >= 0) commit(pick);
  }

  // An ejection chain, like the compound moves of ViolationLS (Davies, Didier and Perron, 2024): each move repairs a row
  // that those before it have harmed. So a one-hot group gets another value, and a flow takes another path.
  // Returns whether the chain stands. It is taken back unless it gains, or ties and leaves no row harmed.
  bool follow_chain() {
    chain.clear();
    double total = 0;
    while (pick.variable >= 0) {
      commit(pick);
      rest(pick.variable, pick.step) = steps + 1;
      chain.push_back(pick);
      total += pick.gain;
      const int32_t r = worst_harmed();
      if (total > kNoGain || (r < 0 && total > -kNoGain && chain.size() > 1)) return true;
      if (r < 0 || chain.size() > size_t(style.chain)) break;
      pick_repair(r);
    }
    for (const Move& move : chain) {
      shift(move.variable, -move.step);
      rest(move.variable, -move.step) = 0;
    }
    if (!chain.empty()) rest(chain[0].variable, chain[0].step) = end_of_tenure();
    return false;
  }

  // -1 if all of them hold again.
  int32_t worst_harmed() {
    int32_t worst = -1;
    for (const int32_t r : harmed)
      if (penalty(rows[r]) > (worst < 0 ? 0 : penalty(rows[worst]))) worst = r;
    work += harmed.size();
    return worst;
  }

  // Of two equal moves, the one that has been allowed for longer wins.
  void consider(int32_t v, int64_t step) {
    if (rest(v, step) > steps) return;
    // In a model no row can add to a gain, so a move is given up as soon as it falls behind.
    const double hopeless = broken.empty() ? pick.gain - kNoGain : Move{}.gain;
    double gain = -cost_weight * matrix.costs[v] * step;
    for (const auto [factor, r] : matrix.columns[v]) {
      if (gain < hopeless) break;
      gain += penalty(rows[r]) - penalty(rows[r], factor * step);
      ++work;
    }
    work += 2;
    const bool is_tie = std::abs(gain - pick.gain) <= kNoGain;
    if (is_tie ? rest(v, step) < rest(pick.variable, pick.step) : gain > pick.gain) pick = {v, step, gain};
  }

  // With about the same chance for each power of two of its place.
  int32_t any_favoured() {
    const int bits = 64 - __builtin_clzll(favoured.size());
    return favoured[random.below(std::min(favoured.size(), size_t{4} << random.below(bits)))];
  }

  // An integer goes as far as the rows allow, and at least one unit.
  void consider_saving(int32_t v) {
    const int way = matrix.cheaper_way(v);
    const auto sum_of = [&](int32_t r) { return rows[r].sum; };
    consider(v, matrix.upper[v] == 1 ? way : way * std::max<int64_t>(1, matrix.room(v, way, values[v], sum_of)));
  }

  void pick_saving() {
    pick = {};
    const size_t count = paying.members.size();
    const size_t samples = style.savings;
    for (size_t i = 0; i < std::min(count, samples); ++i) {
      consider_saving(count <= samples ? paying.members[i] : paying.any(random));
      if (pick.gain > kNoGain && i >= size_t(style.repairs)) break;
    }
    for (int i = 0; i < style.repairs && count > samples && !favoured.empty(); ++i)
      if (const int32_t v = any_favoured(); paying.place[v] >= 0) consider_saving(v);
  }

  // The move by which a term makes up for what its row needs, as far as it can. Returns whether there is one.
  bool consider_repair(int32_t v, int64_t factor, int64_t need) {
    const int way = (need > 0) == (factor > 0) ? 1 : -1;
    const int64_t range = matrix.range(v, way, values[v]);
    if (!range) return false;
    consider(v, range == 1 ? way : way * std::min(range, (std::abs(need) - 1) / std::abs(factor) + 1));
    return true;
  }

  void pick_repair(int32_t r) {
    pick = {};
    const auto terms = matrix.rows[r];
    const Row& row = rows[r];
    const int64_t need = (row.sum < row.least ? row.least : row.most) - row.sum;
    // Considers so many moves, from a term on. Returns whether those were all that the row has.
    const auto scan = [&](int64_t at, int wanted) {
      for (int64_t left = terms.size(); left && wanted; --left, ++work) {
        wanted -= consider_repair(terms.first[at].index, terms.first[at].factor, need);
        if (++at == terms.size()) at = 0;
      }
      return wanted > 0;
    };
    if (scan(random.below(terms.size()), style.repairs)) return;
    // Samples alone seldom meet an equation with large factors.
    const auto is_larger = [&](const Term& term) { return matrix.span(term) > std::abs(need); };
    scan(std::partition_point(terms.first, terms.last - 1, is_larger) - terms.first, kExactFits);
    if (favoured.empty() || 2 * terms.size() < matrix.variables) return;  // few of them would be in this row
    for (int i = 0; i < style.repairs; ++i) {
      const int32_t v = any_favoured();
      for (const auto [factor, other] : matrix.columns[v])
        if (other == r) consider_repair(v, factor, need);
    }
  }

  void commit(const Move& move) {
    shift(move.variable, move.step);
    rest(move.variable, -move.step) = end_of_tenure();
  }

  void shift(int32_t v, int64_t step) {
    for (const auto [factor, r] : matrix.columns[v]) {
      const int64_t missed = rows[r].miss();
      rows[r].sum += factor * step;
      const int64_t miss = rows[r].miss();
      if (miss > 0) broken.add(r);
      else if (missed > 0) broken.remove(r);
      if (miss > 0 && miss > missed) harmed.push_back(r);
    }
    work += matrix.columns[v].size();
    values[v] += step;
    cost += static_cast<long double>(matrix.costs[v]) * step;
    note_payment(v);
    changed.add(v);
  }

  void note_payment(int32_t v) {
    const int way = matrix.cheaper_way(v);
    if (way && matrix.range(v, way, values[v])) paying.add(v);
    else if (paying.place[v] >= 0) paying.remove(v);
  }

  void keep_if_best() {
    if (!broken.empty() || cost >= best_cost) return;
    best_cost = cost;
    ++models;
    for (const int32_t v : changed.members) {
      best[v] = values[v];
      changed.place[v] = -1;
    }
    changed.members.clear();
  }
};

}  // namespace integer
