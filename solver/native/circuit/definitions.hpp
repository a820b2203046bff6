// Ranks the variables so that as many as possible follow from lower ones. rbmsat/_formula/definitions.py explains.
#pragma once
#include <queue>

#include "clauses.hpp"

constexpr int32_t kConstraint = -1, kImplied = -2;  // the role of a clause that defines no literal

// For each clause (y a b ...) that comes with (-y -a), (-y -b) and so on: y, or kImplied if several literals do.
inline void find_and_outputs(Rows clauses, Rows occurrences, int32_t* outputs) {
  std::vector<int32_t> excluded_by(occurrences.count, -1);
  for (int32_t y = 0; y < occurrences.count; ++y) {
    int excluded = 0;
    for (int32_t c : occurrences[y ^ 1])
      if (clauses[c].size() == 2) excluded_by[clauses[c].first[0] ^ clauses[c].first[1] ^ y] = y, ++excluded;
    if (excluded < 2) continue;
    auto fits = [&](int32_t literal) { return literal == y || excluded_by[literal] == y; };
    for (int32_t c : occurrences[y])
      if (clauses[c].size() > 2 && outputs[c] != kImplied && std::all_of(clauses[c].first, clauses[c].last, fits))
        outputs[c] = outputs[c] == kConstraint ? y : kImplied;
  }
}

class Ranking {
 public:
  struct Patterns { uint64_t even, skewed; };  // 128 random assignments: the first half with even odds

  // `needed` marks the literals of other clauses than these. `roles` comes from `find_and_outputs`, and gets the
  // literal that each clause defines.
  Ranking(Rows clauses, Rows occurrences, const Patterns* patterns, bool* needed, int32_t* ranks, int32_t* roles)
      : clauses(clauses), occurrences(occurrences), patterns(patterns), needed(needed), ranks(ranks), roles(roles),
        and_outputs(roles, roles + clauses.count), open(clauses.count), left(occurrences.count),
        ready(occurrences.count), forced(variables()), marks(occurrences.count, -1), highest(variables()) {
    for (int64_t c = 0; c < clauses.count; ++c) open[c] = clauses[c].size(), roles[c] = kConstraint;
    for (int32_t l = 0; l < occurrences.count; ++l) left[l] = occurrences[l].size(), ranks[l >> 1] = -1;
  }

  // The first `inputs` variables of the order get no definition. Others become inputs in it, as they are needed.
  void run(const int32_t* order, int32_t inputs) {
    rank_from_outputs(order, inputs);
    for (int32_t i = 0; i < inputs; ++i) ranks[order[i]] = lowest++;
    for (int32_t i = 0; i < inputs; ++i) close(order[i]);
    for (int32_t next = inputs; lowest < highest;) {
      const int32_t v = due.empty() ? order[next++] : due.front();
      if (!due.empty()) due.pop();
      if (ranks[v] >= 0) continue;
      define(v, [&](int32_t c) { return open[c] == 1; });
      ranks[v] = lowest++, close(v);
    }
  }

 private:
  static constexpr int kMostPairs = 1024;  // of clauses, that are resolved to see whether one is implied
  static constexpr int kSmall = 128;       // literals; a definition with more has to be an AND
  static constexpr int kReaders = 2;       // for each defining clause; a variable with more is likely a decision
  const Rows clauses, occurrences;
  const Patterns* patterns;
  bool* needed;
  int32_t *ranks, *roles;
  const std::vector<int32_t> and_outputs;
  std::vector<int32_t> open;         // for each clause, its variables without a rank; 0 once it is taken
  std::vector<int32_t> left, ready;  // for each literal: its clauses that no output has, and those that only lack it
  std::vector<Patterns> forced;      // for each variable, where those force it
  std::vector<int32_t> marks, sides[2];
  std::queue<int32_t> due;
  int32_t lowest = 0, highest;

  int32_t variables() const { return occurrences.count / 2; }
  static bool is_total(Patterns where) { return !~(where.even & where.skewed); }

  // Adds the patterns in which the clause forces v.
  void add_forced(int32_t c, int32_t v, Patterns& where) const {
    Patterns all{~0ull, ~0ull};
    for (int32_t literal : clauses[c]) {
      const uint64_t sign = literal & 1 ? 0 : ~0ull;
      const Patterns own = patterns[literal >> 1];
      if (literal >> 1 != v) all.even &= own.even ^ sign, all.skewed &= own.skewed ^ sign;
    }
    where.even |= all.even, where.skewed |= all.skewed;
  }

  // Gathers v's clauses by sign. True if they force it one way or the other in every pattern.
  template <class Owns>
  bool gather(int32_t v, Owns owns) {
    Patterns where{};
    for (int sign : {0, 1}) {
      sides[sign].clear();
      for (int32_t c : occurrences[2 * v + sign])
        if (owns(c)) sides[sign].push_back(c), add_forced(c, v, where);
    }
    return !sides[0].empty() && !sides[1].empty() && is_total(where);
  }

