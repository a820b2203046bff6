// Python bindings of the tokeniser.
#include "bindings.hpp"

#include <nanobind/stl/string.h>

#include "tokeniser.hpp"

void bind_read(nb::module_& m) {
  nb::enum_<Halt>(m, "Halt").value("END", Halt::End).value("HEADER", Halt::Header).value("TRAILER", Halt::Trailer)
      .value("TOKEN", Halt::Token).value("WEIGHT_SUM", Halt::WeightSum).value("VARIABLE_ZERO", Halt::VariableZero);
  nb::class_<Lines>(m, "Lines").def_ro("first", &Lines::first).def_ro("count", &Lines::count);
  nb::class_<Tokeniser>(m, "Tokeniser")
      .def(nb::init<>())
      .def("feed", [](Tokeniser& t, nb::bytes text, size_t offset) {
        const char *start = text.c_str(), *at = start + offset, *end = start + text.size();
        nb::gil_scoped_release release;
        const Halt halt = t.feed(at, end);
        return std::make_pair(halt, at - start);
      })
      .def("drain", [](Tokeniser& t) {
        auto parts = nb::make_tuple(to_bytes(t.literals), to_bytes(t.ends), to_bytes(t.weights), to_bytes(t.lines));
        t.literals.clear(), t.ends.clear(), t.weights.clear(), t.lines.clear();
        return parts;
      })
      .def("set_top", &Tokeniser::set_top)
      .def_rw("weighted", &Tokeniser::weighted)
      .def_rw("keeps_lines", &Tokeniser::keeps_lines)
      .def_rw("line", &Tokeniser::line)
      .def_rw("after_percent", &Tokeniser::after_percent)
      .def_ro("first_clause_line", &Tokeniser::first_clause_line)
      .def_ro("clause_line", &Tokeniser::clause_line)
      .def_ro("word_line", &Tokeniser::word_line)
      .def_ro("in_clause", &Tokeniser::in_clause)
      .def_ro("line_start", &Tokeniser::line_start)
      .def_ro("one_word_a_line", &Tokeniser::one_word_a_line)
      .def_ro("mid_line_clauses", &Tokeniser::mid_line_clauses)
      .def_ro("unclosed", &Tokeniser::unclosed)
      .def_ro("shared", &Tokeniser::shared)
      .def_ro("zero_weight", &Tokeniser::zero_weight);
}
