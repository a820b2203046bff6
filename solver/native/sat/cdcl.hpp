// A CDCL solver for improving models, for branch and bound, and for cores. It has the cost as a built-in constraint,
// backtracks chronologically (Nadel and Ryvchin, 2018), and leaves each decision to its caller.
//
// The lowest decision levels are scopes. A scope holds literals and a cost limit that stay in force, on the
// trail, over many calls. Learnt clauses leave out a scope's literals, and end with the scope.
#pragma once
#include <cassert>

#include "activity.hpp"
#include "clause_store.hpp"
#include "short_clauses.hpp"

enum class Verdict { Unknown, Model, Refuted };
constexpr int32_t kNoLiteral = -1, kAgain = -2;

// Hears of the lemmas of a solver without scopes.
struct LemmaObserver {
  virtual void learn(Rows::Row lemma, int level) = 0;  // the solver has gone back to this level
  virtual void forget(Rows::Row lemma) = 0;
};

class Cdcl {
 public:
  std::vector<uint8_t> truth;  // for each literal
  std::vector<int32_t> trail;
  size_t unchanged = 0;  // backtracking lowers this to the part of the trail that it leaves alone
  Activity activity;
  int64_t ticks = 0;  // the measure of work: about one for each memory access of propagation
  int64_t conflicts = 0;
  int64_t total_glue = 0;  // of all lemmas
  int assumed_levels = 0;  // so many of the lowest count as one in a lemma's glue
  std::vector<uint8_t> last_signs;  // of each variable when it lost its value. Only `grow` makes room for them
  bool saves_signs = true;          // or else it then gets the negative one
  size_t learnt_step = 100;         // by which each reduction raises the limit on lemmas
  bool bumps = true;  // whether conflicts raise activities
  // If set, the literals of this model do not propagate their binary clauses. That only delays conflicts:
  // the model satisfies those clauses, and a literal that leaves it does propagate.
  const uint8_t* shallow = nullptr;
  LemmaObserver* observer = nullptr;

  explicit Cdcl(const Problem& problem)
      : truth(problem.literals()), activity(problem.variables()), problem(problem), store(problem),
        shorts(problem), spare(problem.variables()), variables(problem.variables()),
        marks(problem.variables()), order(problem.variables()) {
    std::iota(order.begin(), order.end(), 0);
    for (int32_t l = 0; l < problem.literals(); ++l)
      if (problem.prices[l]) by_price.push_back(l);
    std::stable_sort(by_price.begin(), by_price.end(), [&](int32_t a, int32_t b) { return price(a) > price(b); });
  }

  int depth() const { return scopes.size() - 1; }
  bool assigned(int32_t v) const { return truth[2 * v] | truth[2 * v + 1]; }
  bool fixed(int32_t v) const { return assigned(v) && variables[v].level <= depth(); }
  int level() const { return levels.size(); }
  int level_of(int32_t literal) const { return variables[literal >> 1].level; }
  int32_t decision(int at) const { return trail[levels[at - 1].trail]; }

  void restart() { backtrack(depth()); }

  // Literals of lower levels that stand further up stay, and are propagated again.
  void backtrack(int to) {
    assert(to >= depth());
    if (to >= level()) return;
    const Level first = levels[to];
    size_t kept = first.trail;
    for (size_t i = first.trail; i < trail.size(); ++i) {
      const int32_t literal = trail[i];
      if (level_of(literal) <= to) trail[kept++] = literal;
      else unassign(literal);
    }
    trail.resize(kept), levels.resize(to);
    paid.erase(std::remove_if(paid.begin() + first.paid, paid.end(), [&](int32_t l) { return !truth[l]; }), paid.end());
    spent = first.spent;
    for (size_t i = first.paid; i < paid.size(); ++i) spent += price(paid[i]);
    propagated = std::min(propagated, first.trail), unchanged = std::min(unchanged, first.trail);
    cursor = first.cursor, heavy = first.heavy;
  }

  // This and the next two are for a solver that began with the empty problem, and has no scopes.
  void grow(size_t count) {
    for (size_t v = order.size(); v < count; ++v) order.push_back(v);
    truth.resize(2 * count);
    store.watches.resize(2 * count);
    shorts.grow(2 * count);
    activity.grow(count);
    variables.resize(count);
    marks.resize(count);
    last_signs.resize(count, 1);
  }

