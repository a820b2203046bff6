// Python bindings of the flip loops.
#include "bindings.hpp"

#include "clause_weighting.hpp"
#include "random_walk.hpp"

void bind_flip(nb::module_& m) {
  m.def("walk", [](Ragged clauses, Ragged occurrences, Array<uint8_t> values, Array<const double> odds,
                   int64_t flips, uint64_t seed) {
    return walk(rows(clauses), rows(occurrences), values.data(), odds.data(), odds.size() - 1, flips, {seed});
  }, only_read, only_read, written, only_read, only_read, only_read, no_gil);

  nb::class_<Weighting>(m, "Weighting").def(nb::init<int, double, double, double, double, double, double>());
  nb::class_<Flipper>(m, "Flipper")
      .def("__init__", [](Flipper* self, Ragged clauses, Ragged occurrences, Array<const uint64_t> weights,
                          Array<const float> dynamic_weights, Array<const uint8_t> start, Weighting settings,
                          double factor, uint64_t seed) {
        new (self) Flipper(rows(clauses), rows(occurrences), weights.data(), dynamic_weights.data(),
                           start.data(), settings, factor, seed);
      }, kept, kept, kept, only_read, only_read, only_read, only_read, only_read,
         nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>())
      .def("run", &Flipper::run, no_gil)
      .def("best", [](const Flipper& f) { return to_bytes(f.best); })
      .def_ro("best_cost", &Flipper::best_cost)
      .def_ro("flips", &Flipper::flips)
      .def_ro("best_flip", &Flipper::best_flip);
}
