// Finds full and half adders, and what each weighs in its network. rbmsat/_reductions/recovery/adders.py explains.
#pragma once
#include <array>

#include "clauses.hpp"

// The clauses imply that the literals `inputs` add up to `sum` and twice `carry`.
struct Adder {
  std::array<int32_t, 3> inputs;  // sorted. A half adder has kNoInput first
  int32_t sum, carry;
  int32_t network;  // the first of the adders that wires join it to
  int32_t place;    // its equation counts 2 to this power in that of its network, relative to the first one's,
  int32_t sign;     // and with this sign
};

// The clauses must be sorted, and repeat no variable.
class AdderFinder {
 public:
  static constexpr int32_t kNoInput = -1;
  std::vector<Adder> adders;

  // `is_inner` marks the variables that may be outputs. `is_taken` gets the clauses that belong to adders.
  AdderFinder(Rows clauses, Rows occurrences, const bool* is_inner, bool* is_taken)
      : clauses(clauses), occurrences(occurrences), is_inner(is_inner), maker(occurrences.count / 2, -1) {
    find_parities();
    for (int32_t v = 0; v < occurrences.count / 2; ++v)
      if (is_inner[v] && maker[v] < 0 && around(v).size() <= kMostClauses) find_carry(v);
    for (const Adder& adder : adders) take_clauses(adder, is_taken);
    weigh();
  }

 private:
  static constexpr int kMostClauses = 100;  // of a wire: it is in two adders at most, or in one and a comparison
  using Variables = std::array<int32_t, 3>;
  struct Parity {
    Variables inputs;
    int32_t output;  // the literal that is true where an odd number of the inputs are
    bool operator<(const Parity& other) const { return inputs != other.inputs ? inputs < other.inputs : output < other.output; }
  };

  const Rows clauses, occurrences;
  const bool* is_inner;
  std::vector<int32_t> maker;  // for each variable, the adder that has it as an output
  std::vector<Parity> parities;

  Rows::Row around(int32_t v) const { return {occurrences[2 * v].first, occurrences[2 * v + 1].last}; }

  // The variables of a clause of three or four literals, except this one.
  Variables others(int32_t c, int32_t v) const {
    Variables found{kNoInput, kNoInput, kNoInput};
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
        const unsigned all = inputs[0] == kNoInput ? 0xFF : 0xFFFF;
        if ((signs & kEven) == (all & kEven)) parities.push_back({inputs, 2 * v + 1});
        else if ((signs & ~kEven) == (all & ~kEven)) parities.push_back({inputs, 2 * v});
      }
    }
    std::sort(parities.begin(), parities.end());
  }

  // Whether these literals are a clause. The first must be that of a wire.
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
        if (has({carry ^ 1, a}) && has({carry ^ 1, b}) && add({kNoInput, a, b}, carry)) return;
        if (!has({carry ^ 1, a, b})) continue;
        for (int32_t other : occurrences[carry]) {
          const Rows::Row row = clauses[other];
          if (row.size() != 3 || std::find(row.first, row.last, a ^ 1) == row.last) continue;
          const int32_t third = row.first[0] ^ row.first[1] ^ row.first[2] ^ carry ^ a;
          if (third >> 1 <= b >> 1 || !has({carry, b ^ 1, third ^ 1})) continue;
          if (has({carry ^ 1, a, third}) && has({carry ^ 1, b, third}) && add({a, b, third}, carry)) return;
        }
      }
  }

  // Where several adders have the same inputs, their carries and their sums pair off in the order of their numbers.
  bool add(std::array<int32_t, 3> inputs, int32_t carry) {
    Parity wanted{{kNoInput, kNoInput, kNoInput}, 0};
    int negations = 0;
    for (int i = inputs[0] == kNoInput; i < 3; ++i) {
      wanted.inputs[i] = inputs[i] >> 1;
      negations ^= inputs[i] & 1;
    }
    auto parity = std::lower_bound(parities.begin(), parities.end(), wanted);
    for (; parity != parities.end() && parity->inputs == wanted.inputs; ++parity) {
      const int32_t sum = parity->output >> 1;
      if (maker[sum] >= 0 || sum == carry >> 1) continue;
      maker[sum] = maker[carry >> 1] = adders.size();
      adders.push_back({inputs, parity->output ^ negations, carry, -1, 0, 1});
      return true;
    }
    return false;
  }

  // Those with an output and an input, and with no variable from elsewhere.
  void take_clauses(const Adder& adder, bool* is_taken) const {
    auto is_input = [&](int32_t literal) {
      return std::any_of(adder.inputs.begin(), adder.inputs.end(), [&](int32_t input) { return input >> 1 == literal >> 1; });
    };
    auto belongs = [&](int32_t l) { return l >> 1 == adder.sum >> 1 || l >> 1 == adder.carry >> 1 || is_input(l); };
    for (int32_t output : {adder.sum, adder.carry})
      for (int32_t c : around(output >> 1)) {
        const Rows::Row row = clauses[c];
        is_taken[c] |= std::any_of(row.first, row.last, is_input) && std::all_of(row.first, row.last, belongs);
      }
  }

  // Chooses places and signs such that each wire from one adder to another cancels out, if that can be done.
  void weigh() {
    std::vector<int32_t> reader(maker.size(), -1);
    for (size_t i = 0; i < adders.size(); ++i)
      for (int32_t input : adders[i].inputs)
        if (input != kNoInput && maker[input >> 1] >= 0) reader[input >> 1] = i;
    std::vector<int32_t> due;
    auto follow = [&](const Adder& from, int32_t literal) {
      const int32_t wire = literal >> 1;
      if (literal == kNoInput || reader[wire] < 0) return;
      const Adder& source = adders[maker[wire]];
      const Adder& target = adders[reader[wire]];
      const int32_t next = &source == &from ? reader[wire] : maker[wire];
      if (adders[next].network >= 0) return;
      const bool is_carry = source.carry >> 1 == wire;
      const bool keeps_sign = std::count(target.inputs.begin(), target.inputs.end(), is_carry ? source.carry : source.sum);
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
        for (int32_t literal : {adder.inputs[0], adder.inputs[1], adder.inputs[2], adder.sum, adder.carry}) follow(adder, literal);
      }
    }
  }
};