  // It keeps as much of the trail as the clause is not unit under. The literals are left in no known state.
  void add_clause(std::vector<int32_t>& literals) {
    if (!normalise(literals)) return;
    if (literals.empty()) {
      refuted = 0;
    } else if (literals.size() == 1) {
      if (assigned(literals[0] >> 1)) backtrack(level_of(literals[0]) - 1);
      assign(literals[0], kDecided, 0);
    } else {
      free_two(literals);
      attach(literals);
    }
  }

  // Adds the decisions that imply a true literal.
  void decisions_behind(int32_t literal, std::vector<int32_t>& found) {
    auto visit = [&](int32_t other) {
      if (marks[other >> 1] || !level_of(other)) return;
      marks[other >> 1] = kSeen;
      marked.push_back(other >> 1);
    };
    visit(literal);
    for (size_t i = 0; i < marked.size(); ++i) {
      const int32_t v = marked[i];
      const int32_t implied = 2 * v + !truth[2 * v];
      if (variables[v].reason == kDecided) found.push_back(implied);
      else explain(implied, visit);
    }
    for (int32_t v : marked) marks[v] = 0;
    marked.clear();
  }

  void push_scope() {
    settle();
    scopes.push_back(scopes.back());
    scopes.back().first_learnt = store.learnt.size();
    open_level();
  }

  void pop_scope() {
    assert(depth() > 0);
    const Scope ended = scopes.back();
    scopes.pop_back();
    restart();
    store.end_scope(depth() + 1, ended.first_learnt);
    if (refuted > depth()) refuted = kNever;
  }

  // Adds a unit clause to the innermost scope.
  void fix(int32_t literal) {
    restart();
    if (truth[literal ^ 1]) refuted = std::min(refuted, depth());
    else if (!truth[literal]) assign(literal, kDecided, depth());
  }

  // Within the innermost scope, the true literals may cost at most `limit`. It can only be lowered.
  void limit_cost(uint64_t limit) {
    restart();
    if (limit < scopes.back().limit) scopes.back().limit = limit, scopes.back().limit_scope = depth();
  }

  // Within the innermost scope, literals that `model` lacks may add at most `loss` to the cost.
  // This limit only conflicts: propagating it would assign soft literals all over the formula.
  void limit_loss(uint64_t loss, const uint8_t* model) {
    scopes.back().exempt = model, scopes.back().limit_scope = depth();
    scopes.back().limit = spent + std::min(loss, kHard - spent);
  }

  // Propagates the scopes. False when they have no model.
  bool settle() {
    restart();
    while (refuted == kNever && !propagate()) resolve_conflict();
    assert(level() == depth() && spent == total_price(paid));
    return refuted == kNever;
  }

  // Puts the activities aside for none, or takes them back.
  void swap_activity() {
    restart();
    if (aside) activity.clear();
    std::swap(activity, spare), aside = !aside;
    activity.restore_all();
  }

  // Every variable, once.
  void set_order(const int32_t* first) {
    restart();
    std::copy_n(first, order.size(), order.begin());
    cursor = 0;
    for (Level& level : levels) level.cursor = 0;
  }

  // The most active variable without a value or, failing that, the first in the order. -1 when all have one.
  int32_t next_variable() {
    for (; !activity.empty(); ticks += 4)
      if (const int32_t v = activity.pop(); !assigned(v)) return v;
    const size_t from = cursor;
    while (cursor < order.size() && assigned(order[cursor])) ++cursor;
    ticks += (cursor - from) / 4;
    return cursor < order.size() ? order[cursor] : -1;
  }

  // Goes on from the present trail, until `conflicts` or `ticks` reaches its limit.
  // `decide()` gives a literal without a value, kNoLiteral when the trail is a model, or kAgain when it
  // has changed the trail itself.
  template <class Decide>
  Verdict search(int32_t assumption, int64_t conflict_limit, int64_t tick_limit, Decide decide) {
    while (refuted == kNever) {
      if (!propagate()) {
        resolve_conflict();
        if (conflicts >= conflict_limit && refuted == kNever) return Verdict::Unknown;
        continue;
      }
      if (assumption != kNoLiteral && truth[assumption ^ 1]) break;
      if (ticks >= tick_limit) return Verdict::Unknown;
      if (store.learnt.size() > learnt_limit || store.learnt_words() > kMostLearntWords) reduce();
      const int32_t literal = assumption == kNoLiteral || truth[assumption] ? decide() : assumption;
      assert(literal != kNoLiteral || spent <= scopes.back().limit);
      if (literal == kNoLiteral) return Verdict::Model;
      if (literal != kAgain) open_level(), assign(literal, kDecided, level());
    }
    return Verdict::Refuted;
  }

