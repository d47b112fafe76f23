"""Replaces the CUDA runtime inside the real CuPy with one that uses host memory.

Install it before importing CuPy. CuPy's Cython code calls the runtime through a table of C
pointers, which is patched as well.
"""

import ctypes
import itertools
import sys
import threading
from ctypes import c_char_p, c_int, c_longlong, c_size_t, c_void_p, py_object, pythonapi

OUT_OF_MEMORY, NOT_READY = 2, 600
ALL_STREAMS = -1

# Tests import this module's constants even where they then skip.
libc = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
libc.malloc.restype, libc.malloc.argtypes, libc.free.argtypes = c_void_p, [c_size_t], [c_void_p]


class Runtime:
    """Offers two GPUs of sm_86. The methods have CuPy's names."""

    def __init__(self, module, driver):
        self.module, self.driver = module, driver
        self.capacity, self.shared_bytes = 2**30, 48 * 1024
        self.device_count, self.status, self.of_thread = 2, 0, threading.local()
        self.blocks, self.used_devices = {}, set()
        self.uploaded = self.downloaded = self.pinned = 0
        self.architecture = 8, 6
        # If this returns a status other than 0, that replaces an event's true status.
        self.on_query = lambda: 0
        self.selected_devices = set()  # Selecting a GPU creates a context on it.
        self.events, self.handles = {}, itertools.count(0x100)

    def getDeviceCount(self):
        if self.status:
            raise self.module.CUDARuntimeError(self.status)
        return self.device_count

    def getDevice(self):
        return getattr(self.of_thread, "device", 0)

    def setDevice(self, device):
        self.of_thread.device = device
        self.selected_devices.add(device)
        self.driver.emulator_select()

    def driverGetVersion(self):
        return 12040 if self.status else 13050

    def deviceGetAttribute(self, attribute, device):
        shared_per_block, processors, major, minor = 8, 16, 75, 76
        known = {shared_per_block: self.shared_bytes, processors: 4}
        return (known | dict(zip((major, minor), self.architecture, strict=True))).get(attribute, 0)

    def getDeviceProperties(self, device):
        return {"name": b"emulated, not a GPU"}

    def memGetInfo(self):
        return self.capacity - sum(self.blocks.copy().values()), self.capacity

    def malloc(self, size):
        if size > self.memGetInfo()[0]:
            raise self.module.CUDARuntimeError(OUT_OF_MEMORY)
        self.used_devices.add(self.getDevice())
        address = libc.malloc(size)
        ctypes.memset(address, 0xA5, size)  # A GPU's memory is not zeroed.
        self.blocks[address] = size
        return address

    def free(self, address):
        self.deviceSynchronize()
        self.blocks.pop(address, None)
        libc.free(address)

    def hostAlloc(self, size, flags):
        self.pinned += size
        return libc.malloc(size)

    def freeHost(self, address):
        libc.free(address)

    def memcpy(self, target, source, size, kind):
        self.memcpyAsync(target, source, size, kind, 0)

    def memcpyAsync(self, target, source, size, kind, stream):
        host_to_device, device_to_host = 1, 2
        if kind == device_to_host:
            self.downloaded += size
        elif kind == host_to_device:
            self.uploaded += size
        if kind == host_to_device and stream:
            self.driver.emulator_upload(stream, target, source, size)
        else:  # A copy to pageable memory returns only when it is done.
            self.streamSynchronize(stream)
            ctypes.memmove(target, source, size)

    def streamCreateWithPriority(self, flags, priority):
        return next(self.handles)

    def streamSynchronize(self, stream):
        self.driver.emulator_wait(stream)

    def deviceSynchronize(self):
        self.driver.emulator_wait(ALL_STREAMS)

    def eventCreateWithFlags(self, flags):
        self.events[event := next(self.handles)] = 0, 0
        return event

    def eventRecord(self, event, stream):
        self.events[event] = stream, self.driver.emulator_record(stream)

    def eventSynchronize(self, event):
        self.streamSynchronize(self.events[event][0])

    def eventQuery(self, event):
        has_ended = self.driver.emulator_has_reached(*self.events[event])
        return self.on_query() or (0 if has_ended else NOT_READY)

    def pointerGetAttributes(self, address):
        return self.module.PointerAttributes(self.getDevice(), 0, address, 0)


# These functions only return a constant.
_CONSTANT = {
    **dict.fromkeys(["_ensure_context", "eventDestroy", "streamDestroy"]),
    **dict.fromkeys(["streamIsCapturing", "pointerGetMemoryType"], 0),
    "eventElapsedTime": float("nan"),  # No number here may be mistaken for a GPU's timing.
}
FUNCTIONS = [*(name for name in vars(Runtime) if name[0] != "_"), *_CONSTANT]
# These need no context, so they go on working after a kernel's fault.
_WITHOUT_CONTEXT = {"getDevice", "getDeviceCount", "driverGetVersion", "deviceGetAttribute"}


def _failing_on_demand(module, driver, name, function):
    """Returns the function with the errors that tests plan, which it reports as CuPy's own does."""
    lasting_error = c_longlong.in_dll(driver, "emulator_lasting_error")

    def call(*arguments):
        status = driver.emulator_status(name.encode())
        if not status or (name in _WITHOUT_CONTEXT and status == lasting_error.value):
            return function(*arguments)
        if name == "eventQuery":
            return status
        raise module.CUDARuntimeError(status)

    return call


def install(thunks_path, driver):
    assert "cupy" not in sys.modules
    from cupy_backends.cuda.api import runtime as module

    runtime = Runtime(module, driver)
    functions = {name: getattr(runtime, name) for name in vars(Runtime) if name[0] != "_"}
    functions |= {name: lambda *_, value=value: value for name, value in _CONSTANT.items()}
    functions = {
        name: _failing_on_demand(module, driver, name, own) for name, own in functions.items()
    }
    make_thunk = ctypes.PyDLL(thunks_path).make_thunk
    make_thunk.restype, make_thunk.argtypes = c_void_p, [py_object, c_int, c_longlong]
    pythonapi.PyCapsule_GetName.restype = c_char_p
    patched = []

    def dispatch(index, words):
        function, returns_object, types = patched[index]
        result = function(
            *(c_int(w).value if t == "int" else w for t, w in zip(types, words, strict=False))
        )
        if returns_object:
            pythonapi.Py_IncRef(py_object(result))
            return id(result)
        return result or 0

    for name, function in functions.items():
        setattr(module, name, function)
        if name in module.__pyx_capi__ and name != "eventElapsedTime":
            capsule = py_object(module.__pyx_capi__[name])
            returned, _, listed = pythonapi.PyCapsule_GetName(capsule).decode().partition("(")
            types = [t for t in listed.rstrip(")").split(", ") if t != "void" and "__pyx" not in t]
            error_value = 0 if "*" in returned or "intptr_t" in returned else -1
            pythonapi.PyCapsule_SetPointer(
                capsule, c_void_p(make_thunk(dispatch, len(patched), error_value))
            )
            patched.append((function, "*" in returned, types))
    return runtime
