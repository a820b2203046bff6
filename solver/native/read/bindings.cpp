// Python bindings of the tokenisers, and of the readers of lists.
#include "bindings.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include "lists.hpp"
#include "tokeniser.hpp"
#include "words.hpp"

namespace {

template <class T>
void move_to_end(std::vector<T>& items, nb::bytearray& array) {
  if (items.empty()) return;
  const size_t before = array.size(), added = items.size() * sizeof(T);
  array.resize(before + added);
  std::memcpy(static_cast<char*>(array.data()) + before, items.data(), added);
  items.clear();
}

// The coded literals, and where each clause ends if the first starts at `start`. None unless all is plain.
nb::object plain_clauses(nb::handle clauses, long most, int64_t start) {
  if (!is_plain_sequence(clauses.ptr())) return nb::none();
  std::vector<int32_t> literals;
  std::vector<int64_t> ends;
  for (nb::handle clause : clauses) {
    if (!each_plain_literal(clause.ptr(), most, [&](int32_t coded) { literals.push_back(coded); })) return nb::none();
    ends.push_back(start + literals.size());
  }
  return nb::make_tuple(to_bytes(literals), to_bytes(ends));
}

}  // namespace

void bind_read(nb::module_& m) {
  m.def("plain_clauses", &plain_clauses, nb::arg().none(), nb::arg(), nb::arg());
  m.def("is_plain_clause", [](nb::handle clause, long most) {
    return each_plain_literal(clause.ptr(), most, [](int32_t) {});
  }, nb::arg().none(), nb::arg());
  nb::enum_<Halt>(m, "Halt").value("END", Halt::End).value("HEADER", Halt::Header).value("TRAILER", Halt::Trailer)
      .value("TOKEN", Halt::Token).value("WEIGHT_SUM", Halt::WeightSum).value("VARIABLE_ZERO", Halt::VariableZero);
  nb::class_<Tokeniser>(m, "Tokeniser")
      .def(nb::init<>())
      .def("feed", [](Tokeniser& t, nb::bytes text, size_t offset) {
        const char *start = text.c_str(), *at = start + offset, *end = start + text.size();
        nb::gil_scoped_release release;
        const Halt halt = t.feed(at, end);
        return std::make_pair(halt, at - start);
      })
      .def("drain", [](Tokeniser& t, nb::bytearray literals, nb::bytearray ends, nb::bytearray weights,
                       nb::bytearray lines) {
        move_to_end(t.literals, literals);
        move_to_end(t.ends, ends);
        move_to_end(t.weights, weights);
        move_to_end(t.lines, lines);
      })
      .def("set_top", &Tokeniser::set_top)
      .def_rw("weighted", &Tokeniser::weighted)
      .def_rw("keeps_lines", &Tokeniser::keeps_lines)
      .def_ro("line", &Tokeniser::line)
      .def_rw("after_percent", &Tokeniser::after_percent)
      .def_ro("first_clause_line", &Tokeniser::first_clause_line)
      .def_ro("clause_line", &Tokeniser::clause_line)
      .def_ro("in_clause", &Tokeniser::in_clause)
      .def_ro("line_start", &Tokeniser::line_start)
      .def_ro("unclosed_line", &Tokeniser::unclosed_line)
      .def_ro("shared_line", &Tokeniser::shared_line);
  nb::class_<WordTable>(m, "WordTable")
      .def(nb::init<std::string_view, std::string_view>())
      .def("cut", [](WordTable& table, std::string_view text, size_t offset, size_t most) {
        const size_t known = table.size();
        std::vector<int32_t> numbers;
        {
          nb::gil_scoped_release release;
          offset = table.cut(text, offset, most, numbers);
        }
        return nb::make_tuple(to_bytes(numbers), table.words_from(known), offset, offset == text.size());
      });
  m.def("follow", [](Array<const int32_t> table, size_t width, int32_t state, Array<const uint8_t> kinds,
                     Array<int32_t> states, size_t at) {
    return follow(table.data(), width, state, kinds.data(), states.data(), at, kinds.size());
  }, only_read, only_read, only_read, only_read, written, only_read, no_gil);
}
