// A full assignment that knows, after each flip, its cost, its false clauses and what each flip would break.
#pragma once
#include <algorithm>
#include <cassert>
#include <queue>

#include "problem.hpp"

class Model {
 public:
  std::vector<uint8_t> truth;     // for each literal
  std::vector<int32_t> breaks;    // for each variable, the clauses that it alone satisfies
  std::vector<int32_t> released;  // variables whose `breaks` fell to 0; some may have risen again
  uint64_t cost = 0;
  int64_t ticks = 0;

  // All variables begin false.
  explicit Model(const Problem& problem)
      : truth(problem.literals()), breaks(problem.variables()), problem(problem), states(problem.clauses.count) {
    for (int32_t l = 1; l < problem.literals(); l += 2) {
      truth[l] = 1, cost += problem.prices[l];
      for (int32_t other : problem.implied[l ^ 1]) breaks[l >> 1] += !(other & 1);
    }
    for (int32_t c = 0; c < problem.clauses.count; ++c) {
      State& state = states[c];
      for (int32_t l : problem.clauses[c])
        if (l & 1) ++state.count, state.sole ^= l >> 1;
      if (state.count == 1) ++breaks[state.sole];
    }
  }

  // Makes a false literal true. With `Track`, notes what that breaks and releases.
  template <bool Track>
  void flip(int32_t literal) {
    assert(!truth[literal]);
    const int32_t v = literal >> 1;
    auto release = [&](int32_t other) {
      if (!--breaks[other] && Track) released.push_back(other);
    };
    int32_t own = 0;
    truth[literal] = 1, truth[literal ^ 1] = 0;
    cost += problem.prices[literal] - problem.prices[literal ^ 1];
    for (int32_t other : problem.implied[literal]) breaks[other >> 1] += truth[other];
    for (int32_t other : problem.implied[literal ^ 1]) {
      if (truth[other]) release(other >> 1);
      else ++own;
    }
    for (int32_t c : problem.occurrences[literal]) {
      State& state = states[c];
      if (state.count == 1) release(state.sole);
      own += !state.count++, state.sole ^= v;
    }
    for (int32_t c : problem.occurrences[literal ^ 1]) {
      State& state = states[c];
      state.sole ^= v;
      if (--state.count == 1) ++breaks[state.sole];
      else if (Track && !state.count) falsified.push(int64_t{problem.clauses[c].last[-1]} << 32 | c);
    }
    breaks[v] = own;
    if (!own && Track) released.push_back(v);
    ticks += 6 + (problem.implied.starts[2 * v + 2] - problem.implied.starts[2 * v]) / 4 +
             (problem.occurrences.starts[2 * v + 2] - problem.occurrences.starts[2 * v]) / 2;
  }

  // Of the long clauses that tracked flips have made false, the one whose last variable is the lowest; or -1.
  // Where an encoder numbers a defined variable after its inputs, this meets the definitions in their order.
  int32_t first_false() {
    for (; !falsified.empty(); falsified.pop(), ticks += 2)
      if (const int32_t c = falsified.top() & INT32_MAX; !states[c].count) return c;
    return -1;
  }

  // For assertions: whether all clauses hold, and the counts and the cost are those of `truth`.
  bool is_sound() const {
    uint64_t sum = 0;
    auto is_true = [&](int32_t literal) { return truth[literal] != 0; };
    for (int32_t literal = 0; literal < problem.literals(); ++literal) {
      if (!truth[literal]) continue;
      sum += problem.prices[literal];
      if (!std::all_of(problem.implied[literal].first, problem.implied[literal].last, is_true)) return false;
    }
    for (int32_t c = 0; c < problem.clauses.count; ++c) {
      const Rows::Row clause = problem.clauses[c];
      if (!states[c].count || states[c].count != std::count_if(clause.first, clause.last, is_true)) return false;
    }
    return sum == cost;
  }

  int32_t count(int32_t c) const { return states[c].count; }
  void forget() { falsified = {}, released.clear(); }

 private:
  struct State { int32_t count = 0, sole = 0; };  // its true literals, and the XOR of their variables
  const Problem problem;
  std::vector<State> states;
  std::priority_queue<int64_t, std::vector<int64_t>, std::greater<>> falsified;
};
