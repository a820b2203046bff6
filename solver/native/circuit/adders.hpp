// Finds full and half adders, and what each weighs in its network. rbmsat/_reductions/recovery/adders.py explains.
#pragma once
#include <array>

#include "clauses.hpp"

// The clauses imply that the literals `inputs` add up to `sum` and twice `carry`.
struct Adder {
  std::array<int32_t, 3> inputs;  // sorted. A half adder has kAbsent first
  int32_t sum, carry;             // the carry is kAbsent where the inputs exclude each other
  int32_t network;  // the first of the adders that wires join it to
  int32_t place;    // its equation counts 2 to this power in that of its network, relative to the first one's,
  int32_t sign;     // and with this sign
};

// The clauses must be sorted, and repeat no variable.
class AdderFinder {
 public:
  static constexpr int32_t kAbsent = -1;
  std::vector<Adder> adders;

  // `is_inner` marks the variables that may be outputs. `is_taken` gets the clauses that belong to adders.
  AdderFinder(Rows clauses, Rows occurrences, const bool* is_inner, bool* is_taken)
      : clauses(clauses), occurrences(occurrences), is_inner(is_inner), maker(occurrences.count / 2, -1) {
    find_parities();
    for (int32_t v = 0; v < occurrences.count / 2; ++v)
      if (is_inner[v] && maker[v] < 0 && around(v).size() <= kMostClauses) find_carry(v);
    for (const Parity& parity : parities)
      if (maker[parity.output >> 1] < 0) find_exclusion(parity.inputs);
    for (const Adder& adder : adders) take_clauses(adder, is_taken);
    weigh();
  }

 private:
  static constexpr int kMostClauses = 100;  // of a wire: it is in two adders at most, or in one and a comparison
  using Variables = std::array<int32_t, 3>;
  struct Parity {
    Variables inputs;
    int32_t output;  // the literal that is true where an odd number of the inputs are
    bool operator<(const Parity& other) const { return inputs < other.inputs; }
  };

  const Rows clauses, occurrences;
  const bool* is_inner;
  std::vector<int32_t> maker;  // for each variable, the adder that has it as an output
  std::vector<Parity> parities;

  Rows::Row around(int32_t v) const { return {occurrences[2 * v].first, occurrences[2 * v + 1].last}; }

  // The variables of a clause of three or four literals, except this one.
  Variables others(int32_t c, int32_t v) const {
    Variables found{kAbsent, kAbsent, kAbsent};
    int place = 4 - clauses[c].size();
    for (int32_t literal : clauses[c])
      if (literal >> 1 != v) found[place++] = literal >> 1;
    return found;
  }

  // Every variable of a parity constraint is the parity of the others, so each is noted as an output.
  void find_parities() {
    struct Seen { Variables inputs; unsigned signs; };  // a bit for each pattern of negations that has a clause
    constexpr unsigned kEven = 0x9669;                  // the patterns with an even number of negations
    std::vector<Seen> seen;
    for (int32_t v = 0; v < occurrences.count / 2; ++v, seen.clear()) {
      if (!is_inner[v] || around(v).size() > kMostClauses) continue;
      for (int32_t c : around(v)) {
        if (clauses[c].size() < 3 || clauses[c].size() > 4) continue;
        unsigned pattern = 0;
        for (int32_t literal : clauses[c]) pattern = 2 * pattern + (literal & 1);
        const Variables inputs = others(c, v);
        auto same = std::find_if(seen.begin(), seen.end(), [&](const Seen& s) { return s.inputs == inputs; });
        if (same == seen.end()) seen.push_back({inputs, 1u << pattern});
        else same->signs |= 1u << pattern;
      }
      for (const auto& [inputs, signs] : seen) {
        const unsigned all = inputs[0] == kAbsent ? 0xFF : 0xFFFF;
        if ((signs & kEven) == (all & kEven)) parities.push_back({inputs, 2 * v + 1});
        else if ((signs & ~kEven) == (all & ~kEven)) parities.push_back({inputs, 2 * v});
      }
    }
    std::stable_sort(parities.begin(), parities.end());
  }

  // Whether these literals are a clause.
  bool has(std::initializer_list<int32_t> literals) const {
    const Rows::Row candidates = occurrences[*literals.begin()];
    return std::any_of(candidates.first, candidates.last, [&](int32_t c) {
      return std::is_permutation(clauses[c].first, clauses[c].last, literals.begin(), literals.end());
    });
  }

  // Looks for an adder in which v is the AND of two inputs, or the majority of three.
  void find_carry(int32_t v) {
    for (int32_t carry : {2 * v, 2 * v + 1})
      for (int32_t c : occurrences[carry]) {
        if (clauses[c].size() != 3) continue;
        const int32_t* literals = clauses[c].first;
        const int32_t a = literals[literals[0] == carry] ^ 1;
        const int32_t b = literals[2 - (literals[2] == carry)] ^ 1;
        if (has({carry ^ 1, a}) && has({carry ^ 1, b})) return add({kAbsent, a, b}, carry);
        if (!has({carry ^ 1, a, b})) continue;
        for (int32_t other : occurrences[carry]) {
          const Rows::Row row = clauses[other];
          if (row.size() != 3 || std::find(row.first, row.last, a ^ 1) == row.last) continue;
          const int32_t third = row.first[0] ^ row.first[1] ^ row.first[2] ^ carry ^ a;
          if (third >> 1 <= b >> 1 || !has({carry, b ^ 1, third ^ 1})) continue;
          if (has({carry ^ 1, a, third}) && has({carry ^ 1, b, third})) return add({a, b, third}, carry);
        }
      }
  }