  // What the trail leaves of the cost limit. This and the next two are for a solver without scopes.
  uint64_t slack() const { return scopes.back().limit - spent; }

  // While the `premises` are false, the literals without a value will cost `more`, which passes the slack.
  void reject(const std::vector<int32_t>& premises, uint64_t more) {
    assert(depth() == 0 && more > slack());
    conflict = premises, lemma_scope = 0;
    explain_cost(more, [&](int32_t literal) { conflict.push_back(literal); });
    resolve_conflict();
  }

  // While the `premises` are false, the slack allows none of these literals to be false. They have no value yet.
  void harden(const std::vector<int32_t>& literals, const std::vector<int32_t>& premises) {
    assert(depth() == 0 && all_false(premises));
    const int32_t first = literals[0] >> 1;
    shared_reasons.resize(variables.size());
    shared_reasons[first] = premises;
    for (int32_t literal : paid) shared_reasons[first].push_back(literal ^ 1);
    for (int32_t literal : literals) assign(literal, kShared, level(), first);
  }

 private:
  // A reason is a place in the store, one of these, or kShort minus a false literal of a short clause.
  static constexpr int32_t kDecided = -1, kCost = -2, kShared = -3, kShort = -4;
  static constexpr int kNever = INT32_MAX;
  static constexpr uint8_t kSeen = 1, kRedundant = 2, kNeeded = 3;
  static constexpr size_t kFirstLearntLimit = 4000, kMostLearntWords = 1 << 23;
  static constexpr int kMostMinimiseDepth = 30;
  static constexpr int kLongestJump = 100;  // levels; a backjump over more is replaced by one step back

  struct Variable { int32_t level, reason, third; };  // `third`: the other false literal, if the clause has one
  struct Level { size_t trail, cursor, heavy, paid; uint64_t spent; };  // as they stood when it began
  struct Scope {
    uint64_t limit = kHard;
    int limit_scope = 0;              // the scope that set it
    const uint8_t* exempt = nullptr;  // the literals of this model do not count towards it
    size_t first_learnt = 0;
  };

  const Problem problem;
  ClauseStore store;
  ShortClauses shorts;
  Activity spare;
  std::vector<Variable> variables;
  std::vector<std::vector<int32_t>> shared_reasons;  // for kShared, at the variable's `third`
  std::vector<uint8_t> marks;
  std::vector<int32_t> order, by_price;
  std::vector<Level> levels;
  std::vector<Scope> scopes{1};
  std::vector<int32_t> paid;  // the literals on the trail that count towards the limit
  uint64_t spent = 0;         // their prices
  bool aside = false;
  size_t propagated = 0;
  size_t cursor = 0;  // `order` has values up to here
  size_t heavy = 0;   // and `by_price` up to here
  size_t learnt_limit = kFirstLearntLimit;
  int refuted = kNever;  // the outermost scope that has no model
  std::vector<int32_t> conflict, lemma, marked;
  int lemma_scope = 0;  // of `conflict`, and then of the lemma that is derived from it

  uint64_t price(int32_t literal) const { return problem.prices[literal]; }
  void open_level() { levels.push_back({trail.size(), cursor, heavy, paid.size(), spent}); }

  // These two are for assertions.
  bool all_false(const std::vector<int32_t>& literals) const {
    return std::all_of(literals.begin(), literals.end(), [&](int32_t literal) { return truth[literal ^ 1]; });
  }
  uint64_t total_price(const std::vector<int32_t>& literals) const {
    uint64_t sum = 0;
    for (int32_t literal : literals) sum += price(literal);
    return sum;
  }

