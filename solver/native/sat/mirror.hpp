// An incremental solver that copies clauses out of a problem's arrays, and keeps a record of those that it is given.
#pragma once
#include "incremental.hpp"

class MirrorSolver : public Incremental {
 public:
  std::vector<int32_t> given;  // the literals of the record, as in DIMACS
  std::vector<int64_t> starts{0};

  void give(Rows::Row literals) {
    given.insert(given.end(), literals.begin(), literals.end());
    end_clause();
  }

  // The clause has coded literals, and `places` the solver's variable for each of theirs. `guard` may be 0 for none.
  void give_coded(Rows::Row clause, const int64_t* places, int32_t guard) {
    for (int32_t literal : clause) given.push_back(placed(literal, places));
    if (guard) given.push_back(guard);
    end_clause();
  }

  // A literal that implies the clause. Unless that is a unit, it is the variable after `top`, which becomes the top.
  int32_t select(Rows::Row clause, const int64_t* places, int32_t& top) {
    if (clause.size() == 1) return placed(*clause.first, places);
    give_coded(clause, places, -++top);
    return top;
  }

 private:
  static int32_t placed(int32_t literal, const int64_t* places) {
    return dimacs(2 * places[literal >> 1] + (literal & 1));
  }

  void end_clause() {
    add_clause({given.data() + starts.back(), given.data() + given.size()});
    starts.push_back(given.size());
  }
};
