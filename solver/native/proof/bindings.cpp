// Python bindings of the provers' inner loops.
#include "bindings.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bound_log.hpp"
#include "branch_and_bound.hpp"
#include "exclusions.hpp"

using Numbers = Array<const int32_t>;

static Rows::Row row(const Numbers& items) { return {items.data(), items.data() + items.size()}; }

void bind_proof(nb::module_& m) {
  m.def("find_exclusions", [](Ragged clauses, Ragged occurrences, Numbers literals, int64_t visits) {
    std::vector<int32_t> pairs;
    find_exclusions(rows(clauses), rows(occurrences), row(literals), visits, pairs);
    return to_bytes(pairs);
  });
  nb::class_<Cliques>(m, "Cliques")
      .def("__init__", [](Cliques* self, Ragged graph) { new (self) Cliques(rows(graph)); },
           kept, nb::keep_alive<1, 2>())
      .def("grow", [](Cliques& cliques, int32_t seed, Array<const bool> admitted) {
        std::vector<int32_t> clique{seed};
        cliques.grow(clique, [&](int32_t node) { return admitted(node); });
        return to_bytes(clique);
      })
      .def("cover", [](Cliques& cliques, int64_t budget) {
        std::vector<int32_t> members;
        std::vector<int64_t> starts{0};
        cliques.cover(budget, [&](const std::vector<int32_t>& clique) {
          members.insert(members.end(), clique.begin(), clique.end());
          starts.push_back(members.size());
        });
        return std::pair(to_bytes(members), to_bytes(starts));
      });
  nb::enum_<Verdict>(m, "Verdict").value("UNKNOWN", Verdict::Unknown).value("MODEL", Verdict::Model)
      .value("REFUTED", Verdict::Refuted);
  nb::class_<BoundLog>(m, "BoundLog")
      .def("__init__", [](BoundLog* self, std::vector<std::string> names, Ragged clauses,
                          int64_t last, int64_t cheaper) {
        new (self) BoundLog(std::move(names), rows(clauses), last, cheaper);
      })
      .def_rw("last", &BoundLog::last)
      .def("take", [](BoundLog& log) { return std::exchange(log.text, {}); });
  nb::class_<BranchAndBound>(m, "BranchAndBound")
      .def("__init__", [](BranchAndBound* self, Ragged implied, Ragged clauses, Ragged occurrences,
                          Array<const uint64_t> prices, Numbers soft, Numbers probes, int64_t budget) {
        const Problem problem{rows(implied), rows(clauses), rows(occurrences), prices.data()};
        new (self) BranchAndBound(problem, row(soft), row(probes), budget);
      }, kept, kept, kept, kept, only_read, only_read, nb::arg(),
         nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>())
      .def("fix", [](BranchAndBound& s, int32_t literal) { s.solver.fix(literal); })
      .def("limit_cost", [](BranchAndBound& s, uint64_t limit) { s.solver.limit_cost(limit); })
      .def("observe", [](BranchAndBound& s, BoundLog& log) { s.observe(log); }, nb::keep_alive<1, 2>())
      .def("run", &BranchAndBound::run, no_gil)
      .def("truth", [](const BranchAndBound& s) { return to_bytes(s.solver.truth); });
}
