#include "bindings/python.h"

void gpu_tc::bind_glass(nb::module_ &) {}
