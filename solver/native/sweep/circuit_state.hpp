// The values of a circuit in 32 lanes. A gate is evaluated only when one of its inputs has changed.
#pragma once
#include "lanes.hpp"

namespace {

class CircuitState {
 public:
  struct Rise { PerChain soft, hard; };
  Rise rise;        // in the clauses' energy, by the changes since it was cleared
  Change* log_end;  // the log has the former word of each variable that has changed

  CircuitState(const Group& g, const Structured& t) : log_end(t.log), g(g), t(t) {
    for (int32_t v = 0; v < t.variables; ++v) set(g, v, v < g.variables ? g.bits[v] : output(v));
  }

  uint32_t truth(int32_t literal) const { return g.words[literal ^ 1]; }

  void assign(int32_t input, uint32_t word) {
    if (truth(2 * input) != word) change(input, word);
  }

  // The gates of a level do not read each other, so their evaluations overlap in the processor.
  void evaluate_gates() {
    for (int32_t word = 0; 64 * word < t.levels; ++word)
      while (uint64_t& busy = t.busy_levels[word]) {
        const int32_t level = 64 * word + __builtin_ctzll(busy);
        busy &= busy - 1;
        Change *first = log_end, *last = first;  // `change` overwrites each with its entry of the log
        for (int32_t i = t.queue_starts[level], end = t.queue_ends[level]; i < end; ++i) {
          const int32_t gate = t.queues[i];
          const uint32_t value = output(gate);
          t.waiting[gate] = false, *last = {gate, value}, last += value != truth(2 * gate);
        }
        t.queue_ends[level] = t.queue_starts[level];
        for (; first < last; ++first) change(first->variable, first->word);
      }
  }

 private:
  const Group g;
  const Structured t;

  INLINE uint32_t output(int32_t v) const {
    const int32_t *item = t.inputs + (t.nodes[v].first_input & ~1), *end = t.inputs + (t.nodes[v + 1].first_input & ~1);
    const uint32_t paired = -(t.nodes[v].first_input & 1);
    uint32_t none = ~0u;
    do {
      const uint32_t a = g.words[item[0]], b = g.words[item[1]], c = g.words[item[2]], d = g.words[item[3]];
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
    for (const Reader *r = t.readers + node.first_reader, *end = t.readers + (&node)[1].first_reader; r < end; ++r) {
      const auto [gate, level] = *r;
      if (t.waiting[gate]) continue;
      t.queues[t.queue_ends[level]++] = gate, t.waiting[gate] = true;
      t.busy_levels[level / 64] |= uint64_t{1} << level % 64;
    }
  }
};

}  // namespace
