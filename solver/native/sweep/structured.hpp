// Moves on the decisions of a circuit.
//
// A chain has `width` neighbouring lanes, which are equal between moves. In a move each of them tries something
// else, and then all follow the one that has won. Tries that change the same definitions cost as much as one.
#pragma once
#include <initializer_list>

#include "circuit_state.hpp"

namespace {

class StructuredSweep {
 public:
  StructuredSweep(const Group& g, const Structured& t)
      : g(g), t(t), state(g, t), random{g.seed}, first_lanes(~0u / (~0u >> (kChains - t.width))) {}

  void run() {
    evaluate(g);
    for (int32_t step = 0, kept = 0; step < g.steps;) {
      state.rise = {};
      if (is_drawn(step)) draw(t.decisions[t.order[step++]]);
      else step = try_each(step);
      auto& [soft, hard] = state.rise;
      EACH(p, kParts) ((Floats*)g.cost)[p] += soft.part[p], ((Floats*)g.broken)[p] += hard.part[p];
      for (int lane = 0; lane < kChains; lane += t.width) *t.descent -= __builtin_fminf(lanes(soft)[lane], 0);
      if (step >= kept + g.variables / kInputsPerStep) kept = step, keep();
    }
    evaluate(g), keep();
  }

 private:
  static constexpr int kInputsPerStep = 128;  // keeping the best states reads every input, so it is spread out
  static constexpr int kSoftDraws = 64;       // of a soft clause, to find a false one
  static constexpr int kTraces = 4;           // from a false clause, to find a decision that the move has not changed
  static constexpr int kCountedLanes = 6;     // of each try, for `rises`
  static constexpr int kMostBroken = 256;     // hard clauses that a move remembers

  const Group g;
  const Structured t;
  CircuitState state;
  Random random;
  const uint32_t first_lanes;    // of all chains
  int32_t vacated[kChains] = {};  // the value that each lane last took from a decision

  static float* lanes(PerChain& values) { return (float*)values.part; }
  bool is_drawn(int32_t i) const { return !t.repairs && t.order[i] >= 0 && t.decisions[t.order[i]].kind != kFlip; }

  void keep() {
    for (int32_t v = 0; v < g.variables; ++v) g.bits[v] = state.truth(2 * v);
    keep_best(g);
  }

  // The rise in energy over the temperature, less the noise.
  PerChain scores(const float* noise_table) {
    const Floats *noise = (const Floats*)(noise_table + random.below(kNoise)), *beta = (const Floats*)g.beta;
    PerChain score;
    EACH(p, kParts)
      score.part[p] = (state.rise.soft.part[p] + g.penalty * state.rise.hard.part[p]) * beta[p] - noise[p];
    EACH(i, kCountedLanes)
      if (const int lane = random.below(kChains); lanes(state.rise.hard)[lane] < 0.5f)
        ++t.rises[((uint32_t*)&state.rise.soft)[lane] >> 22];
    return score;
  }

  int lowest_lane(PerChain& score, int first) const {
    int best = first;
    for (int lane = first + 1; lane < first + t.width; ++lane)
      best = lanes(score)[lane] < lanes(score)[best] ? lane : best;
    return best;
  }

