// The CDCL solver on clauses that keep coming, under assumptions (Eén and Sörensson, 2003). It speaks DIMACS.
//
// Each assumption that is not yet true gets a level. A call keeps the levels of the last one for as long as their
// assumptions agree (Hickey and Bacchus, 2019), so one that has run out of its budget goes on where it stopped.
#pragma once
#include <optional>
#include <stdexcept>

#include "cdcl.hpp"

class Incremental {
 public:
  Cdcl solver{kEmptyProblem};
  std::vector<uint8_t> model;  // the last one, with a byte for each coded literal
  std::vector<int32_t> core;   // assumptions that the last call has refuted, the latest first
  int64_t restarts = 0;
  int64_t decisions = 0;
  int64_t steady_conflicts = 0;  // until it has had so many, the search neither restarts nor saves phases
  bool saves_phases = true;      // without that, it decides on false

  Incremental() { solver.learnt_step = kLearntStep; }

  void add_clause(Rows::Row literals) {
    clause.clear();
    for (int32_t literal : literals) clause.push_back(coded(literal));
    solver.add_clause(clause);
  }

  // Each lasts until its variable has had a value.
  void set_phases(const std::vector<int32_t>& literals) {
    solver.restart();
    for (int32_t literal : literals) {
      const int32_t own = coded(literal);
      solver.last_signs[own >> 1] = own & 1;
    }
  }

  // Whether there is a model. Nothing if one of the budgets runs out first.
  std::optional<bool> solve(const std::vector<int32_t>& literals, int64_t conflicts, int64_t choices, int64_t ticks) {
    assumptions.clear();
    for (int32_t literal : literals) assumptions.push_back(coded(literal));
    solver.saves_signs = saves_phases && !is_steady();
    keep_levels();
    core.clear();
    decision_limit = decisions + choices;
    // The search takes kNoLiteral for a model, but `decide` also ends it that way for the other two outcomes.
    const Verdict verdict =
        solver.search(kNoLiteral, solver.conflicts + conflicts, solver.ticks + ticks, [&] { return decide(); });
    if (verdict == Verdict::Refuted || !core.empty()) return false;
    if (verdict == Verdict::Unknown || solver.trail.size() < solver.truth.size() / 2) return std::nullopt;
    model = solver.truth;
    return true;
  }

 protected:
  static int32_t dimacs(int32_t literal) { return ((literal >> 1) + 1) * (literal & 1 ? -1 : 1); }

 private:
  // A restart is due when the glue of recent lemmas rises above that of all (Audemard and Simon, 2012; with the
  // moving averages of Biere and Fröhlich, 2015).
  static constexpr double kRecentShare = 1.0 / 32, kLongShare = 1.0 / 4096;  // of a new lemma, in the two averages
  static constexpr double kMargin = 1.25;
  static constexpr int64_t kShortestRun = 50;  // conflicts
  static constexpr size_t kLearntStep = 600;   // large, as a long series of calls builds up one refutation
  static constexpr int32_t kMostVariables = 1 << 30;

  std::vector<int32_t> clause;
  std::vector<int32_t> assumptions;
  std::vector<size_t> opened_by;  // for each level of an assumption, its place among them
  size_t next = 0;                // the assumptions before this place are true
  int64_t decision_limit = 0;
  int64_t averaged_conflicts = 0, averaged_glue = 0, restarted_at = 0;
  double recent_glue = 0, long_glue = 0;

  bool is_steady() const { return solver.conflicts < steady_conflicts; }

  // Makes room for its variable.
  int32_t coded(int32_t literal) {
    if (!literal || literal >= kMostVariables || literal <= -kMostVariables) throw std::invalid_argument("no literal");
    const size_t number = std::abs(literal);
    if (2 * number > solver.truth.size()) solver.grow(number);
    return 2 * (number - 1) + (literal < 0);
  }

  void keep_levels() {
    opened_by.clear();
    for (next = 0; next < assumptions.size(); ++next) {
      const int32_t literal = assumptions[next];
      const int kept = opened_by.size();
      if (kept < solver.level() && solver.decision(kept + 1) == literal) opened_by.push_back(next);
      else if (!solver.truth[literal] || solver.level_of(literal) > kept) return solver.backtrack(kept);
    }
  }

  int32_t decide() {
    if (size_t(solver.level()) < opened_by.size()) {
      next = opened_by[solver.level()];
      opened_by.resize(solver.level());
    }
    while (next < assumptions.size() && solver.truth[assumptions[next]]) ++next;
    if (next < assumptions.size()) return assume(assumptions[next]);
    solver.assumed_levels = opened_by.size();
    if (is_restart_due()) {
      ++restarts;
      restarted_at = solver.conflicts;
      solver.backtrack(opened_by.size());
      return kAgain;
    }
    if (decisions >= decision_limit) return kNoLiteral;
    const int32_t v = solver.next_variable();
    if (v < 0) return kNoLiteral;
    ++decisions;
    return 2 * v + solver.last_signs[v];
  }

  int32_t assume(int32_t literal) {
    assert(size_t(solver.level()) == opened_by.size());
    if (!solver.truth[literal ^ 1]) {
      opened_by.push_back(next++);
      solver.assumed_levels = opened_by.size();
      return literal;
    }
    core.push_back(literal);
    solver.decisions_behind(literal ^ 1, core);
    auto later = [&](int32_t a, int32_t b) { return solver.level_of(a) > solver.level_of(b); };
    std::sort(core.begin() + 1, core.end(), later);
    std::transform(core.begin(), core.end(), core.begin(), dimacs);
    return kNoLiteral;
  }

  bool is_restart_due() {
    const int64_t lemmas = solver.conflicts - averaged_conflicts;
    if (!lemmas) return false;
    const double glue = double(solver.total_glue - averaged_glue) / lemmas;
    averaged_glue = solver.total_glue;
    while (averaged_conflicts < solver.conflicts) {
      const double even_share = 1.0 / ++averaged_conflicts;  // the first lemmas have no past to outweigh them
      recent_glue += std::max(kRecentShare, even_share) * (glue - recent_glue);
      long_glue += std::max(kLongShare, even_share) * (glue - long_glue);
    }
    return !is_steady() && solver.conflicts >= restarted_at + kShortestRun && recent_glue > kMargin * long_glue;
  }
};
