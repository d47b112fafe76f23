cmake_minimum_required(VERSION 3.18)
project(gpu_tc LANGUAGES CXX)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_gpu_tc NOMINSIZE NB_SUPPRESS_WARNINGS
    gpu_tc/host/bindings/module.cpp gpu_tc/host/bindings/tours.cpp gpu_tc/host/bindings/jobs.cpp
    gpu_tc/host/bindings/bounds.cpp gpu_tc/host/bindings/graphs.cpp gpu_tc/host/bindings/glass.cpp)
target_compile_features(_gpu_tc PRIVATE cxx_std_20)
target_include_directories(_gpu_tc PRIVATE kernels gpu_tc/host)
target_link_libraries(_gpu_tc PRIVATE Threads::Threads)
# A fused multiply-add would round differently from the GPU, and change the tour.
target_compile_options(_gpu_tc PRIVATE -ffp-contract=off -fno-math-errno -Wall -Wextra)

install(TARGETS _gpu_tc DESTINATION .)
# The import name `kernels` belongs to another project, so the sources travel inside the package.
install(DIRECTORY kernels DESTINATION gpu_tc)