  // A Gibbs draw. The lanes pass through all values, and each chain keeps the one whose energy is lowest after
  // Gumbel noise. Value i makes input i true, and value -1 makes none.
  void draw(const Decision& d) {
    PerChain least;
    Ints chosen[kParts] = {}, places[kParts] = {};
    EACH(p, kParts) {
      least.part[p] = Floats{} + __builtin_inff();
      EACH(i, kLanes) places[p][i] = (p * kLanes + i) & (t.width - 1);
    }
    auto assign = [&](int32_t from, int32_t to, const Ints* values) {
      for (int32_t i = from < 0 ? 0 : from; i < to && i < d.size; ++i) {
        uint32_t word = 0;
        EACH(p, kParts) word |= to_word(values[p] == i, p);
        state.assign(d.first + i, word);
      }
      state.evaluate_definitions(), state.log_end = t.log;
    };
    for (int32_t lowest = d.kind == kExactlyOne ? 0 : -1, first = lowest; first < d.size; first += t.width) {
      Ints values[kParts];
      EACH(p, kParts) values[p] = places[p] + first < d.size ? places[p] + first : Ints{} + (d.size - 1);
      assign(first - t.width, first == lowest ? d.size : first + t.width, values);
      const PerChain score = scores(t.gumbel_noise);
      EACH(p, kParts) {
        const Ints lower = (score.part[p] < least.part[p]) & (places[p] + first < d.size);
        least.part[p] = lower ? score.part[p] : least.part[p], chosen[p] = lower ? values[p] : chosen[p];
      }
    }
    for (int first = 0; first < kChains; first += t.width) {
      const int32_t value = ((int32_t*)chosen)[lowest_lane(least, first)];
      for (int lane = first; lane < first + t.width; ++lane) ((int32_t*)chosen)[lane] = value;
    }
    assign(0, d.size, chosen);
  }

  // Makes a false literal of an input true in one lane, and keeps its decision valid. One that has to give up its
  // value often takes the one that was last vacated, so that two decisions exchange theirs.
  void decide(int32_t literal, int lane) {
    const Decision& d = t.decisions[t.decision_of[literal >> 1]];
    const int32_t place = (literal >> 1) - d.first, spare = vacated[lane];
    const uint32_t bit = 1u << lane;
    int32_t value = literal & 1 ? -1 : place;
    if (value < 0 && d.kind == kExactlyOne)
      value = spare != place && spare < d.size && random.below(2) ? spare
                                                                  : (place + 1 + random.below(d.size - 1)) % d.size;
    for (int32_t i = 0; i < d.size; ++i) {
      const uint32_t word = state.truth(2 * (d.first + i));
      if (word & bit) vacated[lane] = i;
      state.assign(d.first + i, i == value ? word | bit : word & ~bit);
    }
    t.touched[t.decision_of[literal >> 1]] |= bit;
  }

  // A false literal of an input that stands in the way of this one, as in the backtrace of PODEM (Goel, 1981).
  // To make a definition true, it prefers a pair that is half true.
  int32_t trace(int32_t literal, int lane) {
    while (literal >> 1 >= g.variables) {
      const int32_t *starts = t.input_starts + (literal >> 1), *inputs = t.inputs + (starts[0] & ~1);
      const int paired = starts[0] & 1, size = (starts[1] & ~1) - (starts[0] & ~1);
      const uint32_t lowers = literal & 1;
      auto holds = [&](int i) { return state.truth(inputs[i]) >> lane & 1; };
      auto suits = [&](int i) { return holds(i) == lowers && (!paired || holds(i ^ 1)); };
      int place = random.below(size);
      if (paired || lowers)
        for (int i = 0, found = 0; i < size; ++i)
          if (suits(i) && !random.below(++found)) place = i;
      literal = inputs[place] ^ lowers;
    }
    return literal;
  }

  uint32_t false_lanes(int32_t clause) const {
    uint32_t word = ~0u;
    for (int32_t i = t.clause_starts[clause]; i < t.clause_starts[clause + 1]; ++i) word &= g.words[t.literals[i]];
    return word;
  }

  bool work_towards(int32_t clause, int lane) {
    const int32_t first = t.clause_starts[clause], size = t.clause_starts[clause + 1] - first;
    for (int i = 0, start = random.below(size); i < kTraces; ++i) {
      const int32_t literal = trace(t.literals[first + (start + i) % size], lane);
      if (!(t.touched[t.decision_of[literal >> 1]] >> lane & 1)) return decide(literal, lane), true;
    }
    return false;
  }

