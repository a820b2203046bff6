// The values of a circuit in 32 lanes. A definition is evaluated only when one of its inputs has changed.
#pragma once
#include "lanes.hpp"

namespace {

class CircuitState {
 public:
  struct Rise { PerChain soft, hard; };
  Rise rise;        // in the clauses' energy, by the changes since it was cleared
  Change* log_end;  // the log has the former word of each variable that has changed

  CircuitState(const Group& g, const Structured& t) : log_end(t.log), g(g), t(t) {
    for (int32_t v = 0; v < t.variables; ++v)
      set(g, v, v < g.variables ? g.bits[v] : output(t.input_starts + v, t.inputs, g.words));
  }

  uint32_t truth(int32_t literal) const { return g.words[literal ^ 1]; }

  void assign(int32_t input, uint32_t word) {
    if (truth(2 * input) != word) change(input, word);
  }

  // The definitions of a level do not read each other, so their evaluations overlap in the processor.
  void evaluate_definitions() {
    const int32_t *const starts = t.input_starts, *const inputs = t.inputs;
    const uint32_t* const words = g.words;
    uint64_t *const waiting = t.waiting, *const busy = t.busy;
    for (int32_t row = busy_row(0); row >= 0;) {
      const int32_t end = t.level_ends[64 * row + __builtin_ctzll(waiting[row])];
      Change *first = log_end, *last = first;  // `change` overwrites each with its entry of the log
      for (; row >= 0 && 64 * row < end; row = busy_row(row)) {
        uint64_t due = waiting[row] & (row < end / 64 ? ~uint64_t{0} : (uint64_t{1} << end % 64) - 1);
        for (waiting[row] ^= due; due; due &= due - 1) {
          const int32_t v = 64 * row + __builtin_ctzll(due);
          const uint32_t value = output(starts + v, inputs, words);
          *last = {v, value}, last += value != words[2 * v + 1];
        }
        if (waiting[row]) break;
        busy[row / 64] &= ~(uint64_t{1} << row % 64);
      }
      for (Change* c = first; c < last; ++c) __builtin_prefetch(t.readers + t.nodes[c->variable].first_reader);
      for (; first < last; ++first) change(first->variable, first->word);
      row = busy_row(end / 64);
    }
  }

 private:
  const Group g;
  const Structured t;

  // The first row in which a definition waits, or -1. None does below `from`.
  INLINE int32_t busy_row(int32_t from) const {
    for (int32_t i = from / 64; i <= t.variables / 64 / 64; ++i)
      if (t.busy[i]) return 64 * i + __builtin_ctzll(t.busy[i]);
    return -1;
  }

  INLINE static uint32_t output(const int32_t* starts, const int32_t* inputs, const uint32_t* words) {
    const int32_t *item = inputs + (starts[0] & ~1), *end = inputs + (starts[1] & ~1);
    const uint32_t paired = -(starts[0] & 1);
    uint32_t none = ~0u;
    do {
      const uint32_t a = words[item[0]], b = words[item[1]], c = words[item[2]], d = words[item[3]];
      none &= (a & b & c & d) | ((a | b) & (c | d) & paired);
    } while ((item += 4) < end && none);
    return ~none;
  }

  INLINE void add_gain(int groups, float bias, const TermGroup*& terms, const int32_t*& items, uint32_t old,
                       uint32_t changed, PerChain& sum) {
    if (!groups && !bias) return;
    PerChain gain;
    EACH(p, kParts) gain.part[p] = Floats{} + bias;
    add_terms<false>(groups, terms, items, g.words, gain);
    EACH(p, kParts) sum.part[p] += Floats((Ints(gain.part[p]) ^ (~to_mask(old, p) & INT32_MIN)) & to_mask(changed, p));
  }

  INLINE void change(int32_t v, uint32_t word) {
    const uint32_t old = truth(2 * v);
    const Node& node = t.nodes[v];
    const TermGroup* terms = t.term_groups + node.first_group;
    const int32_t* items = t.items + node.first_item;
    add_gain(node.soft_groups, node.soft_bias, terms, items, old, old ^ word, rise.soft);
    add_gain(node.hard_groups, node.hard_bias, terms, items, old, old ^ word, rise.hard);
    set(g, v, word), *log_end++ = {v, old};
    uint64_t *const waiting = t.waiting, *const busy = t.busy;
    for (const Reader *r = t.readers + node.first_reader, *end = t.readers + node.end_reader; r < end; ++r) {
      const auto [row, due] = *r;
      waiting[row] |= due, busy[row / 64] |= uint64_t{1} << row % 64;
    }
  }
};

}  // namespace
