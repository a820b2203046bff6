// Literals that exclude each other, and the cliques among them.
#pragma once
#include "clauses.hpp"

// Appends pairs of indices into `literals`: unit propagation from the first makes the second false.
// Each literal gets an equal share of the `visits` to clauses that are left.
inline void find_exclusions(Rows clauses, Rows occurrences, Rows::Row literals, int64_t visits,
                            std::vector<int32_t>& pairs) {
  std::vector<int32_t> index(occurrences.count, -1), trail;
  std::vector<uint8_t> truth(occurrences.count);
  for (int i = 0; i < literals.size(); ++i) index[literals.first[i]] = i;
  auto is_open = [&](int32_t literal) { return !truth[literal ^ 1]; };
  for (int i = 0; i < literals.size(); ++i) {
    const int64_t end = visits - visits / (literals.size() - i);
    trail.assign(1, literals.first[i]);
    truth[trail[0]] = true;
    for (size_t next = 0; next < trail.size() && visits > end; ++next)
      for (int32_t c : occurrences[trail[next] ^ 1]) {
        --visits;
        const int32_t *last = clauses[c].last, *unit = std::find_if(clauses[c].first, last, is_open);
        if (unit == last || truth[*unit] || std::any_of(unit + 1, last, is_open)) continue;
        truth[*unit] = true;
        trail.push_back(*unit);
        if (index[*unit ^ 1] >= 0) pairs.insert(pairs.end(), {i, index[*unit ^ 1]});
      }
    for (int32_t literal : trail) truth[literal] = false;
  }
}

// Greedy cliques in a graph whose rows are sorted, symmetric and free of repeats and loops.
class Cliques {
 public:
  int64_t ticks = 0;  // neighbours visited

  explicit Cliques(Rows graph) : graph(graph), degree(graph.count, kOutside), stamps(graph.count) {}

  // Extends a clique by the admitted nodes: each time by the one that leaves the most candidates.
  template <class Admitted>
  void grow(std::vector<int32_t>& clique, Admitted admitted) {
    candidates.clear();
    for (int32_t node : neighbours(clique[0]))
      if (admitted(node)) candidates.push_back(node);
    for (size_t i = 1; i < clique.size(); ++i) drop_strangers(clique[i]);
    for (int32_t node : candidates) degree[node] = 0;
    for (int32_t node : candidates)
      for (int32_t other : neighbours(node)) degree[node] += degree[other] != kOutside;
    while (!candidates.empty()) {
      auto fewer = [&](int32_t a, int32_t b) { return degree[a] < degree[b]; };
      clique.push_back(*std::max_element(candidates.begin(), candidates.end(), fewer));
      drop_strangers(clique.back());
      for (int32_t node : dropped) degree[node] = kOutside;
      if (candidates.empty()) break;
      for (int32_t node : dropped)
        for (int32_t other : neighbours(node)) degree[other] -= degree[other] != kOutside;
    }
  }

  // Calls `found` with cliques that together hold every edge. Past `budget` ticks they are single edges.
  template <class Found>
  void cover(int64_t budget, Found found) {
    std::vector<uint8_t> covered(graph.starts[graph.count]), member(graph.count);
    std::vector<int32_t> clique;
    for (int32_t node = 0; node < graph.count; ++node)
      for (const int32_t& other : graph[node]) {
        if (other < node || covered[&other - graph.items]) continue;
        clique = {node, other};
        if (graph[other].size() < graph[node].size()) std::swap(clique[0], clique[1]);
        if (ticks < budget) grow(clique, [](int32_t) { return true; });
        found(clique);
        if (clique.size() == 2) continue;
        for (int32_t a : clique) member[a] = true;
        for (int32_t a : clique)
          for (const int32_t& b : neighbours(a)) covered[&b - graph.items] |= member[b];
        for (int32_t a : clique) member[a] = false;
      }
  }

 private:
  static constexpr int32_t kOutside = -1;
  const Rows graph;
  std::vector<int32_t> degree;  // of each candidate among the candidates
  std::vector<int32_t> candidates, dropped;
  std::vector<int64_t> stamps;
  int64_t stamp = 0;

  Rows::Row neighbours(int32_t node) {
    ticks += 1 + graph[node].size();
    return graph[node];
  }

  // Moves the candidates that are no neighbours of `member` to `dropped`.
  void drop_strangers(int32_t member) {
    ++stamp;
    for (int32_t node : neighbours(member)) stamps[node] = stamp;
    dropped.clear();
    size_t kept = 0;
    for (int32_t node : candidates)
      if (stamps[node] == stamp) candidates[kept++] = node;
      else dropped.push_back(node);
    candidates.resize(kept);
  }
};
