// Moves from one model to the next. A move makes one literal true, lets the CDCL solver restore the hard
// clauses, and is accepted or undone by its cost. Python chooses the literals and the settings.
#pragma once
#include <cassert>
#include <cmath>

#include "cdcl.hpp"
#include "model.hpp"
#include "neighbours.hpp"
#include "random.hpp"

// How a move decides. The first three assign every variable, as a SAT solver does. The last two are local:
// they take each variable without a value to keep the one it has in the model, so they decide only in
// clauses that have become false, and cost only what they change.
enum class Repair {
  Full,     // by activity, then in the solver's order, with fixed phases
  Saving,   // likewise, with saved phases
  Target,   // likewise, with the phases of the longest trail without a conflict (Biere and Fleury, 2020)
  Forward,  // flips the clause's last variable, which for most encoders is the one that it defines
  Greedy,   // flips the variable that breaks and costs the least
};

struct MoveSettings {
  Repair repair;
  int64_t conflicts, ticks;  // a move is given up after as many
  double temperature;        // the mean rise in cost that a move may cause
  double allowance;          // it may lose this many times the price that its literal saves; infinite: any
  double break_price;        // what `Greedy` takes a broken clause to cost
  bool shallow;              // whether `Forward` and `Greedy` propagate less: see `Cdcl::shallow`
  bool keeps;                // whether each literal that holds in the end is fixed in the scope
  bool forgets;              // whether each move begins without activities
};

struct MoveCounts {
  size_t done = 0;  // literals of the batch, also those that needed no move
  int64_t refuted = 0, abandoned = 0;
};

class Mover {
 public:
  Cdcl solver;
  Model model;                  // with the flips of the move in progress
  std::vector<uint8_t> phases;  // for each variable: 0, 1, or 2 to follow the model
  std::vector<uint8_t> base;    // for each literal, in the last accepted model
  std::vector<uint8_t> best;    // for each variable, since `set_model`
  uint64_t cost = kHard, best_cost = kHard;
  MoveCounts counts;  // of the batch

  Mover(const Problem& problem, uint64_t seed)
      : solver(problem), model(problem), phases(problem.variables(), 2), base(model.truth),
        best(problem.variables()), problem(problem), random{seed}, wanted(wanted_literals(problem)),
        saved(problem.variables()), is_changed(problem.variables()) {}

  int64_t ticks() const { return solver.ticks + model.ticks; }

  // `values` must agree with the scopes. If they are no model, no local move may follow.
  void set_model(const uint8_t* values, bool feasible) {
    cancel();
    for (int32_t v = 0; v < problem.variables(); ++v) make_true(2 * v + !values[v]), saved[v] = values[v];
    for (int32_t v = 0; feasible && v < problem.variables(); ++v)
      if (!model.breaks[v]) model.released.push_back(v);
    if (feasible) take_free_flips(kNoLiteral);
    solver.ticks += problem.variables() / 4;
    best_cost = kHard, commit();
    if (!feasible) cost = best_cost = kHard;
  }

  // Literals that already hold are skipped, and kNoLiteral asks for any model. No move begins after `budget` ticks.
  void begin(const int32_t* literals, size_t count, MoveSettings chosen, int64_t budget) {
    cancel();
    batch.assign(literals, literals + count), settings = chosen, counts = {}, batch_limit = ticks() + budget;
  }

  // Works on the batch for about `budget` ticks. True when it is done.
  bool run(int64_t budget) {
    const int64_t end = ticks() + budget;
    for (size_t& next = counts.done; next < batch.size(); ++next, ++solver.ticks) {
      const int32_t target = batch[next];
      if (moving || target == kNoLiteral || !(base[target] || solver.fixed(target >> 1))) {
        if (!moving && ticks() >= std::min(end, batch_limit)) return ticks() >= batch_limit;
        if (!moving) open_move(target);
        const Verdict verdict = search(target, std::min(end, tick_limit));
        if (verdict == Verdict::Unknown && solver.conflicts < conflict_limit && ticks() < tick_limit) return false;
        close_move(target, verdict);
      }
      if (settings.keeps && target != kNoLiteral && base[target]) solver.fix(target);
    }
    assert(!moving && touched.empty() && base == model.truth);
    assert(cost == kHard || (cost == model.cost && best_cost <= cost && model.is_sound()));
    return true;
  }

