// Branch and bound with clause learning (MaxCDCL: Li, Xu, Coll, Manyà, Habet and He, 2021). Where the lookahead's
// bound passes the cost limit, its premises are a conflict of the CDCL solver, which learns from it as from any other.
#pragma once
#include "lookahead.hpp"
#include "sat/cdcl.hpp"

struct BoundObserver : LemmaObserver, LookaheadObserver {
  virtual void use_bound(int level) = 0;  // the last bound is a reason until the solver goes back below this level
};

class BranchAndBound {
 public:
  Cdcl solver;

  // The last three are as for the lookahead. It branches on the probes first, in their order.
  BranchAndBound(const Problem& problem, Rows::Row soft, Rows::Row probes, int64_t budget)
      : solver(problem), lookahead(problem, soft, probes, budget), order(probes.first, probes.last),
        prices(problem.prices) {
    solver.limit_cost(kHard - 1);  // no model costs more, and the lookahead's bound stops at kHard
  }

  void observe(BoundObserver& listener) {
    observer = &listener;
    solver.observer = observer;
    lookahead.observer = observer;
  }

  // Goes on for about so many ticks.
  Verdict run(int64_t ticks) {
    return solver.search(kNoLiteral, INT64_MAX, solver.ticks + ticks, [&] { return decide(); });
  }

 private:
  Lookahead lookahead;
  const std::vector<int32_t> order;
  const uint64_t* const prices;
  std::vector<int32_t> hardened;
  BoundObserver* observer = nullptr;

  int32_t decide() {
    const uint64_t slack = solver.slack();
    lookahead.run(solver.truth, slack);
    solver.ticks += lookahead.ticks;
    if (lookahead.bound > slack) {
      if (observer) observer->use_bound(solver.level());
      solver.reject(lookahead.premises, lookahead.bound);
      return kAgain;
    }
    lookahead.heavier_than(slack - lookahead.bound, hardened);
    if (!hardened.empty()) {
      if (observer) observer->use_bound(solver.level());
      solver.harden(hardened, lookahead.premises);
      return kAgain;
    }
    for (int32_t v : order)
      if (!solver.assigned(v)) return dearer_literal(v);
    if (lookahead.last_grouped >= 0) return lookahead.last_grouped;  // as searches for cliques do
    const int32_t v = solver.next_variable();
    return v < 0 ? kNoLiteral : dearer_literal(v);
  }

  // Its branch is refuted sooner, and the lemmas from there serve the other.
  int32_t dearer_literal(int32_t v) const { return 2 * v + (prices[2 * v] <= prices[2 * v + 1]); }
};
