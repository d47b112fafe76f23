#include "bindings/python.h"

void gpu_tc::bind_bounds(nb::module_ &) {}
