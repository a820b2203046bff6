// For each literal, what the clauses of two and three literals say once it is true. Encodings have millions of these.
// Reading all of a literal's in one row is faster than watching them, which misses the cache for each clause.
#pragma once
#include <new>

#include "problem.hpp"

class ShortClauses {
 public:
  // The literals that it implies, and then the two others of each ternary clause with its negation.
  struct Row { const int32_t *implied, *pairs, *end; };

  explicit ShortClauses(const Problem& problem) : places(problem.literals()) {
    std::vector<uint32_t> starts(2 * problem.literals() + 2);
    auto each_item = [&](auto visit) {
      for (int32_t literal = 0; literal < problem.literals(); ++literal)
        for (int32_t other : problem.implied[literal]) visit(2 * literal, other);
      for (int64_t c = 0; c < problem.clauses.count; ++c)
        if (const Rows::Row row = problem.clauses[c]; row.size() == 3)
          for (int i = 0; i < 3; ++i)
            for (int step : {1, 2}) visit(2 * (row.first[i] ^ 1) + 1, row.first[(i + step) % 3]);
    };
    if (problem.implied.starts[problem.literals()] + 6 * problem.clauses.count > UINT32_MAX) throw std::bad_alloc();
    each_item([&](int32_t part, int32_t) { ++starts[part + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    items.resize(starts.back());
    each_item([&](int32_t part, int32_t item) { items[starts[part + 1]++] = item; });
    for (size_t l = 0; l < places.size(); ++l) places[l] = {starts[2 * l], starts[2 * l + 1], starts[2 * l + 2]};
  }

  Row operator[](int32_t literal) const {
    const Place own = places[literal];
    return {items.data() + own.implied, items.data() + own.pairs, items.data() + own.end};
  }

  // This and the next two are for a problem that began empty.
  void grow(size_t literals) {
    places.resize(literals);
    rooms.resize(literals);
  }

  void add_implied(int32_t literal, int32_t other) {
    if (places[literal].implied == rooms[literal].first) move_to_larger_room(literal);
    items[--places[literal].implied] = other;
  }

  void add_pair(int32_t literal, int32_t a, int32_t b) {
    if (places[literal].end == rooms[literal].end) move_to_larger_room(literal);
    items[places[literal].end++] = a;
    items[places[literal].end++] = b;
  }

 private:
  struct Place { uint32_t implied, pairs, end; };
  struct Room { uint32_t first, end; };  // how far a row may grow at its two ends
  std::vector<Place> places;
  std::vector<Room> rooms;
  std::vector<int32_t> items;

  // Each part of the row can then double.
  void move_to_larger_room(int32_t literal) {
    const Place old = places[literal];
    const size_t first = items.size();
    const size_t pairs = first + 2 * size_t{old.pairs - old.implied} + 2;
    const size_t end = pairs + 2 * size_t{old.end - old.pairs} + 4;
    if (end > UINT32_MAX) throw std::bad_alloc();
    items.resize(end);
    const uint32_t shift = pairs - old.pairs;
    std::copy(items.data() + old.implied, items.data() + old.end, items.data() + old.implied + shift);
    places[literal] = {old.implied + shift, old.pairs + shift, old.end + shift};
    rooms[literal] = {uint32_t(first), uint32_t(end)};
  }
};
