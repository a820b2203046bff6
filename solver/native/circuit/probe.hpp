// Asks a set of clauses what it allows, by unit propagation. rbmsat/_reductions/recovery/ explains.
#pragma once
#include "clauses.hpp"

// How the clauses compare with the claim that some weighted literals may sum to a bound and no more.
enum class Comparison {
  Agrees,     // propagation refutes every set that is too heavy, which proves the claim, and no other
  Differs,    // on the set `Probe::witness`
  Undecided,  // within the budget
};

// No clause may repeat a variable. Each call leaves only what the unit clauses imply.
class Probe {
 public:
  std::vector<int32_t> witness;

  Probe(Rows clauses, Rows occurrences)
      : clauses(clauses), occurrences(occurrences), truth(occurrences.count), open(clauses.count) {
    for (int64_t c = 0; c < clauses.count; ++c) open[c] = clauses[c].size();
    for (int64_t c = 0; c < clauses.count && !is_refuted; ++c)
      if (clauses[c].size() < 2) is_refuted = !clauses[c].size() || !assume(*clauses[c].first);
  }

  // Whether propagation shows that these literals cannot all be true.
  bool refutes(Rows::Row literals) {
    const Scope scope(*this);
    return !assume_all(literals);
  }

  // Makes each literal true in turn, unless propagation refutes it, and marks those that it took.
  void walk(Rows::Row literals, bool* taken) {
    const Scope scope(*this);
    for (int32_t literal : literals) *taken++ = assume(literal);
  }

  // Looks for a model with these literals, and writes it to `values`. Each variable that propagation leaves open is
  // false if it can be. No choice is taken back, which loses no model of a circuit, or of clauses that are Horn
  // under some renaming (Schlipf, Annexstein, Franco and Swaminathan, 1995). The last variable goes first,
  // so that a modulo totalizer sets no carry without need.
  bool complete(Rows::Row literals, uint8_t* values) {
    const Scope scope(*this);
    if (!assume_all(literals)) return false;
    for (int32_t v = occurrences.count / 2; v-- > 0;) {
      if (!assume(2 * v + 1) && !assume(2 * v)) return false;
      values[v] = truth[2 * v];
    }
    return true;
  }

  // Goes through all sets of these literals that weigh at most `bound`, and tries to add each later literal.
  // That takes least time with the heaviest first.
  Comparison compare(Rows::Row literals, const int64_t* weights, int64_t bound, int64_t budget) {
    struct Choice { int place; size_t trail; };
    const Scope scope(*this);
    std::vector<Choice> choices;
    std::vector<int64_t> rest(literals.size() + 1);
    for (int i = literals.size(); i-- > 0;) rest[i] = rest[i + 1] + weights[i];
    witness.clear();
    if (is_refuted || bound < 0) return is_refuted && bound < 0 ? Comparison::Agrees : Comparison::Differs;
    const int64_t end = ticks + budget;
    for (int next = 0; ticks < end; ++next) {
      if (rest[next] > bound) {
        const size_t before = trail.size();
        const bool fits = weights[next] <= bound;
        witness.push_back(literals.first[next]);
        if (assume(literals.first[next]) != fits) return Comparison::Differs;
        if (fits) {
          choices.push_back({next, before});
          bound -= weights[next];
        } else {
          witness.pop_back();
        }
        continue;
      }
      if (refutes({literals.first + next, literals.last})) {
        witness.insert(witness.end(), literals.first + next, literals.last);
        return Comparison::Differs;
      }
      if (choices.empty()) return Comparison::Agrees;
      next = choices.back().place;
      bound += weights[next];
      undo(choices.back().trail);
      choices.pop_back();
      witness.pop_back();
    }
    return Comparison::Undecided;
  }

 private:
  struct Scope {
    Probe& probe;
    const size_t trail;
    explicit Scope(Probe& probe) : probe(probe), trail(probe.trail.size()) {}
    ~Scope() { probe.undo(trail); }
  };

  const Rows clauses, occurrences;
  std::vector<uint8_t> truth;  // for each literal
  std::vector<int32_t> open;   // for each clause, its literals that no propagated one has made false
  std::vector<int32_t> trail;
  size_t propagated = 0;
  int64_t ticks = 0;
  bool is_refuted = false;

  bool assume_all(Rows::Row literals) {
    return !is_refuted && std::all_of(literals.first, literals.last, [&](int32_t literal) { return assume(literal); });
  }

  // On a conflict it changes nothing, and returns false.
  bool assume(int32_t literal) {
    ++ticks;
    if (is_refuted || truth[literal ^ 1]) return false;
    const size_t before = trail.size();
    make_true(literal);
    bool holds = true;
    while (holds && propagated < trail.size()) {
      const Rows::Row shortened = occurrences[trail[propagated++] ^ 1];
      ticks += shortened.size();
      for (int32_t c : shortened) {
        if (--open[c] > 1) continue;
        const int32_t* unit = std::find_if(clauses[c].first, clauses[c].last, [&](int32_t l) { return !truth[l ^ 1]; });
        if (unit == clauses[c].last) holds = false;
        else make_true(*unit);
      }
    }
    if (!holds) undo(before);
    return holds;
  }

  void make_true(int32_t literal) {
    if (!truth[literal]) trail.push_back(literal);
    truth[literal] = true;
  }

  void undo(size_t size) {
    for (; propagated > size; --propagated)
      for (int32_t c : occurrences[trail[propagated - 1] ^ 1]) ++open[c];
    for (; trail.size() > size; trail.pop_back()) truth[trail.back()] = false;
  }
};
