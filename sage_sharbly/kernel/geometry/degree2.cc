// The kernel for fields of degree 2. Each degree is compiled apart, so that they can be built side by side.
#include "exports.hpp"

template sharbly::Functions sharbly::lattice_functions<2>(PyObject*);
