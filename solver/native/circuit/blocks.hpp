// Finds the runs of variables that may each encode a row. rbmsat/_reductions/recovery/blocks.py explains.
#pragma once
#include "clauses.hpp"

// Of places in an order of variables. It is empty if it has been withdrawn.
struct Run {
  int32_t first, end;
  int32_t size() const { return end - first; }
};

// Adds the variables from the last to the first, and joins each to the later ones with which it shares a clause.
// It reports each connected run that has no gap, unless the variable before it simply extends it.
class RunFinder {
 public:
  std::vector<Run> runs;

  // `lasts` has the last place that a variable of each clause has.
  RunFinder(Rows occurrences, Rows::Row order, const int32_t* lasts) : parts(order.size()) {
    std::vector<int32_t> touched;
    for (int32_t place = order.size(); place-- > 0; touched.clear()) {
      parts[place] = {place, place, 1, kNoRun};
      const int32_t literal = 2 * order.first[place];
      for (int32_t c : Rows::Row{occurrences[literal].first, occurrences[literal + 1].last}) {
        const int32_t leader = leader_of(lasts[c]);
        if (leader != place && (touched.empty() || touched.back() != leader)) touched.push_back(leader);
      }
      if (!touched.empty()) join(place, touched);
    }
    for (int32_t place = 0; place < order.size(); ++place)
      if (parts[place].leader == place) report(place);
  }

 private:
  static constexpr int32_t kNoRun = -1;
  static constexpr double kNearly = 0.9;  // of a run's size: of such nested runs, only the outer and the inner stay
  struct Part {
    int32_t leader;  // its last place
    int32_t first, size;
    int32_t largest;  // of the runs that were reported in it
  };
  std::vector<Part> parts;
  std::vector<bool> is_wrapper;  // for each run, whether it adds little to one inside it

  int32_t size_of(int32_t run) const { return run == kNoRun ? 0 : runs[run].size(); }

  int32_t leader_of(int32_t place) {
    while (parts[place].leader != place) place = parts[place].leader = parts[parts[place].leader].leader;
    return place;
  }

  void report(int32_t leader) {
    Part& part = parts[leader];
    if (part.first + part.size != leader + 1) return;
    is_wrapper.push_back(size_of(part.largest) > kNearly * part.size);
    if (is_wrapper.back() && is_wrapper[part.largest]) runs[part.largest] = {};
    part.largest = runs.size();
    runs.push_back({part.first, leader + 1});
  }

  void join(int32_t place, std::vector<int32_t>& leaders) {
    std::sort(leaders.begin(), leaders.end());
    leaders.erase(std::unique(leaders.begin(), leaders.end()), leaders.end());
    const bool extends = leaders.size() == 1 && parts[leaders[0]].first == place + 1;
    Part whole{leaders.back(), place, 1, kNoRun};
    for (int32_t leader : leaders) {
      if (!extends) report(leader);
      Part& part = parts[leader];
      whole.size += part.size;
      if (size_of(part.largest) > size_of(whole.largest)) whole.largest = part.largest;
      part.leader = whole.leader;
    }
    // A lone variable in a gap, such as a sum that nothing reads, belongs to the encoding around it.
    if (Part& lone = parts[place + 1]; lone.leader == place + 1 && lone.size == 1 && whole.leader > place + 1) {
      report(place + 1);
      lone.leader = whole.leader;
      ++whole.size;
    }
    parts[place].leader = whole.leader;
    parts[whole.leader] = whole;
  }
};
