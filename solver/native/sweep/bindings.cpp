// The vector kernels of each instruction set. Python calls `collapsed` and `structured`, and XLA calls `block`.
#include "bindings.hpp"

#include <algorithm>
#include <cmath>

#include "sweeps.hpp"
#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;

namespace {

// Numbers and arrays by name. rbmsat/_rbm/kernels/vector.py gives each array its type and its size.
struct Named {
  nb::dict entries;
  template <class T> T number(const char* name) const { return nb::cast<T>(entries[name]); }

  struct Memory {
    void* data;
    template <class T> operator T*() const { return static_cast<T*>(data); }
  };
  Memory operator[](const char* name) const {
    Py_buffer view;
    if (PyObject_GetBuffer(entries[name].ptr(), &view, PyBUF_SIMPLE)) throw nb::python_error();
    const Memory memory{view.buf};
    PyBuffer_Release(&view);  // `entries` keeps the array
    return memory;
  }
};

Group group(Named t, Named chains) {
  return {t.number<int32_t>("sampled"), chains.number<int32_t>("steps"), chains.number<uint64_t>("seed"),
          t["clause_terms"], t["group_counts"], t["clause_items"], chains["bits"], chains["best_bits"],
          chains["cost"], chains["broken"], chains["best_cost"], t["words"], chains["beta"],
          chains.number<float>("penalty")};
}

template <const Kernels& kernels>
void collapsed(nb::dict tables, nb::dict chains) {
  const Named t{tables};
  const Group g = group(t, {chains});
  const Collapsed own{t["visits"], t["term_groups"], t["items"], t["occurrences"],
                      t.number<int32_t>("occurrence_count"), t.number<int32_t>("long_clauses"), t["flip_noise"]};
  nb::gil_scoped_release released;
  kernels.collapsed(g, own);
}

template <const Kernels& kernels>
void structured(nb::dict tables, nb::dict chains) {
  const Named t{tables}, call{chains};
  const Group g = group(t, call);
  const Structured own{t.number<int32_t>("variables"), t.number<int32_t>("soft_clauses"),
                       call.number<int32_t>("width"), std::min(call.number<int32_t>("repairs"), kMostRepairs),
                       t["nodes"], t["term_groups"], t["readers"], t["decisions"], t["items"], t["decision_of"],
                       t["inputs"], t["input_starts"], t["literals"], t["clause_starts"], t["hard_clauses"],
                       t["hard_starts"], call["order"], call["descent"], call["rises"], t["flip_noise"],
                       t["gumbel_noise"], t["level_ends"], t["waiting"], t["busy"], t["touched"], t["log"]};
  nb::gil_scoped_release released;
  kernels.structured(g, own);
}

template <const Kernels& kernels>
ffi::Error block(ffi::RemainingArgs args, ffi::RemainingRets results) {
  // Control has the steps and two words of seed.
  enum { kBits, kControl, kClauseTerms, kGroupCounts, kClauseItems, kBuckets, kLiterals, kSlots, kSlotStarts, kGates,
         kNoise, kChoice };
  enum { kNewBits, kBestBits, kCost, kBroken, kBestCost, kLogits };
  auto in = [&](int i) { return Named::Memory{args.get<ffi::AnyBuffer>(i)->untyped_data()}; };
  auto out = [&](int i) { return Named::Memory{(*results.get<ffi::AnyBuffer>(i))->untyped_data()}; };
  auto extent = [&](int i, int axis) { return int32_t(args.get<ffi::AnyBuffer>(i)->dimensions()[axis]); };

  struct alignas(64) Line { int16_t lanes[kChains]; };
  const int64_t n = extent(kBits, 1);
  const uint32_t *control = in(kControl), *bits = in(kBits);
  const int32_t *slot_starts = in(kSlotStarts), *choice = in(kChoice);
  uint32_t *new_bits = out(kNewBits), *best_bits = out(kBestBits);
  float *cost = out(kCost), *broken = out(kBroken), *best_cost = out(kBestCost), *logits = out(kLogits);
  std::vector<Line> sums(slot_starts[n]), lane_gates(extent(kBuckets, 0) * kGateEntries);
  std::vector<uint32_t> words(2 * n);
  for (int64_t i = 0, chain = 0; i < extent(kBits, 0); ++i, chain += kChains) {
    const uint64_t seed = (uint64_t{control[1]} << 32 | control[2]) + i * 0x9e3779b97f4a7c15;
    const Group g{int32_t(n), int32_t(control[0]), seed, in(kClauseTerms), in(kGroupCounts), in(kClauseItems),
                  new_bits + i * n, best_bits + i * n, cost + chain, broken + chain, best_cost + chain, words.data()};
    std::copy_n(bits + i * n, n, g.bits);
    std::copy_n(g.bits, n, g.best_bits);
    std::fill_n(g.best_cost, kChains, INFINITY);
    kernels.block(g, {in(kBuckets), extent(kBuckets, 0), extent(kGates, 1), extent(kChoice, 1), in(kLiterals),
                      in(kSlots), slot_starts, in(kGates), in(kNoise), choice + chain, logits + chain * n,
                      (int16_t*)sums.data(), (int16_t*)lane_gates.data()});
  }
  return ffi::Error::Success();
}

template <const Kernels& kernels>
XLA_FFI_Error* block_handler(XLA_FFI_CallFrame* frame) {
  static auto* bound = ffi::Ffi::Bind().RemainingArgs().RemainingRets().To(block<kernels>).release();
  return bound->Call(frame);
}

template <const Kernels& kernels>
nb::dict sweeps() {
  nb::dict found;
  found["collapsed"] = nb::cpp_function(collapsed<kernels>);
  found["structured"] = nb::cpp_function(structured<kernels>);
  found["block"] = nb::capsule((void*)block_handler<kernels>);
  return found;
}

// The instruction sets that this processor has, the widest first.
nb::dict sweeps_by_instruction_set() {
  nb::dict sets;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
    sets["avx512"] = sweeps<avx512_kernels>();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets["avx2"] = sweeps<avx2_kernels>();
#endif
  sets["baseline"] = sweeps<baseline_kernels>();
  return sets;
}

}  // namespace

void bind_sweep(nb::module_& m) { m.def("sweeps", sweeps_by_instruction_set); }
