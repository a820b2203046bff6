// Python bindings of the built-in SAT solver. A call that changes its scopes ends the batch in progress.
#include "bindings.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "mirror.hpp"
#include "moves.hpp"

template <class T>
static const T* one_for_each_variable(const Mover& mover, const Array<const T>& array) {
  if (array.size() != mover.best.size()) throw nb::value_error("expected one entry for each variable");
  return array.data();
}

static Cdcl& idle(Mover& mover) { return mover.cancel(), mover.solver; }

static Rows::Row clause_at(Rows clauses, int64_t index) {
  if (index < 0 || index >= clauses.count) throw nb::index_error("no such clause");
  return clauses[index];
}

static void bind_incremental(nb::module_& m) {
  using Dimacs = const std::vector<int32_t>&;
  using Indices = const std::vector<int64_t>&;
  using Places = Array<const int64_t>;
  nb::class_<MirrorSolver>(m, "Incremental")
      .def(nb::init<>())
      .def("add_clause", [](MirrorSolver& s, Dimacs literals) { s.add_clause(row_of(literals)); })
      .def("give", [](MirrorSolver& s, Dimacs literals) { s.give(row_of(literals)); })
      .def("give_coded", [](MirrorSolver& s, Ragged clauses, int64_t first, int64_t end, Indices skipped, Places places,
                            Dimacs guards) {
        auto next_skipped = skipped.begin();  // they are sorted
        for (int64_t index = first; index < end; ++index) {
          const int32_t guard = guards.empty() ? 0 : guards.at(index - first);
          if (next_skipped != skipped.end() && *next_skipped == index) ++next_skipped;
          else s.give_coded(clause_at(rows(clauses), index), places.data(), guard);
        }
      })
      .def("select", [](MirrorSolver& s, Ragged clauses, Indices chosen, Places places, int32_t top) {
        std::vector<int32_t> selectors;
        for (int64_t index : chosen) selectors.push_back(s.select(clause_at(rows(clauses), index), places.data(), top));
        return std::make_pair(selectors, top);
      })
      .def("given", [](const MirrorSolver& s, size_t first, size_t count) {
        first = std::min(first, s.starts.size() - 1);
        count = std::min(count, s.starts.size() - 1 - first);
        const int64_t* const starts = &s.starts[first];
        return std::make_pair(nb::bytes(s.given.data() + starts[0], (starts[count] - starts[0]) * sizeof(int32_t)),
                              nb::bytes(starts, (count + 1) * sizeof(int64_t)));
      })
      .def("set_phases", &Incremental::set_phases)
      .def("solve", &Incremental::solve, no_gil)
      .def("values", [](const MirrorSolver& s, size_t count) {
        std::vector<uint8_t> values(count);
        for (size_t v = 0; v < std::min(count, s.model.size() / 2); ++v) values[v] = s.model[2 * v];
        return to_bytes(values);
      })
      .def("core", [](const MirrorSolver& s) { return s.core; })
      .def_rw("steady_conflicts", &Incremental::steady_conflicts)
      .def_rw("saves_phases", &Incremental::saves_phases)
      .def_ro("restarts", &Incremental::restarts)
      .def_ro("decisions", &Incremental::decisions)
      .def_prop_ro("conflicts", [](const MirrorSolver& s) { return s.solver.conflicts; })
      .def_prop_ro("ticks", [](const MirrorSolver& s) { return s.solver.ticks; });
}

void bind_sat(nb::module_& m) {
  bind_incremental(m);
  using Literals = Array<const int32_t>;
  using Bytes = Array<const uint8_t>;
  nb::enum_<Repair>(m, "Repair").value("FULL", Repair::Full).value("SAVING", Repair::Saving)
      .value("TARGET", Repair::Target).value("FORWARD", Repair::Forward).value("GREEDY", Repair::Greedy);
  nb::class_<MoveSettings>(m, "MoveSettings")
      .def(nb::init<Repair, int64_t, int64_t, double, double, double, bool, bool, bool>());
  nb::class_<MoveCounts>(m, "MoveCounts").def_ro("done", &MoveCounts::done).def_ro("refuted", &MoveCounts::refuted)
      .def_ro("abandoned", &MoveCounts::abandoned);
  nb::class_<Mover>(m, "Mover")
      .def("__init__", [](Mover* self, Ragged implied, Ragged clauses, Ragged occurrences,
                          Array<const uint64_t> prices, uint64_t seed) {
        new (self) Mover({rows(implied), rows(clauses), rows(occurrences), prices.data()}, seed);
      }, kept, kept, kept, kept, only_read,
         nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>())
      .def("set_model", [](Mover& s, Bytes values, bool feasible) {
        s.set_model(one_for_each_variable(s, values), feasible);
      }, no_gil)
      .def("set_phases", [](Mover& s, Bytes phases) {
        std::copy_n(one_for_each_variable(s, phases), phases.size(), s.phases.begin());
      })
      .def("set_order", [](Mover& s, Literals order) { idle(s).set_order(one_for_each_variable(s, order)); })
      .def("swap_activity", [](Mover& s) { idle(s).swap_activity(); })
      .def("push_scope", [](Mover& s) { idle(s).push_scope(); }, no_gil)
      .def("pop_scope", [](Mover& s) {
        if (!idle(s).depth()) throw nb::value_error("no scope is open");
        s.solver.pop_scope();
      })
      .def("fix", [](Mover& s, Literals literals) {
        Cdcl& solver = idle(s);
        for (size_t i = 0; i < literals.size(); ++i) solver.fix(literals(i));
        return solver.settle();
      }, no_gil)
      .def("limit_cost", [](Mover& s, uint64_t limit) { idle(s).limit_cost(limit); })
      .def("begin", [](Mover& s, Literals literals, MoveSettings settings, int64_t budget) {
        s.begin(literals.data(), literals.size(), settings, budget);
      })
      .def("run", &Mover::run, no_gil)
      .def("near", [](Mover& s, int32_t seed, Bytes marked, size_t count) {
        return to_bytes(s.near(seed, one_for_each_variable(s, marked), count));
      })
      .def("truth", [](const Mover& s) { return to_bytes(s.base); })
      .def("fixed", [](Mover& s) { return idle(s).restart(), to_bytes(s.solver.truth); })
      .def("best", [](const Mover& s) { return to_bytes(s.best); })
      .def_prop_ro("counts", [](const Mover& s) { return s.counts; })
      .def_prop_ro("ticks", &Mover::ticks)
      .def_ro("cost", &Mover::cost)
      .def_ro("best_cost", &Mover::best_cost);
}
