cmake_minimum_required(VERSION 3.18)
project(gpu_tc LANGUAGES CXX)

# scikit-build-core names the last component from Python 3.12 on, where one build serves them all.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_gpu_tc STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS
    gpu_tc/host/bindings/module.cpp gpu_tc/host/bindings/tours.cpp gpu_tc/host/bindings/jobs.cpp
    gpu_tc/host/bindings/bounds.cpp gpu_tc/host/bindings/graphs.cpp gpu_tc/host/bindings/glass.cpp)
target_compile_features(_gpu_tc PRIVATE cxx_std_20)
target_include_directories(_gpu_tc PRIVATE kernels gpu_tc/host)
target_link_libraries(_gpu_tc PRIVATE Threads::Threads)

# A fused multiply-add would round differently from the GPU, and change the tour.
if(NOT MSVC)
    target_compile_options(_gpu_tc PRIVATE -ffp-contract=off -fno-math-errno -Wall -Wextra)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    target_compile_options(_gpu_tc PRIVATE /clang:-ffp-contract=off /utf-8)
elseif(MSVC_VERSION LESS 1930)
    message(FATAL_ERROR "gpu-tc needs Visual Studio 2022 or later, whose /fp:precise fuses nothing.")
else()
    target_compile_options(_gpu_tc PRIVATE /fp:precise /permissive- /utf-8 /bigobj)
endif()
if(MINGW)
    # Python does not search PATH for the libraries that an extension needs.
    target_link_options(_gpu_tc PRIVATE -static)
endif()

install(TARGETS _gpu_tc LIBRARY DESTINATION .)
# Other projects may own the names `kernels` and `cpu_reference`, so the package has its own copies.
install(DIRECTORY kernels cpu_reference DESTINATION gpu_tc PATTERN __pycache__ EXCLUDE)
