// Moves on the decisions of a circuit: those of sweep/structured.hpp, with a whole team for 32 lanes.
//
// A chain has `width` neighbouring lanes, which are equal between moves. In a move each of them tries something
// else, and then all follow the one that has won. A warp decides for one lane, and all warps evaluate the circuit.
#pragma once
#include "gates.hpp"

namespace sliced {

constexpr int kLongestMove = 8;  // decisions
constexpr int kRiseBins = 512;   // by the first 10 bits of a positive float
constexpr int kTraces = 4;       // from a false clause, to find a decision that the move has not changed
constexpr float kNever = 3e38f;   // above every rank and cost

enum DecisionKind { kFlip, kExactlyOne, kAtMostOne };
struct Decision { int kind, first, size; };  // value i makes input first + i true, and value -1 makes none

struct TryControl {
  int steps, width, repairs;
  Word key[2];
  float beta, penalty;
  float unit;  // the energy of a weight of 1
};

struct TryScores { float cost[kLanes], broken[kLanes], best_cost[kLanes], descent[kLanes]; };

struct TryBuffers {
  const Word* bits;  // [groups, inputs]
  const TryControl* control;
  const int* order;  // a step changes the next decision of this or, at -1, satisfies a soft clause
  CircuitTables circuit;
  const Decision* decisions;
  const int* decision_of;
  const float *flip_noise, *gumbel_noise;
  Word *new_bits, *best_bits;
  TryScores* scores;  // [groups]
  int* rises;         // [groups, kRiseBins]: of the tries that broke no hard clause
};

struct Change { int decision, former, value; };

// What the lanes are trying.
struct Moves {
  Totals held;  // before the move
  TryScores scores;
  Change changes[kLanes][kLongestMove];
  int lengths[kLanes];
  float ranks[kLanes];   // the lowest wins
  int winners[kLanes];   // of each lane's chain, or -1
  int improved[kLanes];  // whether the chain is at its best state
};
constexpr int kMovesBytes = 4608;
static_assert(sizeof(Moves) <= kMovesBytes);

class Tries {
 public:
  using Sizes = CircuitSizes;
  using Buffers = TryBuffers;

  INLINE Tries(const Sizes& sizes, const Buffers& buffers, int group, void* near, void* memory)
      : n(sizes), t(buffers), c(*buffers.control), group(group), m(*(Moves*)near),
        gates(sizes, buffers.circuit, (char*)near + kMovesBytes, memory) {}

  template <class Team> INLINE void run(Team& team) {
    start(team);
    for (int step = 0; step < c.steps;) {
      const Word key = fold(fold(c.key[0], group) ^ c.key[1], step);
      const bool drawn = is_drawn(step);
      const Word ends = ballot([&](int i) { return i >= c.width || step + i >= c.steps || is_drawn(step + i); });
      const int taken = drawn ? 1 : ends ? lowest_bit(ends) : kLanes;
      for (int round = t.order[step] < 0 ? -1 : 0; round <= c.repairs; ++round) {
        // The gates still have the values of the last tries. Only a move that starts at a clause must renew them.
        if (round >= 0 && !extend(team, round, step, taken, drawn, fold(key, round))) break;
        gates.evaluate(team);
      }
      judge(team, drawn, ~key);
      step += taken;
    }
    finish(team);
  }

 private:
  const Sizes& n;
  const Buffers& t;
  const TryControl c;
  const int group;
  Moves& m;
  Gates gates;

  INLINE bool is_drawn(int step) const {
    return c.width > 1 && !c.repairs && t.order[step] >= 0 && t.decisions[t.order[step]].kind != kFlip;
  }

  template <class Team> INLINE void start(Team& team) {
    const Word* bits = t.bits + group * n.inputs;
    gates.start(team, bits);
    team.each(0, n.inputs, [&](int v) { t.best_bits[group * n.inputs + v] = bits[v]; });
    team.each(0, kRiseBins, [&](int i) { t.rises[group * kRiseBins + i] = 0; });
    team.each(0, kLanes, [&](int lane) {
      m.scores.best_cost[lane] = kNever;
      m.scores.descent[lane] = 0;
      hold(lane, lane);
    });
  }

  template <class Team> INLINE void finish(Team& team) {
    team.each(0, n.inputs, [&](int v) { t.new_bits[group * n.inputs + v] = gates.words[v]; });
    team.each(0, kLanes, [&](int lane) {
      TryScores& scores = t.scores[group];
      scores.cost[lane] = c.unit * float(m.held.of[kSoft][lane]);
      scores.broken[lane] = float(m.held.of[kHard][lane]);
      scores.best_cost[lane] = m.scores.best_cost[lane];
      scores.descent[lane] = m.scores.descent[lane];
    });
  }

  // The lane's chain takes the totals of the winner.
  INLINE void hold(int lane, int winner) {
    m.held.of[kSoft][lane] = gates.totals.of[kSoft][winner];
    m.held.of[kHard][lane] = gates.totals.of[kHard][winner];
    const float cost = c.unit * float(m.held.of[kSoft][lane]);
    m.improved[lane] = !m.held.of[kHard][lane] && cost < m.scores.best_cost[lane];
    if (m.improved[lane]) m.scores.best_cost[lane] = cost;
  }

  INLINE Total rise(Kind kind, int lane) const { return gates.totals.of[kind][lane] - m.held.of[kind][lane]; }