  // Looks for an adder of these variables that never carries, as an encoder writes it for the highest column.
  void find_exclusion(Variables variables) {
    const bool is_half = variables[0] == kAbsent;
    for (int signs = 0; signs < (is_half ? 4 : 8); ++signs) {
      const int32_t a = is_half ? kAbsent : 2 * variables[0] + (signs >> 2);
      const int32_t b = 2 * variables[1] + (signs >> 1 & 1);
      const int32_t c = 2 * variables[2] + (signs & 1);
      const bool are_exclusive = has({c ^ 1, b ^ 1}) && (is_half || (has({c ^ 1, a ^ 1}) && has({b ^ 1, a ^ 1})));
      if (are_exclusive) return add({a, b, c}, kAbsent);
    }
  }

  // Where several adders have the same inputs, their carries and their sums pair off in the order of their numbers.
  // A sum that nothing reads may have no clauses here, and then gets a new variable.
  void add(std::array<int32_t, 3> inputs, int32_t carry) {
    Parity wanted{{kAbsent, kAbsent, kAbsent}, 0};
    int negations = 0;
    for (int i = inputs[0] == kAbsent; i < 3; ++i) {
      wanted.inputs[i] = inputs[i] >> 1;
      negations ^= inputs[i] & 1;
    }
    auto [first, last] = std::equal_range(parities.begin(), parities.end(), wanted);
    auto unused = std::find_if(first, last, [&](const Parity& p) { return maker[p.output >> 1] < 0; });
    const int32_t sum = unused == last ? 2 * maker.size() : unused->output ^ negations;
    if (unused == last) maker.push_back(-1);
    maker[sum >> 1] = adders.size();
    if (carry != kAbsent) maker[carry >> 1] = adders.size();
    adders.push_back({inputs, sum, carry, -1, 0, 1});
  }

  // Those with no variable from elsewhere that have an output and an input, and those that stand for a carry.
  void take_clauses(const Adder& adder, bool* is_taken) const {
    auto is_input = [&](int32_t literal) {
      const auto [a, b, c] = adder.inputs;
      return literal >> 1 == a >> 1 || literal >> 1 == b >> 1 || literal >> 1 == c >> 1;
    };
    auto belongs = [&](int32_t l) { return l >> 1 == adder.sum >> 1 || l >> 1 == adder.carry >> 1 || is_input(l); };
    const bool carries = adder.carry != kAbsent;
    for (int32_t member : {adder.sum, carries ? adder.carry : adder.inputs[1], carries ? kAbsent : adder.inputs[2]}) {
      if (member == kAbsent || member >= occurrences.count) continue;
      for (int32_t c : around(member >> 1)) {
        const Rows::Row row = clauses[c];
        is_taken[c] |= std::any_of(row.first, row.last, is_input) && std::all_of(row.first, row.last, belongs);
      }
    }
  }

  // Chooses places and signs such that each wire from one adder to another cancels out, if that can be done.
  void weigh() {
    std::vector<int32_t> reader(maker.size(), -1);
    for (size_t i = 0; i < adders.size(); ++i)
      for (int32_t input : adders[i].inputs)
        if (input != kAbsent && maker[input >> 1] >= 0) reader[input >> 1] = i;
    std::vector<int32_t> due;
    auto follow = [&](const Adder& from, int32_t literal) {
      const int32_t wire = literal >> 1;
      if (literal == kAbsent || reader[wire] < 0) return;
      const Adder& source = adders[maker[wire]];
      const Adder& target = adders[reader[wire]];
      const int32_t next = &source == &from ? reader[wire] : maker[wire];
      if (adders[next].network >= 0) return;
      const bool is_carry = source.carry >> 1 == wire;
      const int32_t output = is_carry ? source.carry : source.sum;
      const bool keeps_sign = std::count(target.inputs.begin(), target.inputs.end(), output);
      adders[next].network = from.network;
      adders[next].place = from.place + (&source == &from ? is_carry : -is_carry);
      adders[next].sign = keeps_sign ? from.sign : -from.sign;
      due.push_back(next);
    };
    for (size_t first = 0; first < adders.size(); ++first) {
      if (adders[first].network >= 0) continue;
      adders[first].network = first;
      for (due.push_back(first); !due.empty();) {
        const Adder& adder = adders[due.back()];
        due.pop_back();
        for (int32_t input : adder.inputs) follow(adder, input);
        for (int32_t output : {adder.sum, adder.carry}) follow(adder, output);
      }
    }
  }
};
