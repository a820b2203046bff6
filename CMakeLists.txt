cmake_minimum_required(VERSION 3.18)
project(rbmsat LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
option(RBMSAT_WERROR "Treat warnings as errors" OFF)
set(warnings -Wall -Wextra $<$<BOOL:${RBMSAT_WERROR}>:-Werror>)

set(RBMSAT_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize takes them")
if(RBMSAT_SANITIZE)
  add_compile_options(-fsanitize=${RBMSAT_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1 -UNDEBUG)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${RBMSAT_SANITIZE})
endif()
if(RBMSAT_SANITIZE MATCHES fuzzer)
  add_compile_options(-fno-sanitize=vptr,function)  # Atheris's runtime lacks these checks
  set(sweep_options -fno-sanitize=all)  # no reader calls them, and they take most of the build's time
endif()

find_package(Python 3.11 COMPONENTS Interpreter Development.Module REQUIRED)
find_package(nanobind CONFIG REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import jaxlib; print(jaxlib.__path__[0])"
  OUTPUT_VARIABLE jaxlib OUTPUT_STRIP_TRAILING_WHITESPACE)

include_directories(solver/native)
nanobind_add_module(_native NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS
  solver/native/module.cpp
  solver/native/circuit/bindings.cpp
  solver/native/flip/bindings.cpp
  solver/native/integer/bindings.cpp
  solver/native/ising/bindings.cpp
  solver/native/proof/bindings.cpp
  solver/native/read/bindings.cpp
  solver/native/sat/bindings.cpp
  solver/native/sliced/bindings.cpp
  solver/native/sweep/bindings.cpp)
# As on the GPU, so that the twin gives the same bits.
set_source_files_properties(solver/native/sliced/bindings.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-fno-strict-aliasing")
target_include_directories(_native SYSTEM PRIVATE "${jaxlib}/include")
target_compile_options(_native PRIVATE ${warnings})

# One source, one object for each instruction set. bindings.cpp chooses among them at run time.
function(add_sweeps name)
  add_library(sweeps_${name} OBJECT solver/native/sweep/sweeps.cpp)
  target_compile_definitions(sweeps_${name} PRIVATE KERNELS=${name}_kernels)
  target_compile_options(sweeps_${name} PRIVATE ${warnings} -fno-strict-aliasing ${sweep_options} ${ARGN})
  target_link_libraries(_native PRIVATE sweeps_${name})
endfunction()
add_sweeps(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_sweeps(avx2 -mavx2 -mfma)
  add_sweeps(avx512 -mavx512f -mavx512vl -mavx512bw -mavx512dq -mfma)
endif()

install(TARGETS _native LIBRARY DESTINATION rbmsat)
install(DIRECTORY solver/native/sliced/ DESTINATION rbmsat/cuda PATTERN "*.cpp" EXCLUDE PATTERN twin.hpp EXCLUDE)  # for NVRTC
install(FILES pretrained_weights/gates.npz DESTINATION rbmsat OPTIONAL)  # `make weights` builds without it
