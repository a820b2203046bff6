// Python's lists of literals. It takes only what is plain, and leaves the rest to Python, which names any fault.
#pragma once
#include <Python.h>

#include <cstdint>
#include <cstdlib>

inline bool is_plain_sequence(PyObject* value) { return PyList_CheckExact(value) || PyTuple_CheckExact(value); }

// Visits the coded literals. False at the first item that is not an int from 1 to `most`, or the negation of one.
template <class Visit>
bool each_plain_literal(PyObject* clause, long most, Visit visit) {
  if (!is_plain_sequence(clause)) return false;
  for (Py_ssize_t i = 0; i < PySequence_Fast_GET_SIZE(clause); ++i) {
    PyObject* const item = PySequence_Fast_GET_ITEM(clause, i);
    int overflow;
    const long literal = PyLong_CheckExact(item) ? PyLong_AsLongAndOverflow(item, &overflow) : 0;
    if (!literal || overflow || literal > most || literal < -most) return false;
    visit(int32_t(2 * (std::labs(literal) - 1) + (literal < 0)));
  }
  return true;
}
