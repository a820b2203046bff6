// A lower bound on what the open soft literals will cost, from disjoint cores (Li, Manyà and Planes, 2006).
// All of them are assumed at once. Each conflict of unit propagation gives a core, whose members then lose
// the weight that they share. Literals that exclude each other go first, in groups.
#pragma once
#include <cassert>

#include "sat/problem.hpp"

// Hears how a bound comes about. A core is what is left of one conflict once its reasons are resolved, or of two
// conflicts, for the two values of a variable.
struct LookaheadObserver {
  virtual void begin_bound() = 0;
  virtual void conflict(Rows::Row clause) = 0;
  virtual void resolve(Rows::Row reason) = 0;  // the last implied literal first
  virtual void forget_conflicts() = 0;         // they give no core
  virtual void pay_core(uint64_t weight) = 0;
  virtual void pay_group(Rows::Row group, uint64_t weight) = 0;
};

class Lookahead {
 public:
  uint64_t bound = 0;
  std::vector<int32_t> premises;  // false literals of the given assignment, on which the bound rests
  int32_t last_grouped = -1;      // the last soft literal of the last group, if there was one
  int64_t ticks = 0;              // of the last run
  LookaheadObserver* observer = nullptr;

  // `soft` has the literals whose negations have a price, and no variable twice. `probes` are the variables on
  // which it tries both values, where unit propagation finds no more cores. `budget` is in ticks, for each run.
  Lookahead(const Problem& problem, Rows::Row soft, Rows::Row probes, int64_t budget)
      : problem(problem), soft(soft.first, soft.last), probes(probes.first, probes.last), budget(budget),
        truth(problem.literals()), marks(problem.variables()), reasons(problem.variables()),
        weights(problem.literals()), words((soft.size() + 63) / 64) {
    if (soft.size() > kMostGrouped) return;
    std::vector<int32_t> index(problem.literals(), -1);
    for (int i = 0; i < soft.size(); ++i) index[soft.first[i]] = i;
    for (int i = 0; i < soft.size(); ++i)
      for (int32_t implied : problem.implied[soft.first[i]])
        if (const int j = index[implied ^ 1]; j >= 0) {
          rivals.resize(soft.size() * words);
          rivals[i * words + j / 64] |= uint64_t{1} << j % 64;
        }
  }

  // Stops once the bound passes `slack`, or after its budget with the bound so far. The assignment must be closed
  // under unit propagation. Where it has no model at all, the bound can become kHard.
  void run(const std::vector<uint8_t>& assignment, uint64_t slack) {
    assert(slack < kHard);
    given = assignment.data(), truth = assignment, bound = 0, ticks = 0;
    for (int32_t literal : premises) marks[literal >> 1] = false;
    premises.clear(), seeds.clear();
    if (observer) observer->begin_bound();
    for (int32_t literal : soft)
      weights[literal] = given[literal] | given[literal ^ 1] ? 0 : problem.prices[literal ^ 1];
    ticks += soft.size() + truth.size() / 32;
    if (!rivals.empty()) pay_groups(slack);
    for (int32_t literal : soft)
      if (weights[literal]) truth[literal] = true, reasons[literal >> 1] = kAssumed, seeds.push_back(literal);
    for (size_t reach : {kFirstReach, truth.size()}) pay_cores(slack, reach);
    for (int32_t v : probes)
      while (goes_on(slack) && fails_both_ways(v)) pay_core();
  }

  // The open soft literals that weigh more than `room`, even without their part in the bound.
  void heavier_than(uint64_t room, std::vector<int32_t>& literals) const {
    literals.clear();
    for (int32_t literal : soft)
      if (weights[literal] > room) literals.push_back(literal);
  }

 private:
  // A reason is a long clause, kAssumed, kProbed, or kBinary minus the false literal of a binary clause.
  static constexpr int32_t kAssumed = -1, kProbed = -2, kBinary = -3;
  static constexpr size_t kFirstReach = 1;  // implied literals that the first pass follows: small cores leave more
  static constexpr int kMostGrouped = 1 << 14;  // soft literals: the table of rivals grows with their square

  const Problem problem;
  const std::vector<int32_t> soft, probes;
  const int64_t budget;
  const uint8_t* given = nullptr;
  std::vector<uint8_t> truth, marks;
  std::vector<int32_t> reasons, trail, seeds, productive, conflict, core, visited;
  std::vector<uint64_t> weights;  // what is left of each open soft literal's
  const size_t words;
  std::vector<uint64_t> rivals, open, candidates;  // sets of indices into `soft`

  bool goes_on(uint64_t slack) const { return bound <= slack && ticks < budget; }

  // At least `count` of the core's literals are false. Returns the weight that they share.
  uint64_t pay(uint64_t count) {
    uint64_t shared = kHard;
    for (int32_t literal : core) shared = std::min(shared, weights[literal]);
    for (int32_t literal : core) weights[literal] -= shared;
    bound += std::min(count * shared, kHard - bound);
    return shared;
  }

  void pay_core() {
    const uint64_t weight = pay(1);
    if (observer) observer->pay_core(weight);
    for (int32_t literal : core) truth[literal] = weights[literal] > 0;
  }