  // The clauses of the other side whose resolvents with all clauses of this one are tautologies.
  std::vector<int32_t> blocked(int32_t v, int sign) {
    if (sides[sign].size() > 1 && sides[0].size() * sides[1].size() > kMostPairs) return {};
    std::vector<int32_t> found = sides[!sign];
    for (int32_t c : sides[sign]) {
      for (int32_t literal : clauses[c]) marks[literal ^ 1] = c;
      auto clashes = [&](int32_t literal) { return marks[literal] == c && literal >> 1 != v; };
      auto resolves = [&](int32_t other) { return std::none_of(clauses[other].first, clauses[other].last, clashes); };
      found.erase(std::remove_if(found.begin(), found.end(), resolves), found.end());
    }
    return found;
  }

  int smaller_side() const { return sides[1].size() < sides[0].size(); }
  bool follows_one_way(int32_t literal, int32_t own) const { return own && own == left[literal] && !needed[literal]; }

  template <class Owns>
  void define(int32_t v, Owns owns) {
    const bool both_ways = gather(v, owns);
    int sign = both_ways ? smaller_side() : !follows_one_way(2 * v, sides[0].size());
    for (int side : {0, 1}) {  // the other clauses of an AND are constraints
      auto is_and = [&](int32_t c) { return and_outputs[c] == 2 * v + side; };
      auto c = std::find_if(sides[side].begin(), sides[side].end(), is_and);
      if (both_ways && c != sides[side].end()) sides[sign = side] = {int32_t{*c}};
    }
    if (!both_ways && !follows_one_way(2 * v + sign, sides[sign].size())) return;
    for (int32_t c : sides[sign]) roles[c] = 2 * v + sign;
    for (int32_t c : blocked(v, sign)) roles[c] = kImplied;
  }

  // Whether all clauses that v has left would be its definition.
  bool is_output(int32_t v) {
    const int32_t fewer = std::min(left[2 * v], left[2 * v + 1]), more = std::max(left[2 * v], left[2 * v + 1]);
    const int32_t literal = 2 * v + !left[2 * v];
    if (!fewer) return more && !needed[literal] && occurrences[literal ^ 1].size() <= kReaders * (more + 1);
    const int32_t size = ready[2 * v] + ready[2 * v + 1];
    if (size > kSmall && (fewer > 1 || size != 3 * more + 1)) return false;
    return gather(v, [&](int32_t c) { return open[c] > 0; }) && blocked(v, smaller_side()).size() == size_t(more);
  }

  // From the highest rank down. Meanwhile `ready` has the total length of each literal's clauses.
  void rank_from_outputs(const int32_t* order, int32_t inputs) {
    std::vector<int32_t> places(variables());
    std::vector<uint8_t> waits(variables(), true);
    std::priority_queue<int32_t> again;
    for (int32_t i = 0; i < variables(); ++i) places[order[i]] = i;
    for (int64_t c = 0; c < clauses.count; ++c)
      for (int32_t literal : clauses[c]) ready[literal] += open[c];
    for (int32_t next = variables(); next > inputs || !again.empty();) {
      const int32_t v = order[again.empty() ? --next : again.top()];
      if (!again.empty()) again.pop();
      waits[v] = false;
      if (!is_output(v)) continue;
      define(v, [&](int32_t c) { return open[c] > 0; });
      ranks[v] = --highest;
      for (const std::vector<int32_t>& side : sides)
        for (int32_t c : side) {
          for (int32_t l : clauses[c]) {
            --left[l], ready[l] -= open[c], needed[l] = true;
            if (l >> 1 != v && !waits[l >> 1]) waits[l >> 1] = true, again.push(places[l >> 1]);
          }
          open[c] = 0;
        }
    }
    std::fill(ready.begin(), ready.end(), 0);
  }

  // v has its rank. A clause with one variable left may complete the definition of that.
  void close(int32_t v) {
    for (int32_t c : Rows::Row{occurrences[2 * v].first, occurrences[2 * v + 1].last}) {
      if (--open[c] != 1) continue;
      auto last = std::find_if(clauses[c].first, clauses[c].last, [&](int32_t l) { return ranks[l >> 1] < 0; });
      if (last == clauses[c].last) continue;
      add_forced(c, *last >> 1, forced[*last >> 1]);
      if (follows_one_way(*last, ++ready[*last]) || (ready[*last ^ 1] && is_total(forced[*last >> 1])))
        due.push(*last >> 1);
    }
  }
};

// For each definition, one more than the highest level of those it reads. The first defines variable `first`.
inline void find_levels(Rows inputs, int32_t first, int32_t* levels) {
  for (int64_t d = 0; d < inputs.count; ++d)
    for (int32_t literal : inputs[d])
      if (literal >> 1 >= first) levels[d] = std::max(levels[d], levels[(literal >> 1) - first] + 1);
}

// Sets the defined variables, from `first` on. Each is the OR of its inputs or, if `paired`, of their pairs' ANDs.
inline void evaluate(Rows inputs, const bool* paired, int32_t first, uint8_t* values) {
  auto truth = [values](int32_t literal) { return values[literal >> 1] ^ (literal & 1); };
  for (int64_t d = 0; d < inputs.count; ++d) {
    int value = 0;
    for (const int32_t* input = inputs[d].begin(); input != inputs[d].end(); input += 1 + paired[d])
      value |= truth(input[0]) & truth(input[paired[d]]);
    values[first + d] = value;
  }
}
