// Python bindings of the loops that recover a circuit, products or rows from clauses.
#include "bindings.hpp"

#include "adders.hpp"
#include "blocks.hpp"
#include "definitions.hpp"
#include "groups.hpp"
#include "probe.hpp"
#include "rests.hpp"

namespace {
using Numbers = Array<const int32_t>;

Rows::Row row(Numbers numbers) { return {numbers.data(), numbers.data() + numbers.size()}; }

void bind_recovery(nb::module_& m) {
  m.def("find_runs", [](Ragged occurrences, Numbers order, Numbers lasts) {
    return to_bytes(RunFinder(rows(occurrences), row(order), lasts.data()).runs);
  });
  m.def("find_adders", [](Ragged clauses, Ragged occurrences, Array<const bool> is_inner, Array<bool> is_taken) {
    return to_bytes(AdderFinder(rows(clauses), rows(occurrences), is_inner.data(), is_taken.data()).adders);
  }, only_read, only_read, only_read, written);
  nb::enum_<Comparison>(m, "Comparison")
      .value("AGREES", Comparison::Agrees)
      .value("DIFFERS", Comparison::Differs)
      .value("UNDECIDED", Comparison::Undecided);
  nb::class_<Probe>(m, "Probe")
      .def("__init__", [](Probe* self, Ragged clauses, Ragged occurrences) {
        new (self) Probe(rows(clauses), rows(occurrences));
      }, kept, kept, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("witness", [](Probe& probe) { return to_bytes(probe.witness); })
      .def("refutes", [](Probe& probe, Numbers literals) { return probe.refutes(row(literals)); })
      .def("walk", [](Probe& probe, Numbers literals, Array<bool> taken) {
        probe.walk(row(literals), taken.data());
      }, only_read, written)
      .def("complete", [](Probe& probe, Numbers literals, Array<uint8_t> values) {
        return probe.complete(row(literals), values.data());
      }, only_read, written)
      .def("compare", [](Probe& probe, Numbers literals, Array<const int64_t> weights, int64_t bound, int64_t budget) {
        return probe.compare(row(literals), weights.data(), bound, budget);
      });
}
}  // namespace

void bind_circuit(nb::module_& m) {
  bind_recovery(m);
  m.def("mark_exclusive", [](Ragged candidates, Ragged clauses, Ragged occurrences, bool proves, Array<bool> out) {
    mark_exclusive(rows(candidates), rows(clauses), rows(occurrences), proves, out.data());
  }, only_read, only_read, only_read, only_read, written, no_gil);
  m.def("find_and_outputs", [](Ragged clauses, Ragged occurrences, Array<int32_t> out) {
    find_and_outputs(rows(clauses), rows(occurrences), out.data());
  }, only_read, only_read, written, no_gil);
  m.def("rank", [](Ragged clauses, Ragged occurrences, Array<const uint64_t> patterns, Array<const int32_t> order,
                   int32_t inputs, Array<bool> needed, Array<int32_t> ranks, Array<int32_t> roles) {
    Ranking(rows(clauses), rows(occurrences), (const Ranking::Patterns*)patterns.data(), needed.data(), ranks.data(),
            roles.data()).run(order.data(), inputs);
  }, only_read, only_read, only_read, only_read, only_read, written, written, written, no_gil);
  m.def("find_rests", [](Ragged clauses, Ragged occurrences, Array<const uint64_t> codes, int fewest,
                         Array<int32_t> rests, Array<int32_t> besides) {
    find_rests(rows(clauses), rows(occurrences), codes.data(), fewest, rests.data(), besides.data());
  }, only_read, only_read, only_read, only_read, written, written, no_gil);
  m.def("find_levels", [](Ragged inputs, int32_t first, Array<int32_t> out) {
    find_levels(rows(inputs), first, out.data());
  }, only_read, only_read, written, no_gil);
  m.def("evaluate", [](Ragged inputs, Array<const bool> paired, int32_t first, Array<uint8_t> values) {
    evaluate(rows(inputs), paired.data(), first, values.data());
  }, only_read, only_read, only_read, written, no_gil);
}
