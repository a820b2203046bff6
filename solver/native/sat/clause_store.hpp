// The clauses that the CDCL solver watches: the problem's of four or more literals, and the learnt ones.
#pragma once
#include <algorithm>
#include <new>

#include "problem.hpp"

// Its literals follow it in memory. The first two are watched, and an implied literal is the first.
struct Clause {
  int32_t size;
  int32_t resume;  // where the last search for a watch ended (Gent, 2013)
  uint8_t glue;    // the levels in it when it was learnt (Audemard and Simon, 2009)
  uint8_t scope;   // the deepest scope that it was derived from
  bool used, deleted;

  int32_t* begin() { return reinterpret_cast<int32_t*>(this + 1); }
  int32_t* end() { return begin() + size; }
  int32_t& operator[](int i) { return begin()[i]; }
};

struct Watch { int32_t blocker, clause; };

class ClauseStore {
 public:
  std::vector<std::vector<Watch>> watches;  // for each literal, the clauses to visit when it becomes false
  std::vector<int32_t> learnt;              // in the order of their places

  explicit ClauseStore(const Problem& problem) : watches(problem.literals()) {
    const Rows& clauses = problem.clauses;
    int64_t size = 0;
    for (int64_t c = 0; c < clauses.count; ++c) size += clauses[c].size() > 3 ? kHeader + clauses[c].size() : 0;
    if (size >= kLearnt) throw std::bad_alloc();
    words[0].reserve(size);
    // The last literals are mostly auxiliary ones, which few clauses share.
    for (int64_t c = 0; c < clauses.count; ++c) {
      if (clauses[c].size() == 3) continue;
      const int32_t place = append(0, clauses[c].first, clauses[c].size());
      std::reverse((*this)[place].begin(), (*this)[place].end());
      watch(place);
    }
  }

  Clause& operator[](int32_t place) { return *reinterpret_cast<Clause*>(word(place)); }

  // One more of the problem's.
  void add(const std::vector<int32_t>& literals) { watch(append(0, literals.data(), literals.size())); }

  int32_t learn(const std::vector<int32_t>& literals, int glue, int scope) {
    const int32_t place = append(kLearnt, literals.data(), literals.size());
    Clause& clause = (*this)[place];
    clause.glue = std::min(glue, 255), clause.scope = scope, clause.used = true;
    watch(place), learnt.push_back(place);
    return place;
  }

  // Deletes the clauses of a scope that has ended. None stands before `learnt[first]`.
  void end_scope(int scope, size_t first) {
    for (size_t i = first; i < learnt.size(); ++i) (*this)[learnt[i]].deleted = (*this)[learnt[i]].scope >= scope;
    collect(first, [](int32_t, int32_t) {});
  }

  // Frees the deleted clauses from `learnt[first]` on. Calls `moved(from, to)` for each that stays.
  template <class Moved>
  void collect(size_t first, Moved moved) {
    if (first >= learnt.size()) return;
    const int32_t start = learnt[first];
    std::vector<int32_t> watched;
    for (size_t i = first; i < learnt.size(); ++i)
      for (int place : {0, 1}) watched.push_back((*this)[learnt[i]][place]);
    std::sort(watched.begin(), watched.end());
    watched.erase(std::unique(watched.begin(), watched.end()), watched.end());
    for (int32_t literal : watched) {
      auto& list = watches[literal];
      list.erase(std::remove_if(list.begin(), list.end(), [&](Watch w) { return w.clause >= start; }), list.end());
    }
    int32_t end = start;
    size_t kept = first;
    for (size_t i = first; i < learnt.size(); ++i) {
      const int32_t place = learnt[i], length = kHeader + (*this)[place].size;
      if ((*this)[place].deleted) continue;
      if (end < place) std::copy_n(word(place), length, word(end));
      moved(place, end), watch(end);
      learnt[kept++] = end, end += length;
    }
    learnt.resize(kept), words[1].resize(end - kLearnt);
  }

  size_t learnt_words() const { return words[1].size(); }

 private:
  static constexpr int kHeader = sizeof(Clause) / sizeof(int32_t);
  static constexpr uint32_t kLearnt = 1 << 30;  // the first place of a learnt clause
  std::vector<int32_t> words[2];                // of the problem's clauses, and of the learnt ones

  int32_t* word(uint32_t place) { return &words[place / kLearnt][place % kLearnt]; }

  // `first` is the first place of its kind.
  int32_t append(uint32_t first, const int32_t* literals, int32_t size) {
    std::vector<int32_t>& own = words[first / kLearnt];
    if (own.size() + kHeader + size >= kLearnt) throw std::bad_alloc();
    const int32_t place = first + own.size();
    own.resize(own.size() + kHeader + size);
    std::copy_n(literals, size, (new (word(place)) Clause{size, 2, 0, 0, false, false})->begin());
    return place;
  }

  void watch(int32_t place) {
    Clause& clause = (*this)[place];
    watches[clause[0]].push_back({clause[1], place}), watches[clause[1]].push_back({clause[0], place});
  }
};
