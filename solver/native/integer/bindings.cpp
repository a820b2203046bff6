// Python bindings of the loops on integer programs.
#include "bindings.hpp"

#include "jumper.hpp"
#include "pricing.hpp"
#include "propagator.hpp"
#include "settler.hpp"

using Longs = Array<const int64_t>;

void bind_integer(nb::module_& m) {
  using namespace integer;
  constexpr nb::keep_alive<1, 2> holds_matrix;

  nb::class_<Matrix>(m, "IntegerMatrix")
      .def("__init__", [](Matrix* self, Ragged members, Longs factors, Longs least, Longs most, Longs upper,
                          Array<const double> costs) {
        new (self) Matrix(rows(members), factors.data(), least.data(), most.data(), upper.data(), costs.data(),
                          upper.size());
      })
      .def("price", [](const Matrix& matrix, Array<double> prices, Array<double> reduced) {
        price_rows(matrix, prices.data(), reduced.data());
      }, written, written, no_gil);

  nb::class_<Settler>(m, "Settler")
      .def(nb::init<const Matrix&>(), holds_matrix)
      .def("settle", [](Settler& settler, Array<int64_t> values, int passes) {
        return settler.settle(values.data(), passes);
      }, written, only_read, no_gil);

  nb::class_<Propagator>(m, "BoundPropagator")
      .def(nb::init<const Matrix&, int64_t>(), holds_matrix)
      .def("mark", &Propagator::mark)
      .def("undo", &Propagator::undo)
      .def("decide", &Propagator::decide)
      .def("fix", [](Propagator& propagator, Array<const int32_t> order, Longs wanted) {
        propagator.fix(order.data(), order.size(), wanted.data());
      }, no_gil)
      .def("lower", [](const Propagator& propagator) { return to_bytes(propagator.lower); })
      .def("upper", [](const Propagator& propagator) { return to_bytes(propagator.upper); });

  nb::class_<JumpStyle>(m, "JumpStyle").def(nb::init<int, int, int, int, double, bool>());
  nb::class_<Jumper>(m, "Jumper")
      .def(nb::init<const Matrix&, uint64_t>(), holds_matrix)
      .def("favour", [](Jumper& jumper, Array<const int32_t> order) { jumper.favour(order.data(), order.size()); })
      .def("restart", [](Jumper& jumper, Longs start, JumpStyle style) { jumper.restart(start.data(), style); }, no_gil)
      .def("smooth", &Jumper::smooth)
      .def("run", &Jumper::run, no_gil)
      .def("best", [](const Jumper& jumper) { return to_bytes(jumper.best); })
      .def_ro("fewest", &Jumper::fewest)
      .def_ro("models", &Jumper::models);
}
