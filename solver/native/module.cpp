// The module rbmsat._native: the operations on clauses, and the bindings of each folder.
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings.hpp"

void bind_read(nb::module_&), bind_sweep(nb::module_&), bind_flip(nb::module_&), bind_sat(nb::module_&);
void bind_ising(nb::module_&), bind_proof(nb::module_&), bind_circuit(nb::module_&), bind_sliced(nb::module_&);
void bind_integer(nb::module_&);

using Values = const Array<const uint8_t>&;

static std::vector<uint8_t> truth_of(Values values) { return truth_of(values.data(), values.size()); }

NB_MODULE(_native, m) {
  nb::set_leak_warnings(false);  // a caller's process may well end while it holds a solver
  bind_read(m);
  bind_sweep(m);
  bind_sliced(m);
  bind_flip(m);
  bind_integer(m);
  bind_ising(m);
  bind_sat(m);
  bind_proof(m);
  bind_circuit(m);
  m.def("mark_false", [](Ragged clauses, Values values, Array<bool> out) {
    mark_false(rows(clauses), truth_of(values).data(), out.data());
  }, only_read, only_read, written, no_gil);
  m.def("list_false", [](Ragged clauses, Values values, Array<uint32_t> witnesses) {
    if (int64_t(witnesses.size()) < rows(clauses).count) throw nb::value_error("expected a witness for each clause");
    return list_false(rows(clauses), truth_of(values).data(), witnesses.data());
  }, only_read, only_read, written, no_gil);
  m.def("cost", [](Ragged clauses, Array<const uint64_t> weights, Values values) {
    return cost(rows(clauses), weights.data(), truth_of(values).data());
  }, no_gil);
  m.def("mark_used", [](Ragged clauses, Array<bool> out) {
    mark_used(rows(clauses), out.data());
  }, only_read, written, no_gil);
  m.def("sort_rows", [](Array<int32_t> items, Array<const int64_t> starts) {
    for (size_t r = 0; r + 1 < starts.size(); ++r) std::sort(items.data() + starts(r), items.data() + starts(r + 1));
  }, written, only_read, no_gil);
  m.def("transpose", [](Ragged r, Array<int64_t> cursor, Array<int32_t> out) {
    transpose(rows(r), cursor.data(), out.data());
  }, only_read, written, written, no_gil);
  m.def("take_turns", [](Array<const int32_t> keys, Array<int32_t> counts, Array<int32_t> out) {
    for (size_t i = 0; i < keys.size(); ++i) out(i) = counts(keys(i))++;
  }, only_read, written, written, no_gil);
  m.def("propagate_units", [](Ragged clauses, Ragged occurrences, Array<uint8_t> truth) {
    return propagate_units(rows(clauses), rows(occurrences), truth.data());
  }, only_read, only_read, written, no_gil);
  m.def("find_subsets", [](Ragged r, Ragged holders, Array<const int64_t> ranks, int64_t ticks) {
    return to_bytes(find_subsets(rows(r), rows(holders), ranks.data(), ticks));
  });
  m.def("components", [](Ragged r, Array<int32_t> out) {
    components(rows(r), out.data(), out.size());
  }, only_read, written, no_gil);
  m.def("colour", [](Ragged occurrences, int64_t clauses, Array<int32_t> out) {
    colour(rows(occurrences), clauses, out.data());
  }, only_read, only_read, written, no_gil);
}