  void pay_groups(uint64_t slack) {
    open.assign(words, 0);
    for (size_t i = 0; i < soft.size(); ++i) open[i / 64] |= uint64_t{weights[soft[i]] > 0} << i % 64;
    last_grouped = -1;
    for (size_t first = 0; first < words && goes_on(slack); first += !open[first]) {
      if (!open[first]) continue;
      candidates = open, core.clear(), visited.clear();
      for (size_t word = first; word < words; ++word)
        while (candidates[word]) {
          const size_t i = 64 * word + __builtin_ctzll(candidates[word]);
          core.push_back(soft[i]), visited.push_back(i);
          for (size_t w = word; w < words; ++w) candidates[w] &= rivals[i * words + w];
          ticks += 2 + words / 4;
        }
      last_grouped = core.back();
      if (core.size() > 1) {
        const uint64_t weight = pay(core.size() - 1);
        if (observer) observer->pay_group(row_of(core), weight);
      }
      for (int32_t i : visited)
        if (core.size() == 1 || !weights[soft[i]]) open[i / 64] ^= uint64_t{1} << i % 64;
    }
  }

  // Propagates each seed, and keeps those that implied something. A conflict clears the trail, so the seeds that
  // had filled it get another turn. A pass with a limited reach clears it after each seed.
  void pay_cores(uint64_t slack, size_t reach) {
    productive.clear();
    size_t forgotten = 0;  // productive seeds whose implications are not on the trail
    for (size_t next = 0; next < seeds.size() && goes_on(slack);) {
      const int32_t seed = seeds[next];
      const size_t before = trail.size();
      if (weights[seed] && !propagate(seed, reach)) {
        core.clear(), collect_core(), undo(), pay_core();
        seeds.insert(seeds.end(), productive.begin() + forgotten, productive.end());
        productive.resize(forgotten);
        continue;
      }
      if (trail.size() > before) productive.push_back(seed);
      if (reach < truth.size()) undo(), forgotten = productive.size();
      ++next;
    }
    undo();
    seeds.swap(productive);
  }

  // Whether each value of the variable meets a conflict. The two cores together are then one.
  bool fails_both_ways(int32_t v) {
    if (truth[2 * v] | truth[2 * v + 1]) return false;
    const size_t former_premises = premises.size();
    core.clear();
    for (int32_t literal : {2 * v, 2 * v + 1}) {
      imply(literal, kProbed);
      const bool fails = !propagate(literal, truth.size());
      if (fails) collect_core();
      undo();
      if (fails) continue;
      for (; premises.size() > former_premises; premises.pop_back()) marks[premises.back() >> 1] = false;
      if (observer) observer->forget_conflicts();
      return false;
    }
    std::sort(core.begin(), core.end());
    core.erase(std::unique(core.begin(), core.end()), core.end());
    return true;
  }

  void undo() {
    for (int32_t literal : trail) truth[literal] = false;
    trail.clear();
  }

  void imply(int32_t literal, int32_t reason) {
    truth[literal] = true, reasons[literal >> 1] = reason;
    trail.push_back(literal);
  }

  // False on a conflict, whose false literals are then in `conflict`.
  bool propagate(int32_t seed, size_t reach) {
    const size_t first = trail.size();
    if (!visit(seed)) return false;
    for (size_t i = first; i < trail.size() && i - first < reach; ++i)
      if (!visit(trail[i])) return false;
    return true;
  }

  bool visit(int32_t literal) {
    const uint8_t* const is_true = truth.data();
    ticks += 2 + problem.implied[literal].size() / 4 + problem.occurrences[literal ^ 1].size();
    for (int32_t other : problem.implied[literal]) {
      if (is_true[other ^ 1]) {
        conflict = {literal ^ 1, other};
        return false;
      }
      if (!is_true[other]) imply(other, kBinary - (literal ^ 1));
    }
    for (int32_t c : problem.occurrences[literal ^ 1]) {
      const Rows::Row clause = problem.clauses[c];
      const int32_t* unit = clause.first;
      while (unit < clause.last && is_true[*unit ^ 1]) ++unit;
      if (unit == clause.last) {
        conflict.assign(clause.first, clause.last);
        return false;
      }
      if (is_true[*unit]) continue;
      const int32_t* second = unit + 1;
      while (second < clause.last && is_true[*second ^ 1]) ++second;
      if (second == clause.last) imply(*unit, c);
    }
    return true;
  }

  // Follows the conflict back to the assumed literals, and to the premises.
  void collect_core() {
    if (observer) observer->conflict(row_of(conflict));
    visited.clear();
    while (!conflict.empty()) {
      const int32_t literal = conflict.back(), v = literal >> 1;
      conflict.pop_back();
      if (marks[v]) continue;
      marks[v] = true, ticks += 2;
      if (given[literal ^ 1]) {
        premises.push_back(literal);
        continue;
      }
      visited.push_back(v);
      if (reasons[v] == kAssumed) core.push_back(literal ^ 1);
      else if (reasons[v] <= kBinary) conflict.push_back(kBinary - reasons[v]);
      else if (reasons[v] != kProbed)
        conflict.insert(conflict.end(), problem.clauses[reasons[v]].first, problem.clauses[reasons[v]].last);
    }
    if (observer) tell_reasons();
    for (int32_t v : visited) marks[v] = false;
  }

  void tell_reasons() const {
    for (auto literal = trail.rbegin(); literal != trail.rend(); ++literal) {
      const int32_t reason = reasons[*literal >> 1];
      if (!marks[*literal >> 1] || reason == kProbed) continue;
      const int32_t pair[] = {*literal, kBinary - reason};
      observer->resolve(reason <= kBinary ? Rows::Row{pair, pair + 2} : problem.clauses[reason]);
    }
  }
};
