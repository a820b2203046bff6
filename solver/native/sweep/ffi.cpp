// Offers the vector kernels to XLA, one handler for each sampler and instruction set.
#include <nanobind/nanobind.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "sweeps.hpp"
#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;
namespace nb = nanobind;

namespace {

// The places of what every sampler gets and returns. Its own follow. Control has the steps and two words of seed.
enum { kBits, kControl, kClauseTerms, kGroupCounts, kClauseItems, kOwnArguments };
enum { kNewBits, kBestBits, kCost, kBroken, kBestCost, kLogits };  // only `block` has the last

struct Call {
  ffi::RemainingArgs args;
  ffi::RemainingRets results;
  template <class T> const T* in(int i) { return (const T*)args.get<ffi::AnyBuffer>(i)->untyped_data(); }
  template <class T> T* out(int i) { return (T*)(*results.get<ffi::AnyBuffer>(i))->untyped_data(); }
  int32_t extent(int i, int axis = 0) { return args.get<ffi::AnyBuffer>(i)->dimensions()[axis]; }

  template <class Sweep>
  ffi::Error each_group(int64_t extra_words, Sweep sweep) {
    const int64_t n = extent(kBits, 1);
    const uint32_t* control = in<uint32_t>(kControl);
    std::vector<uint32_t> words(2 * n + extra_words);
    for (int64_t i = 0; i < extent(kBits); ++i) {
      const uint64_t seed = (uint64_t{control[1]} << 32 | control[2]) + i * 0x9e3779b97f4a7c15;
      const Group g{int32_t(n), int32_t(control[0]), seed, in<TermGroup>(kClauseTerms), in<int32_t>(kGroupCounts),
                    in<int32_t>(kClauseItems), out<uint32_t>(kNewBits) + i * n, out<uint32_t>(kBestBits) + i * n,
                    out<float>(kCost) + i * kChains, out<float>(kBroken) + i * kChains,
                    out<float>(kBestCost) + i * kChains, words.data()};
      std::copy_n(in<uint32_t>(kBits) + i * n, n, g.bits);
      std::copy_n(g.bits, n, g.best_bits);
      std::fill_n(g.best_cost, kChains, INFINITY);
      sweep(g, i * kChains);
    }
    return ffi::Error::Success();
  }
};

template <const Kernels& kernels>
ffi::Error collapsed(ffi::RemainingArgs args, ffi::RemainingRets results) {
  enum { kVisits = kOwnArguments, kTermGroups, kItems, kOccurrences, kCounts, kNoise, kBeta, kPenalty };
  Call c{args, results};
  const int32_t occurrences = c.in<int32_t>(kCounts)[0], long_clauses = c.in<int32_t>(kCounts)[1];
  return c.each_group(int64_t{occurrences} + long_clauses, [&](const Group& g, int chain) {
    kernels.collapsed(g, {c.in<Visit>(kVisits), c.in<TermGroup>(kTermGroups), c.in<int32_t>(kItems),
                          c.in<Occurrence>(kOccurrences), occurrences, long_clauses, c.in<float>(kNoise),
                          c.in<float>(kBeta) + chain, c.in<float>(kPenalty) + chain});
  });
}

template <const Kernels& kernels>
ffi::Error block(ffi::RemainingArgs args, ffi::RemainingRets results) {
  struct alignas(64) Line { int16_t lanes[kChains]; };
  enum { kBuckets = kOwnArguments, kLiterals, kSlots, kSlotStarts, kGates, kNoise, kChoice };
  Call c{args, results};
  std::vector<Line> sums(c.in<int32_t>(kSlotStarts)[c.extent(kBits, 1)]);
  std::vector<Line> lane_gates(c.extent(kBuckets) * kGateEntries);
  return c.each_group(0, [&](const Group& g, int chain) {
    kernels.block(g, {c.in<Bucket>(kBuckets), c.extent(kBuckets), c.extent(kGates, 1), c.extent(kChoice, 1),
                      c.in<int32_t>(kLiterals), c.in<int32_t>(kSlots), c.in<int32_t>(kSlotStarts),
                      c.in<int16_t>(kGates), c.in<int16_t>(kNoise), c.in<int32_t>(kChoice) + chain,
                      c.out<float>(kLogits) + int64_t{chain} * g.variables, (int16_t*)sums.data(),
                      (int16_t*)lane_gates.data()});
  });
}

template <const Kernels& kernels>
ffi::Error structured(ffi::RemainingArgs args, ffi::RemainingRets results) {
  enum { kNodes = kOwnArguments, kTermGroups, kItems, kReaders, kOutputs, kInputs, kInputStarts, kMoves, kMembers,
         kFlipNoise, kGumbelNoise, kOrder, kBeta, kPenalty };
  Call c{args, results};
  const int32_t gates = c.extent(kOutputs);
  // The waiting gates, and a log of two words for each change. A draw can change an input twice.
  return c.each_group(gates / 16 + 2 + 4 * int64_t{c.extent(kBits, 1)}, [&](const Group& g, int chain) {
    kernels.structured(g, {c.in<Node>(kNodes), c.in<TermGroup>(kTermGroups), c.in<int32_t>(kItems),
                           c.in<int32_t>(kReaders), c.in<int32_t>(kOutputs), c.in<int32_t>(kInputs),
                           c.in<int32_t>(kInputStarts), c.in<Move>(kMoves), c.in<int32_t>(kMembers),
                           c.in<int32_t>(kOrder), gates, c.extent(kOrder), c.in<float>(kFlipNoise),
                           c.in<float>(kGumbelNoise), c.in<float>(kBeta) + chain, c.in<float>(kPenalty) + chain});
  });
}

template <auto function>
XLA_FFI_Error* handler(XLA_FFI_CallFrame* frame) {
  static auto* bound = ffi::Ffi::Bind().RemainingArgs().RemainingRets().To(function).release();
  return bound->Call(frame);
}

template <const Kernels& kernels>
nb::dict handlers() {
  nb::dict found;
  found["collapsed"] = nb::capsule((void*)handler<collapsed<kernels>>);
  found["block"] = nb::capsule((void*)handler<block<kernels>>);
  found["structured"] = nb::capsule((void*)handler<structured<kernels>>);
  return found;
}

// The instruction sets that this processor has, the widest first.
nb::dict sweep_handlers() {
  nb::dict sets;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
    sets["avx512"] = handlers<avx512_kernels>();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets["avx2"] = handlers<avx2_kernels>();
#endif
  sets["baseline"] = handlers<baseline_kernels>();
  return sets;
}

}  // namespace

void bind_sweep(nb::module_& m) { m.def("sweep_handlers", sweep_handlers); }
