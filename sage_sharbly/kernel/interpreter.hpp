// What the kernel needs of Python while it runs without the GIL.
#pragma once
#include <Python.h>

#include <stdexcept>

namespace sharbly {

// A Python exception is already set; Cython's `except +` lets it through.
struct PythonError : std::runtime_error {
    PythonError() : std::runtime_error("Python error") {}
};

class Gil {
    PyGILState_STATE state = PyGILState_Ensure();

  public:
    Gil() = default;
    Gil(const Gil&) = delete;
    ~Gil() { PyGILState_Release(state); }
};

inline PyObject* checked(PyObject* result) {
    if (!result) throw PythonError();
    return result;
}

// Call this in every loop that may be long, so that Ctrl-C works.
inline void poll_interrupt() {
    static thread_local unsigned calls = 0;
    if (++calls % 1024) return;
    Gil gil;
    if (PyErr_CheckSignals()) throw PythonError();
}

}  // namespace sharbly
