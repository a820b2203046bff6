// Python bindings of the annealing, elimination and contraction of spins.
#include "bindings.hpp"

#include "chain.hpp"
#include "spin_graph.hpp"

template <class Couplings>
static void bind_chain(nb::module_& m, const char* name) {
  using C = Chain<Couplings>;
  nb::class_<C>(m, name)
      .def("__init__", [](C* self, Array<const double> fields, Array<const int32_t> rows, Array<const int32_t> columns,
                          Array<const double> couplings, double scale, uint64_t seed) {
        const Edges edges{rows.data(), columns.data(), couplings.data(), couplings.size()};
        new (self) C(fields.data(), fields.size(), edges, scale, {seed});
      }, no_gil)
      .def("restart", [](C& c, Array<const uint8_t> state) { c.restart(state.data()); }, no_gil)
      .def("sweep", [](C& c, Array<const double> betas, int64_t budget) {
        return c.sweep(betas.data(), betas.size(), budget);
      }, no_gil)
      .def("descend", &C::descend, no_gil)
      .def("flip_costs", [](const C& c) { return to_bytes(c.flip_costs()); })
      .def("best", [](const C& c) { return to_bytes(c.best); })
      .def_ro("best_energy", &C::best_energy);
}

void bind_ising(nb::module_& m) {
  bind_chain<DenseCouplings>(m, "DenseChain");
  bind_chain<SparseCouplings>(m, "SparseChain");
  nb::class_<SpinGraph>(m, "SpinGraph")
      .def(nb::init<>())
      .def("load", [](SpinGraph& g, int32_t spins, Array<const int32_t> ends, Array<const double> couplings) {
        g.load(spins, ends.data(), couplings.data(), couplings.size());
      }, no_gil)
      .def("contract", [](SpinGraph& g, Array<const uint32_t> states, uint32_t parents, double firmness,
                          double noise, uint64_t seed) {
        g.contract(states.data(), parents, firmness, noise, {seed});
      }, no_gil)
      .def("extend", [](const SpinGraph& g, Array<uint8_t> values, uint64_t seed) {
        g.extend(values.data(), {seed});
      }, written, only_read, no_gil)
      .def("edges", [](const SpinGraph& g) {
        std::vector<int32_t> ends;
        std::vector<double> couplings;
        g.edges(ends, couplings);
        return std::pair(to_bytes(ends), to_bytes(couplings));
      })
      .def_prop_ro("left", &SpinGraph::left);
}
