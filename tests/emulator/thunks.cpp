// This file makes C functions that call Python and let its exceptions through. The callbacks of
// ctypes cannot do that.
#include <Python.h>
#include <array>
#include <utility>

namespace {

using Word = long long;

PyObject *dispatch;
std::array<Word, 64> on_error;

// CuPy's runtime functions take up to five integers, all in registers. Spare ones are ignored.
template <int index> Word thunk(Word a, Word b, Word c, Word d, Word e) {
    PyObject *result = PyObject_CallFunction(dispatch, "i(LLLLL)", index, a, b, c, d, e);
    const Word value = result ? PyLong_AsLongLong(result) : on_error[index];
    Py_XDECREF(result);
    return value;
}

template <int... indices> auto all_thunks(std::integer_sequence<int, indices...>) {
    return std::array{&thunk<indices>...};
}

} // namespace

// Returns a C function that returns `call(index, arguments)`, or `error_value` if that raises.
extern "C" void *make_thunk(PyObject *call, int index, Word error_value) {
    Py_INCREF(dispatch = call);
    on_error.at(index) = error_value;
    return reinterpret_cast<void *>(all_thunks(std::make_integer_sequence<int, 64>())[index]);
}