  void assign(int32_t literal, int32_t reason, int at, int32_t third = kNoLiteral) {
    assert(!assigned(literal >> 1) && at <= level());
    truth[literal] = 1, variables[literal >> 1] = {at, reason, third};
    trail.push_back(literal);
    __builtin_prefetch(&store.watches[literal ^ 1]), __builtin_prefetch(shorts[literal].implied);
    if (by_price.empty() || !price(literal) || (scopes.back().exempt && scopes.back().exempt[literal])) return;
    paid.push_back(literal), spent += price(literal);
  }

  void unassign(int32_t literal) {
    truth[literal] = 0;
    activity.restore(literal >> 1);
    if (!last_signs.empty()) last_signs[literal >> 1] = saves_signs ? literal & 1 : 1;
  }

  // Drops the literals that are repeated or false for good. False if the clause always holds.
  bool normalise(std::vector<int32_t>& literals) {
    size_t kept = 0;
    bool holds = false;
    for (int32_t literal : literals) {
      uint8_t& mark = marks[literal >> 1];
      const uint8_t sign = 1 + (literal & 1);
      if (fixed(literal >> 1)) {
        holds |= truth[literal];
      } else if (mark) {
        holds |= mark != sign;
      } else {
        mark = sign;
        literals[kept++] = literal;
      }
    }
    literals.resize(kept);
    for (int32_t literal : literals) marks[literal >> 1] = 0;
    return !holds;
  }

  // Puts two literals first that can be watched: neither is false, unless the other has been true for as long.
  void free_two(std::vector<int32_t>& literals) {
    auto false_from = [&](int32_t literal) { return truth[literal ^ 1] ? level_of(literal) : kNever; };
    auto earlier = [&](int32_t a, int32_t b) { return false_from(a) < false_from(b); };
    for (auto place : {literals.begin(), literals.begin() + 1})
      std::iter_swap(place, std::max_element(place, literals.end(), earlier));
    const int second = false_from(literals[1]);
    if (second != kNever && !(truth[literals[0]] && level_of(literals[0]) <= second)) backtrack(second - 1);
  }

  void attach(const std::vector<int32_t>& literals) {
    if (literals.size() > 3) return store.add(literals);
    for (size_t i = 0; i < literals.size(); ++i) {
      if (literals.size() == 2) shorts.add_implied(literals[i] ^ 1, literals[1 - i]);
      else shorts.add_pair(literals[i] ^ 1, literals[(i + 1) % 3], literals[(i + 2) % 3]);
    }
  }

  // False on a conflict, whose false literals are then in `conflict`.
  bool propagate() {
    const Scope& scope = scopes.back();
    do {
      for (; propagated < trail.size() && spent <= scope.limit; ++propagated) {
        const int32_t l = trail[propagated];
        if (!propagate_binary(l) || !propagate_ternary(l ^ 1) || !propagate_long(l ^ 1)) return false;
      }
      if (spent > scope.limit) {
        conflict.clear(), lemma_scope = 0;
        explain_cost(0, [&](int32_t literal) { conflict.push_back(literal); });
        return false;
      }
      if (!scope.exempt) propagate_cost(scope);
    } while (propagated < trail.size());
    return true;
  }

  // Makes the literals false that cost more than is left.
  void propagate_cost(const Scope& scope) {
    for (; heavy < by_price.size() && spent <= scope.limit; ++heavy, ++ticks) {
      const int32_t literal = by_price[heavy];
      if (price(literal) <= scope.limit - spent) return;
      if (!assigned(literal >> 1)) assign(literal ^ 1, kCost, level());
    }
  }

  // Takes a short clause of the problem as the conflict. Returns false, as propagation then does.
  bool fail_on(std::initializer_list<int32_t> clause) {
    conflict = clause;
    lemma_scope = 0;
    return false;
  }

  bool propagate_binary(int32_t literal) {
    const int at = level_of(literal);
    if (shallow && shallow[literal] && at > depth()) return true;
    const Rows::Row implied{shorts[literal].implied, shorts[literal].pairs};
    ticks += 4 + implied.size() / 4;
    for (int32_t other : implied) {
      if (truth[other]) continue;
      if (truth[other ^ 1]) return fail_on({literal ^ 1, other});
      assign(other, kShort - (literal ^ 1), at);
    }
    return true;
  }

