// Variable activities (VSIDS). The heap holds only variables that have been bumped, so a call on a large
// formula pays for the few that its conflicts touch.
#pragma once
#include <cstdint>
#include <vector>

class Activity {
 public:
  explicit Activity(size_t variables) : score(variables), place(variables, -1) {}

  bool empty() const { return heap.empty(); }

  void grow(size_t variables) {
    score.resize(variables);
    place.resize(variables, -1);
  }

  void bump(int32_t v) {
    if (score[v] == 0) active.push_back(v);
    score[v] += increment;
    if (place[v] >= 0) sift_up(v, place[v]);
    else restore(v);
  }

  void decay() {
    if ((increment /= kDecay) < kRescale) return;
    for (int32_t v : active) score[v] = score[v] / kRescale + 1 / kRescale;  // stays above 0, and in order
    increment /= kRescale;
  }

  // Offers a variable again that has lost its value.
  void restore(int32_t v) {
    if (score[v] == 0 || place[v] >= 0) return;
    heap.push_back(v);
    sift_up(v, heap.size() - 1);
  }

  void restore_all() {
    for (int32_t v : active) restore(v);
  }

  int32_t pop() {
    const int32_t top = heap[0], last = heap.back();
    heap.pop_back();
    place[top] = -1;
    if (!heap.empty()) sift_down(last);
    return top;
  }

  void clear() {
    for (int32_t v : active) score[v] = 0, place[v] = -1;
    active.clear(), heap.clear(), increment = 1;
  }

 private:
  static constexpr double kDecay = 0.92, kRescale = 1e100;
  std::vector<double> score;
  std::vector<int32_t> place, heap, active;
  double increment = 1;

  void put(int32_t v, size_t at) { heap[at] = v, place[v] = at; }

  void sift_up(int32_t v, size_t at) {
    for (; at && score[heap[(at - 1) / 2]] < score[v]; at = (at - 1) / 2) put(heap[(at - 1) / 2], at);
    put(v, at);
  }

  void sift_down(int32_t v) {
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < heap.size(); at = child) {
      child += child + 1 < heap.size() && score[heap[child + 1]] > score[heap[child]];
      if (score[heap[child]] <= score[v]) break;
      put(heap[child], at);
    }
    put(v, at);
  }
};