  // Each lane begins its move or, while it breaks a hard clause, adds to it: an ejection chain. False if none does.
  template <class Team> INLINE bool extend(Team& team, int round, int step, int taken, bool drawn, Word key) {
    const bool extended = team.any(0, kLanes, [&](int lane) {
      const int place = lane % c.width;
      const Word own_key = fold(key, lane);
      Change change{-1, 0, 0};
      if (round == 0 && drawn) change = draw(t.order[step], lane, own_key);
      else if (round == 0 && place < taken && t.order[step + place] >= 0) change = vary(t.order[step + place], lane, own_key);
      else if (round == 0 ? place < taken : m.lengths[lane] == round && rise(kHard, lane) > 0)
        change = satisfy(round ? kHard : kSoft, lane, round, own_key);
      once([&] { m.changes[lane][round] = change; });
      return change.decision >= 0;
    });
    team.tasks(0, kLanes, [&](int lane) {
      const Change change = m.changes[lane][round];
      if (change.decision >= 0) toggle(change, lane);
      once([&] {
        if (round == 0 || change.decision >= 0) m.lengths[lane] = round + (change.decision >= 0);
      });
    });
    return extended;
  }

  INLINE int value_of(const Decision& d, int lane) const {
    return pick(d.size, 0, [&](int i) { return gates.is_true(d.first + i, lane); });
  }

  INLINE static int value_count(const Decision& d) { return d.size + (d.kind != kExactlyOne); }

  // The value so many places after this one, in a circle.
  INLINE static int shifted(const Decision& d, int value, int places) {
    return value + places < d.size ? value + places : value + places - value_count(d);
  }

  // With the present value, the lanes of a chain hold all values, or else independent ones. Either way, the lowest
  // energy after Gumbel noise is a step that keeps the Boltzmann distribution.
  INLINE Change draw(int decision, int lane, Word key) const {
    const Decision d = t.decisions[decision];
    const int former = value_of(d, lane), count = value_count(d);
    const int places = count - 1 <= c.width ? 1 + lane % c.width : int(key % count);
    return {places < count ? decision : -1, former, shifted(d, former, places)};
  }

  INLINE Change vary(int decision, int lane, Word key) const {
    const Decision d = t.decisions[decision];
    const int former = value_of(d, lane);
    return {decision, former, shifted(d, former, 1 + key % (value_count(d) - 1))};
  }

  // A change that works towards a false clause. A decision that has to give up its value often takes the one that
  // the move has last vacated, so that two decisions exchange theirs.
  INLINE Change satisfy(Kind kind, int lane, int round, Word key) const {
    const int clause = gates.false_clause(kind, lane, key);
    for (int i = 0; clause >= 0 && i < kTraces; ++i) {
      key = mix(key + 1);
      const Wish wish = gates.trace(clause, lane, key);
      const int decision = t.decision_of[wish.word];
      if (ballot([&](int j) { return j < round && m.changes[lane][j].decision == decision; })) continue;
      const Decision d = t.decisions[decision];
      const int place = wish.word - d.first, spare = round ? m.changes[lane][round - 1].former : -1;
      if (wish.value) return {decision, value_of(d, lane), place};
      if (d.kind != kExactlyOne) return {decision, value_of(d, lane), -1};
      if (spare >= 0 && spare < d.size && spare != place && key >> 31) return {decision, value_of(d, lane), spare};
      return vary(decision, lane, ~key);
    }
    return {-1, 0, 0};
  }

  // Makes the change in this lane, or takes it back.
  INLINE void toggle(const Change& change, int lane) {
    const int first = t.decisions[change.decision].first;
    if (change.former >= 0) gates.toggle(first + change.former, lane);
    if (change.value >= 0) gates.toggle(first + change.value, lane);
  }

  // A draw ranks staying like a try. Otherwise a chain takes the best of the tries that the Metropolis rule accepts.
  template <class Team> INLINE void judge(Team& team, bool drawn, Word key) {
    team.each(0, kLanes, [&](int lane) {
      const float soft = c.unit * float(rise(kSoft, lane)), hard = float(rise(kHard, lane));
      const float* noise = drawn ? t.gumbel_noise : t.flip_noise;
      const float rank = c.beta * (soft + c.penalty * hard) - noise[fold(key, lane) % kNoise];
      m.ranks[lane] = m.lengths[lane] ? rank : kNever;
      if (m.lengths[lane] && soft > 0 && hard <= 0) atomic_add(t.rises[group * kRiseBins + (bits_of(soft) >> 22)], 1);
    });
    team.each(0, kLanes, [&](int lane) {
      const int first = lane - lane % c.width;
      float lowest = drawn ? -t.gumbel_noise[fold(key, kLanes + first) % kNoise] : 0;
      int winner = -1;
      for (int other = first; other < first + c.width; ++other) {
        if (m.ranks[other] >= lowest) continue;
        winner = other;
        lowest = m.ranks[other];
      }
      m.winners[lane] = winner;
      m.improved[lane] = false;
      if (winner < 0) return;
      const Total fall = m.held.of[kSoft][lane] - gates.totals.of[kSoft][winner];
      if (fall > 0) m.scores.descent[lane] += c.unit * float(fall);
      hold(lane, winner);
    });
    if (team.any(0, kLanes, [&](int lane) { return follow(lane); })) keep_best(team);
  }

  // Returns whether the lane is then at its best state.
  INLINE bool follow(int lane) {
    const int winner = m.winners[lane];
    for (int i = 0; winner != lane && i < m.lengths[lane]; ++i) toggle(m.changes[lane][i], lane);
    for (int i = 0; winner != lane && winner >= 0 && i < m.lengths[winner]; ++i) toggle(m.changes[winner][i], lane);
    return m.improved[lane];
  }

  template <class Team> INLINE void keep_best(Team& team) {
    const Word improved = ballot([&](int lane) { return m.improved[lane]; });
    Word* best = t.best_bits + group * n.inputs;
    team.each(0, n.inputs, [&](int v) { best[v] = (gates.words[v] & improved) | (best[v] & ~improved); });
  }
};

}  // namespace sliced