  std::vector<int32_t> near(int32_t seed, const uint8_t* marked, size_t count) {
    return marked_neighbours(problem, model, seed, marked, count, random, solver.ticks);
  }

  // Drops the rest of the batch, and undoes the move in progress.
  void cancel() {
    if (moving) close_move(kNoLiteral, Verdict::Unknown);
    batch.clear();
  }

 private:
  static constexpr int64_t kRestartUnit = 64;  // conflicts, times the Luby sequence
  static constexpr int kChoiceSize = 4;        // a positive clause of this size is a choice, and no definition
  static constexpr int kMostLookahead = 32;    // binary clauses of a literal whose prices `Greedy` adds up
  static constexpr double kNoise = 1.5;        // broken clauses, at most, that `Greedy` adds at random
  struct Flip { int32_t literal; size_t place; };  // on the trail

  const Problem problem;
  Random random;
  const std::vector<uint8_t> wanted;  // for each literal: whether to make it true whenever that breaks nothing
  std::vector<uint8_t> saved, is_changed;  // for each variable: its saved phase, and whether `changed` has it
  std::vector<int32_t> changed;  // the variables in which `base` may differ from `best`
  std::vector<int32_t> touched;  // the literals that the move has made true
  std::vector<Flip> flips;       // those of a local move that are still on the trail
  std::vector<int32_t> batch;
  size_t longest = 0;  // the length of the trail that `saved` comes from
  MoveSettings settings{};
  bool moving = false, scoped = false;
  uint64_t threshold = 0;  // the highest cost that the move may end at
  int64_t batch_limit = 0, conflict_limit = 0, tick_limit = 0, next_restart = 0, luby_count = 1, luby = 1;

  bool local() const { return settings.repair == Repair::Forward || settings.repair == Repair::Greedy; }
  static uint64_t plus(uint64_t a, double b) { return b < double(kHard - a) / 2 ? a + uint64_t(b) : kHard - 1; }

  void make_true(int32_t literal) {
    if (!model.truth[literal]) model.flip<true>(literal), touched.push_back(literal);
  }

  void open_move(int32_t target) {
    assert(!moving && flips.empty() && (cost < kHard || !local()));
    const double rise = -settings.temperature * std::log(random.unit() + 0x1p-33);
    threshold = plus(cost, rise), moving = true;
    solver.settle();
    if ((scoped = std::isfinite(settings.allowance))) {
      const double saving = target == kNoLiteral ? 0 : problem.prices[target ^ 1];
      solver.push_scope();
      if (local()) solver.limit_loss(plus(0, settings.allowance * saving + rise), base.data());
      else solver.limit_cost(threshold);
    }
    if (settings.forgets) solver.activity.clear();
    solver.shallow = local() && settings.shallow ? base.data() : nullptr;
    solver.bumps = !local(), solver.unchanged = solver.trail.size();
    conflict_limit = solver.conflicts + settings.conflicts, tick_limit = ticks() + settings.ticks;
    longest = 0, luby_count = luby = 1, next_restart = solver.conflicts + kRestartUnit;
  }

  Verdict search(int32_t target, int64_t end) {
    if (local())
      return solver.search(target, conflict_limit, end - model.ticks, [&] { return decide_locally(); });
    while (true) {
      const int64_t limit = std::min(conflict_limit, next_restart);
      const Verdict verdict = solver.search(target, limit, end - model.ticks, [&] { return decide_fully(); });
      if (verdict != Verdict::Unknown || solver.conflicts < next_restart || limit == conflict_limit) return verdict;
      if ((luby_count & -luby_count) == luby) ++luby_count, luby = 1;  // Knuth's reluctant doubling
      else luby *= 2;
      next_restart = solver.conflicts + kRestartUnit * luby;
      solver.restart();
    }
  }