  bool propagate_ternary(int32_t falsified) {
    const uint8_t* const is_true = truth.data();
    const int32_t *others = shorts[falsified ^ 1].pairs, *const end = shorts[falsified ^ 1].end;
    for (ticks += (end - others) / 6; others < end; others += 2) {
      int32_t a = others[0], b = others[1];
      if (is_true[a] | is_true[b] | !(is_true[a ^ 1] | is_true[b ^ 1])) continue;
      if (is_true[a ^ 1]) std::swap(a, b);
      if (is_true[a ^ 1]) return fail_on({falsified, a, b});
      assign(a, kShort - falsified, std::max(level_of(falsified), level_of(b)), b);
    }
    return true;
  }

  bool propagate_long(int32_t falsified) {
    std::vector<Watch>& list = store.watches[falsified];
    if (list.empty()) return true;
    const uint8_t* const is_true = truth.data();
    Watch *from = list.data(), *to = from, *const end = from + list.size();
    bool consistent = true;
    int64_t work = list.size() / 4;
    while (from < end) {
      const Watch watch = *to++ = *from++;
      if (is_true[watch.blocker]) continue;
      Clause& clause = store[watch.clause];
      const int32_t other = clause[0] ^ clause[1] ^ falsified;
      to[-1].blocker = other, work += 3;
      if (is_true[other]) continue;
      int32_t *const middle = clause.begin() + clause.resume, *open = middle;
      while (open < clause.end() && is_true[*open ^ 1]) ++open;
      if (open == clause.end()) {
        for (open = clause.begin() + 2; open < middle && is_true[*open ^ 1];) ++open;
        if (open == middle) open = nullptr;
      }
      work += clause.size / 16;
      if (open) {
        clause.resume = open - clause.begin();
        if (is_true[*open]) {
          to[-1].blocker = *open;
          continue;
        }
        clause[0] = other, clause[1] = *open, *open = falsified;
        store.watches[clause[1]].push_back({other, watch.clause}), --to;
      } else if (is_true[other ^ 1]) {
        conflict.assign(clause.begin(), clause.end()), lemma_scope = clause.scope, clause.used = true;
        consistent = false;
        break;
      } else {
        clause[0] = other, clause[1] = falsified;
        int at = level_of(falsified);
        if (at < level())
          for (int i = 2; i < clause.size; ++i) at = std::max(at, level_of(clause[i]));
        assign(other, watch.clause, std::max<int>(at, clause.scope));
      }
    }
    list.erase(list.begin() + (to - list.data()), list.begin() + (from - list.data()));
    ticks += work;
    return consistent;
  }

  // Visits the negations of the earliest paid literals whose prices, with `extra`, pass the limit.
  template <class Visit>
  void explain_cost(uint64_t extra, Visit visit) {
    const Scope& scope = scopes.back();
    const bool inside = level() > depth();  // what the scopes have paid needs no visit
    size_t i = inside ? levels[depth()].paid : 0;
    uint64_t sum = inside ? levels[depth()].spent : 0;
    lemma_scope = std::max(lemma_scope, i ? depth() : scope.limit_scope);
    for (; sum <= scope.limit && extra <= scope.limit - sum; sum += price(paid[i++]), ++ticks) visit(paid[i] ^ 1);
  }

  // Visits the false literals that imply a true one.
  template <class Visit>
  void explain(int32_t literal, Visit visit) {
    const int32_t reason = variables[literal >> 1].reason;
    assert(truth[literal] && reason != kDecided);
    if (reason == kCost) return explain_cost(price(literal ^ 1), visit);
    if (reason == kShared) {
      for (int32_t other : shared_reasons[variables[literal >> 1].third]) visit(other);
      return;
    }
    if (reason <= kShort) {
      if (const int32_t third = variables[literal >> 1].third; third != kNoLiteral) visit(third);
      return visit(kShort - reason);
    }
    Clause& clause = store[reason];
    assert(clause[0] == literal);
    lemma_scope = std::max<int>(lemma_scope, clause.scope), clause.used = true, ticks += 3 + clause.size / 2;
    std::for_each(clause.begin() + 1, clause.end(), visit);
  }

  bool in_scope(int32_t literal) {
    if (level_of(literal) > depth()) return false;
    lemma_scope = std::max(lemma_scope, level_of(literal));
    return true;
  }

