// One Metropolis chain that minimises the sum of field * s and coupling * s * s'. A state has 1 for +1 and 0 for -1.
// It keeps each spin's local field, so that only a flip that is accepted reads a row of couplings.
#pragma once
#include <cmath>
#include <cstdint>
#include <vector>

#include "couplings.hpp"
#include "random.hpp"

template <class Couplings>
class Chain {
 public:
  // The lowest state since `restart` that ended a sweep. Energies count from the state with all spins at -1.
  std::vector<uint8_t> best;
  int64_t best_energy = 0;

  Chain(const double* fields, size_t spins, Edges edges, double scale, Random random)
      : best(spins), couplings_(spins, edges, scale), state_(spins), fields_(spins), random_(random) {
    for (size_t v = 0; v < spins; ++v) fields_[v] = Field(std::rint(fields[v] * scale));
    for (size_t v = 0; v < spins; ++v) couplings_.template add_row<-1>(v, fields_.data());
  }

  void restart(const uint8_t* state) {
    move_to(state);
    best = state_, best_energy = energy_;
  }

  // One sweep at each beta, until the budget of ticks is spent. Returns how many it did, which is at least one.
  size_t sweep(const double* betas, size_t count, int64_t budget) {
    size_t done = 0;
    for (ticks_ = 0; done < count && ticks_ <= budget; ++done) {
      const double beta = betas[done];
      flip_where([&](int64_t cost) { return accepts(beta * cost); });
    }
    return done;
  }

  // Takes `best` downhill, until the budget is spent. Returns whether no flip can lower it any more.
  bool descend(int64_t budget) {
    move_to(best.data());
    for (ticks_ = 0; ticks_ <= budget;) {
      const int64_t before = energy_;
      flip_where([](int64_t cost) { return cost < 0; });
      if (energy_ == before) return true;
    }
    return false;
  }

  std::vector<int64_t> flip_costs() const {
    std::vector<int64_t> costs(state_.size());
    for (size_t v = 0; v < costs.size(); ++v) costs[v] = flip_cost(v);
    return costs;
  }

 private:
  using Field = typename Couplings::Field;
  static constexpr int64_t kTicksForAVisit = 4;

  int64_t flip_cost(size_t v) const { return (2 - 4 * int64_t{state_[v]}) * fields_[v]; }

  // With the chance exp(-x). The start of the series for exp(x) settles most refusals without the call.
  bool accepts(double x) {
    const double draw = random_.unit() + 0x1p-33;
    return draw * (1 + x * (1 + x * (0.5 + x * (1.0 / 6)))) < 1 && (x <= 0 || draw < std::exp(-x));
  }

  void flip(size_t v) {
    energy_ += flip_cost(v);
    state_[v] ^= 1;
    ticks_ += state_[v] ? couplings_.template add_row<2>(v, fields_.data())
                        : couplings_.template add_row<-2>(v, fields_.data());
  }

  template <class Rule>
  void flip_where(Rule rule) {
    const size_t spins = state_.size();
    for (size_t v = 0; v < spins; ++v)
      if (rule(flip_cost(v))) flip(v);
    ticks_ += kTicksForAVisit * spins;
    if (energy_ < best_energy) best = state_, best_energy = energy_;
  }

  void move_to(const uint8_t* state) {
    for (size_t v = 0; v < state_.size(); ++v)
      if (state_[v] != state[v]) flip(v);
  }

  Couplings couplings_;
  std::vector<uint8_t> state_;
  std::vector<Field> fields_;
  int64_t energy_ = 0, ticks_ = 0;
  Random random_;
};