  int32_t decide_fully() {
    const bool saves = settings.repair != Repair::Full;
    if (settings.repair == Repair::Saving || (saves && solver.trail.size() > longest)) {
      longest = solver.trail.size();
      for (size_t& i = solver.unchanged; i < longest; ++i) saved[solver.trail[i] >> 1] = ~solver.trail[i] & 1;
    }
    const int32_t v = solver.next_variable();
    if (v < 0) return kNoLiteral;
    return 2 * v + !(saves ? saved[v] : phases[v] < 2 ? phases[v] : base[2 * v]);
  }

  // Brings `model` in line with the trail.
  void follow_trail() {
    for (; !flips.empty() && flips.back().place >= solver.unchanged; flips.pop_back())
      if (!solver.truth[flips.back().literal]) model.flip<true>(flips.back().literal ^ 1);
    for (size_t& i = solver.unchanged; i < solver.trail.size(); ++i)
      if (const int32_t literal = solver.trail[i]; !base[literal]) flips.push_back({literal, i}), make_true(literal);
  }

  // An estimate of what a flip adds to the cost.
  double harm(int32_t literal) {
    double sum = (model.breaks[literal >> 1] + kNoise * random.unit()) * settings.break_price;
    sum += double(problem.prices[literal]) - double(problem.prices[literal ^ 1]);
    if (problem.implied[literal].size() > kMostLookahead) return sum;
    for (int32_t other : problem.implied[literal]) sum += model.truth[other] ? 0 : problem.prices[other];
    solver.ticks += problem.implied[literal].size() / 2;
    return sum;
  }

  int32_t decide_locally() {
    follow_trail();
    const int32_t c = model.first_false();
    if (c < 0) return kNoLiteral;
    const Rows::Row clause = problem.clauses[c];
    const bool is_choice = clause.size() >= kChoiceSize &&
                           std::none_of(clause.first, clause.last, [](int32_t literal) { return literal & 1; });
    int32_t choice = kNoLiteral;
    double least = INFINITY;
    for (int32_t literal : clause) {
      if (solver.truth[literal ^ 1]) continue;
      const double rank = is_choice || settings.repair == Repair::Greedy ? harm(literal) : -literal;
      if (rank < least) least = rank, choice = literal;
    }
    solver.ticks += 4 + clause.size();
    return choice;
  }

  // Makes the wanted literals true that nothing stands against any more. The move's own variable comes last.
  void take_free_flips(int32_t target) {
    auto take = [&](int32_t v) {
      const int32_t literal = 2 * v + model.truth[2 * v];
      if (wanted[literal] && !model.breaks[v] && !solver.fixed(v)) make_true(literal);
    };
    for (size_t i = 0; i < model.released.size(); ++i) {
      if (model.released[i] != target >> 1) take(model.released[i]);
      if (i + 1 == model.released.size() && target != kNoLiteral) take(target >> 1);
    }
  }

  void close_move(int32_t target, Verdict verdict) {
    if (verdict == Verdict::Model && !local())
      for (int32_t literal : solver.trail) make_true(literal), ++solver.ticks;
    scoped ? solver.pop_scope() : solver.restart();
    moving = false, flips.clear(), solver.shallow = nullptr;
    counts.refuted += verdict == Verdict::Refuted, counts.abandoned += verdict == Verdict::Unknown;
    if (verdict == Verdict::Model) take_free_flips(target);
    if (verdict == Verdict::Model && model.cost <= threshold) return commit();
    for (int32_t literal : touched)
      if (model.truth[literal] && !base[literal]) model.flip<false>(literal ^ 1);
    touched.clear(), model.forget();
  }

  void commit() {
    for (int32_t literal : touched) {
      base[literal] = model.truth[literal], base[literal ^ 1] = model.truth[literal ^ 1];
      if (!is_changed[literal >> 1]) is_changed[literal >> 1] = true, changed.push_back(literal >> 1);
    }
    touched.clear(), model.forget(), cost = model.cost;
    if (cost > best_cost) return;
    for (int32_t v : changed) best[v] = base[2 * v], is_changed[v] = false;
    changed.clear(), best_cost = cost;
  }
};