  // Whether the lemma's other literals make this false one false (Sörensson and Biere, 2009).
  bool redundant(int32_t literal, int distance) {
    const int32_t v = literal >> 1, reason = variables[v].reason;
    if (in_scope(literal)) return true;
    if (distance && marks[v]) return marks[v] != kNeeded;
    if (reason == kDecided || reason == kCost || distance > kMostMinimiseDepth) return false;
    bool all = true;
    explain(literal ^ 1, [&](int32_t other) { all = all && redundant(other, distance + 1); });
    if (distance) marks[v] = all ? kRedundant : kNeeded, marked.push_back(v);
    return all;
  }

  // Derives the lemma of the first unique implication point, which becomes its first literal.
  void analyse() {
    int open = 0;
    auto visit = [&](int32_t literal) {
      const int32_t v = literal >> 1;
      if (marks[v] || in_scope(literal)) return;
      marks[v] = kSeen, marked.push_back(v);
      if (bumps) activity.bump(v);
      if (level_of(literal) == level()) ++open;
      else lemma.push_back(literal);
    };
    lemma.assign(1, kNoLiteral);
    std::for_each(conflict.begin(), conflict.end(), visit);
    for (size_t i = trail.size(); lemma[0] == kNoLiteral;) {
      const int32_t literal = trail[--i];
      if (!marks[literal >> 1] || level_of(literal) != level()) continue;
      if (--open) explain(literal, visit);
      else lemma[0] = literal ^ 1;
    }
    auto removable = [&](int32_t literal) { return redundant(literal, 0); };
    lemma.erase(std::remove_if(lemma.begin() + 1, lemma.end(), removable), lemma.end());
    for (int32_t v : marked) marks[v] = 0;
    ticks += 4 * marked.size();
    marked.clear(), activity.decay();
  }

  void resolve_conflict() {
    assert(all_false(conflict));
    ++conflicts;
    int at = lemma_scope;
    for (int32_t literal : conflict) at = std::max(at, level_of(literal));
    if (at <= depth()) {
      refuted = at;
      return restart();
    }
    backtrack(at), analyse();
    std::sort(lemma.begin() + 1, lemma.end(), [&](int32_t a, int32_t b) { return level_of(a) > level_of(b); });
    int glue = 0;
    for (size_t i = 1; i < lemma.size(); ++i)
      glue += level_of(lemma[i]) != level_of(lemma[i - 1]) && level_of(lemma[i - 1]) > assumed_levels;
    total_glue += glue;
    const int asserting = lemma.size() > 1 ? level_of(lemma[1]) : lemma_scope, jump = std::max(asserting, depth());
    assert(all_false(lemma) && jump < at);
    backtrack(at - jump > kLongestJump ? at - 1 : jump);
    if (observer) observer->learn(row_of(lemma), level());
    assign(lemma[0], lemma.size() > 1 ? store.learn(lemma, glue, lemma_scope) : kDecided, asserting);
  }

  // Deletes half of the learnt clauses: first those unused since the last time, and of high glue.
  void reduce() {
    auto locked = [&](int32_t place, int32_t first) { return truth[first] && variables[first >> 1].reason == place; };
    auto rank = [&](int32_t place) {
      const Clause& clause = store[place];
      return std::make_pair(clause.glue * (clause.used ? 1 : 3), -place);
    };
    std::vector<int32_t> ranked = store.learnt;
    std::sort(ranked.begin(), ranked.end(), [&](int32_t a, int32_t b) { return rank(a) < rank(b); });
    for (size_t i = 0; i < ranked.size(); ++i) {
      Clause& clause = store[ranked[i]];
      clause.deleted = 2 * i >= ranked.size() && !locked(ranked[i], clause[0]), clause.used = false;
      if (observer && clause.deleted) observer->forget({clause.begin(), clause.end()});
    }
    store.collect(0, [&](int32_t from, int32_t to) {
      if (locked(from, store[to][0])) variables[store[to][0] >> 1].reason = to;
    });
    for (Scope& scope : scopes) scope.first_learnt = 0;
    learnt_limit = std::max(learnt_limit, store.learnt.size() * 3 / 2) + learnt_step;
  }
};
