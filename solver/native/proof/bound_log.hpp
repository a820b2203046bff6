// Writes the steps of branch and bound as a VeriPB proof (as in Vandesande, Coll and Bogaerts, 2026).
//
// A bound of the lookahead is one sum: of its groups and cores, each times its weight, and of the constraint that a
// model is cheaper than the best. From that sum, unit propagation finds the conflict or the hardened literals. So each
// lemma of the solver follows by unit propagation too, for as long as the sums behind the trail are kept.
#pragma once
#include <charconv>
#include <string>
#include <unordered_map>

#include "branch_and_bound.hpp"

class BoundLog final : public BoundObserver {
 public:
  std::string text;  // the lines so far
  int64_t last;      // the number of the proof's last constraint

  // `names` has a word for each literal. The proof has the `clauses` as its constraints up to `last`.
  // `cheaper` is the constraint that limits the cost, or 0 if there is none.
  BoundLog(std::vector<std::string> names, Rows clauses, int64_t last, int64_t cheaper)
      : last(last), names(std::move(names)), cheaper(cheaper) {
    for (int64_t c = 0; c < clauses.count; ++c) given[key(clauses[c])] = last - clauses.count + 1 + c;
  }

  void begin_bound() override {
    sum.clear();
    subproofs.clear();
    groups.clear();
    payments = 0;
    forget_conflicts();
  }

  void conflict(Rows::Row clause) override {
    add(core, given.at(key(clause)));
    ++conflicts;
  }

  void resolve(Rows::Row reason) override {
    add(core, given.at(key(reason)));
    core += " + s";
  }

  void forget_conflicts() override {
    core.clear();
    conflicts = 0;
  }

  void pay_core(uint64_t weight) override {
    sum += core;
    if (conflicts > 1) sum += " + s";
    forget_conflicts();
    end_payment(weight);
  }

  void pay_group(Rows::Row group, uint64_t weight) override {
    if (group.size() <= kLargestSummed) sum_pairs(group);
    else refute_two(group);
    end_payment(weight);
  }

  void use_bound(int level) override {
    if (!payments) return;
    text += subproofs + "pol" + sum;
    for (int parts = __builtin_popcountll(payments); parts > 1; --parts) text += " +";
    if (cheaper) add(text, cheaper, " +");
    text += ";\n";
    for (int64_t group : groups) remove(group);
    last = last_of_groups() + 1;
    bounds.push_back({last, level});
  }

  void learn(Rows::Row lemma, int level) override {
    text += "rup";
    for (int32_t literal : lemma) text.append(" 1 ").append(names[literal]);
    text += " >= 1;\n";
    ++last;
    if (lemma.size() > 1) lemmas.emplace(key(lemma), last);
    for (; !bounds.empty() && bounds.back().level > level; bounds.pop_back()) remove(bounds.back().constraint);
  }

  void forget(Rows::Row lemma) override { remove(lemmas.extract(key(lemma)).mapped()); }

 private:
  // Members of a group. Summing their pairs is quick to check, but its text grows with their square.
  static constexpr int kLargestSummed = 16;

  struct Bound {
    int64_t constraint;
    int level;  // it is needed until the solver goes back below this one
  };

  const std::vector<std::string> names;
  const int64_t cheaper;
  std::unordered_map<uint64_t, int64_t> given;  // the constraint of each clause, by its key
  std::unordered_multimap<uint64_t, int64_t> lemmas;
  std::vector<Bound> bounds;
  std::string sum, core;  // in reverse Polish notation
  std::string subproofs;  // of the large groups in `sum`
  std::vector<int64_t> groups;  // the constraints that those will give
  uint64_t payments = 0;  // in `sum`
  int conflicts = 0;      // in `core`

  // It does not depend on the order of the literals. Two clauses with one key could only spoil the proof.
  static uint64_t key(Rows::Row clause) {
    uint64_t total = 0;
    for (int32_t literal : clause) {
      uint64_t mixed = (literal + 1) * 0x9E3779B97F4A7C15u;
      mixed = (mixed ^ mixed >> 31) * 0xBF58476D1CE4E5B9u;
      total += mixed ^ mixed >> 29;
    }
    return total;
  }

  static void add(std::string& words, uint64_t number, const char* operation = "") {
    char digits[24] = {' '};
    words.append(digits, std::to_chars(digits + 1, std::end(digits), number).ptr).append(operation);
  }

  int64_t last_of_groups() const { return groups.empty() ? last : groups.back(); }

  // At most one of the first k members is true, and member k excludes each of them. Rounding then takes it in.
  void sum_pairs(Rows::Row group) {
    for (int k = 1; k < group.size(); ++k) {
      if (k > 2) add(sum, k - 1, " *");
      for (int i = 0; i < k; ++i) {
        const int32_t pair[] = {group.first[i] ^ 1, group.first[k] ^ 1};
        add(sum, given.at(key({pair, pair + 2})), k > 1 ? " +" : "");
      }
      if (k > 1) add(sum, k, " d");
    }
  }

  // Were two members true, unit propagation would rule out one after the other.
  void refute_two(Rows::Row group) {
    subproofs += "pbc";
    for (int32_t member : group) subproofs.append(" 1 ").append(names[member ^ 1]);
    subproofs += " >=";
    add(subproofs, group.size() - 1, " : subproof\n");
    for (int i = 2; i < group.size(); ++i) subproofs += "rup 1 " + names[group.first[i] ^ 1] + " >= 1;\n";
    subproofs += "rup >= 1;\nqed : -1;\n";
    groups.push_back(last_of_groups() + group.size() + 1);  // the negation and each line take a number
    add(sum, groups.back());
  }

  // The payments are added up in a balanced tree, as the checker goes through both constraints at each addition.
  void end_payment(uint64_t weight) {
    if (weight > 1) add(sum, weight, " *");
    for (int joins = __builtin_ctzll(++payments); joins > 0; --joins) sum += " +";
  }

  void remove(int64_t constraint) {
    text += "deld";
    add(text, constraint, ";\n");
  }
};