  // Changes a decision in these lanes, and returns those in which it could.
  uint32_t begin(int32_t decision, uint32_t where) {
    if (decision >= 0 && t.decisions[decision].kind == kFlip) {
      state.assign(t.decisions[decision].first, state.truth(2 * t.decisions[decision].first) ^ where);
      return t.touched[decision] |= where, where;
    }
    uint32_t begun = 0;
    for (int i = 0; i < (decision < 0 ? kSoftDraws : 1) && !begun; ++i) {
      const int32_t item = decision < 0 ? random.below(t.soft_clauses)
                                        : t.decisions[decision].first + random.below(t.decisions[decision].size);
      for (uint32_t rest = decision < 0 ? where & false_lanes(item) : where; rest; rest &= rest - 1) {
        const int lane = __builtin_ctz(rest);
        if (decision < 0) work_towards(item, lane);
        else decide(2 * item + (state.truth(2 * item) >> lane & 1), lane);
        begun |= 1u << lane;
      }
    }
    return begun;
  }

  // While hard clauses are false, changes one more decision in each lane for the first of them: an ejection chain.
  void repair(uint32_t alive) {
    int32_t broken[kMostBroken], count = 0;
    const Change* seen = t.log;
    for (int round = 0; round < t.repairs; ++round) {
      uint32_t waiting = 0;
      EACH(p, kParts) waiting |= to_word(state.rise.hard.part[p] > 0.5f, p) & alive;
      for (; seen < state.log_end && waiting; ++seen) {
        const uint32_t now = state.truth(2 * seen->variable), changed = (now ^ seen->word) & waiting;
        for (int sign : {0, 1}) {
          const uint32_t lost = changed & (sign ? now : ~now);
          const int32_t* starts = t.hard_starts + 2 * seen->variable + sign;
          for (int32_t i = starts[0]; lost && i < starts[1] && count < kMostBroken; ++i)
            broken[count] = t.hard_clauses[i], count += (false_lanes(t.hard_clauses[i]) & lost) != 0;
        }
      }
      int32_t still = alive = 0;
      for (int32_t i = 0; i < count; ++i) {
        const uint32_t where = false_lanes(broken[i]);
        if (where) broken[still++] = broken[i];
        for (uint32_t rest = where & waiting; rest; rest &= rest - 1)
          alive |= uint32_t{work_towards(broken[i], __builtin_ctz(rest))} << __builtin_ctz(rest);
        waiting &= ~where;
      }
      if (!alive) return;
      count = still, state.evaluate_definitions();
    }
  }

  // The next steps, one in each lane. Of those that the Metropolis rule accepts, a chain takes the one with the
  // lowest score. Returns the step after them.
  int32_t try_each(int32_t step) {
    uint32_t tried = 0, winners = 0;
    for (int lane = 0; lane < t.width && step < g.steps && !is_drawn(step); ++lane)
      tried |= begin(t.order[step++], first_lanes << lane);
    state.evaluate_definitions(), repair(tried);
    PerChain score = scores(t.flip_noise);
    EACH(p, kParts) score.part[p] = to_mask(tried, p) ? score.part[p] : Floats{};
    for (int first = 0; first < kChains; first += t.width) {
      const int best = lowest_lane(score, first);
      const bool accepted = lanes(score)[best] < 0;
      for (float* rise : {lanes(state.rise.soft), lanes(state.rise.hard)}) {
        const float won = accepted ? rise[best] : 0;
        for (int lane = first; lane < first + t.width; ++lane) rise[lane] = won;
      }
      winners |= uint32_t{accepted} << best;
    }
    follow(winners);
    return step;
  }

  // All lanes of the chains in which any lane is set.
  uint32_t whole_chains(uint32_t word) const {
    const uint32_t last_lanes = first_lanes << (t.width - 1);
    const uint32_t any = (((word & ~last_lanes) + ~last_lanes) | word) & last_lanes;
    return any | (any - (any >> (t.width - 1)));
  }

  // A chain with a winner takes its values, and the others take back their changes.
  void follow(uint32_t winners) {
    const uint32_t moved = whole_chains(winners);
    while (state.log_end > t.log) {
      const auto [v, former] = *--state.log_end;
      set(g, v, whole_chains(state.truth(2 * v) & winners) | (former & ~moved));
      if (v < g.variables) t.touched[t.decision_of[v]] = 0;
    }
  }
};

void structured(const Group& g, const Structured& t) { StructuredSweep(g, t).run(); }

}  // namespace
