// Python bindings of the loops that recover a circuit, or products, from clauses.
#include "bindings.hpp"

#include "definitions.hpp"
#include "groups.hpp"
#include "rests.hpp"

void bind_circuit(nb::module_& m) {
  m.def("mark_exclusive", [](Ragged candidates, Ragged clauses, Ragged occurrences, Array<bool> out) {
    mark_exclusive(rows(candidates), rows(clauses), rows(occurrences), out.data());
  }, only_read, only_read, only_read, written, no_gil);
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
