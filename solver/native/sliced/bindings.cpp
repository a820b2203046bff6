// The handlers through which XLA calls a bit-sliced kernel: on a GPU, and its twin on the CPU.
//
// Neither needs CUDA to be built. Python compiles the GPU's kernel, and passes it with the driver's functions.
#include "bindings.hpp"

#include <algorithm>
#include <string>

#include "twin.hpp"
#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;

namespace {

constexpr size_t kMostBuffers = 32;

// The arguments and then the results, as the kernel's `Buffers` has them.
std::vector<void*> pointers_to(ffi::RemainingArgs arguments, ffi::RemainingRets results) {
  std::vector<void*> pointers;
  for (size_t i = 0; i < arguments.size(); ++i) pointers.push_back(arguments.get<ffi::AnyBuffer>(i)->untyped_data());
  for (size_t i = 0; i < results.size(); ++i) pointers.push_back((*results.get<ffi::AnyBuffer>(i))->untyped_data());
  return pointers;
}

ffi::Error twin(ffi::Span<const int32_t> launch, ffi::Span<const int32_t> sizes, ffi::RemainingArgs arguments,
                ffi::RemainingRets results) {
  enum { kKind, kGroups, kNearBytes, kMemoryWords, kBackwards };
  sliced::Phases<sliced::LoneWarp> team{{launch[kBackwards] != 0}};
  sliced::run_twin(launch[kKind], {launch[kGroups], launch[kNearBytes], launch[kMemoryWords]}, sizes.begin(),
                   pointers_to(arguments, results).data(), [&](auto kernel) { kernel.run(team); });
  return ffi::Error::Success();
}

// cuLaunchKernel, cuLaunchCooperativeKernel, cuMemsetD32Async and cuGetErrorName.
using Launch = int (*)(void*, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, void*, void**, void**);
using LaunchTogether = int (*)(void*, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, void*, void**);
using Fill = int (*)(void*, unsigned, size_t, void*);
using ErrorName = int (*)(int, const char**);

// Python fills this in when the kernel has been compiled, which goes on while XLA compiles its own program.
struct Loaded {
  Launch launch;
  LaunchTogether launch_together;
  Fill fill;
  ErrorName name_of;
  void* kernel;
};

// `Arguments` of kernel.cu.
struct Arguments {
  int32_t sizes[sliced::kMostSizes];
  int64_t far_words;
  void* buffers[kMostBuffers];
};

ffi::Error on_gpu(void* stream, ffi::Span<const int64_t> launch, ffi::Span<const int32_t> sizes,
                  ffi::RemainingArgs inputs, ffi::RemainingRets results) {
  enum { kLoaded, kGroups, kBlocks, kThreads, kSharedBytes, kFarWords };
  const Loaded& loaded = *(const Loaded*)launch[kLoaded];
  const std::vector<void*> pointers = pointers_to(inputs, results);
  Arguments arguments{{}, launch[kFarWords], {}};
  std::copy(sizes.begin(), sizes.end(), arguments.sizes);
  std::copy(pointers.begin(), pointers.end(), arguments.buffers);
  void* parameters[] = {&arguments};
  const unsigned blocks = launch[kGroups] * launch[kBlocks], threads = launch[kThreads], bytes = launch[kSharedBytes];
  int error = 0;
  if (launch[kBlocks] == 1) {
    error = loaded.launch(loaded.kernel, blocks, 1, 1, threads, 1, 1, bytes, stream, parameters, nullptr);
  } else {
    error = loaded.fill(pointers.back(), 0, launch[kGroups] * sliced::kLanes, stream);
    if (!error) error = loaded.launch_together(loaded.kernel, blocks, 1, 1, threads, 1, 1, bytes, stream, parameters);
  }
  if (!error) return ffi::Error::Success();
  const char* name = nullptr;
  loaded.name_of(error, &name);
  return ffi::Error::Internal(std::string("the launch failed with ") + (name ? name : "an unknown error"));
}

XLA_FFI_DEFINE_HANDLER(kTwin, twin,
                       ffi::Ffi::Bind()
                           .Attr<ffi::Span<const int32_t>>("launch")
                           .Attr<ffi::Span<const int32_t>>("sizes")
                           .RemainingArgs()
                           .RemainingRets());
XLA_FFI_DEFINE_HANDLER(kOnGpu, on_gpu,
                       ffi::Ffi::Bind()
                           .Ctx<ffi::PlatformStream<void*>>()
                           .Attr<ffi::Span<const int64_t>>("launch")
                           .Attr<ffi::Span<const int32_t>>("sizes")
                           .RemainingArgs()
                           .RemainingRets());

}  // namespace

void bind_sliced(nb::module_& m) {
  m.def("sliced_twin", [] { return nb::capsule((void*)kTwin); });
  m.def("sliced_launcher", [] { return nb::capsule((void*)kOnGpu); });
}
