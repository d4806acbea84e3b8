r"""
Exact geometry of the Voronoi fan of one lattice, on tuples of integers

Over a field of degree `n`, an element is `n` integers, a vector `2n` and a matrix `4n`, row by
row. They may have any length: the C++ code moves to Python's integers whenever a machine word
would overflow. ``exports.hpp`` lists the functions.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.field import chart_of
    sage: kernel = chart_of(QuadraticField(2)).ring.kernel
    sage: kernel.size((3, 1, 0, 1), (4, 4, -1, 5))
    199
    sage: kernel.size((10^30, 0, 1, 0), (0, 0, 1, 0)) == 10^60
    True
"""

from libcpp.string cimport string
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from types import SimpleNamespace

cdef extern from "binding.hpp" namespace "sharbly":
    """
    static PyObject* (*wrap_functions)(const sharbly::Functions&);
    PyObject* sharbly::written(const Functions& functions) { return checked(wrap_functions(functions)); }

    static sharbly::Functions functions_in_degree(int degree, PyObject* description) {
        using namespace sharbly;
        const std::array choices = {lattice_functions<1>, lattice_functions<2>, lattice_functions<3>, lattice_functions<4>};
        return choices.at(degree - 1)(description);
    }
    """
    cdef cppclass Function:
        object call "operator()"(object) except +
    ctypedef vector[pair[string, Function]] Functions
    Functions functions_in_degree "functions_in_degree"(int, object) except +
    object (*wrap_functions "wrap_functions")(const Functions&)


cdef class CompiledFunction:
    cdef Function function

    def __call__(self, *arguments):
        return self.function.call(arguments)


cdef object as_namespace(const Functions& functions):
    cdef CompiledFunction wrapper
    cdef size_t i
    result = SimpleNamespace()
    for i in range(functions.size()):
        wrapper = CompiledFunction()
        wrapper.function = functions[i].second
        setattr(result, functions[i].first.decode("ascii"), wrapper)
    return result


wrap_functions = as_namespace


def lattice_kernel(int degree, description):
    """Return an object whose attributes are the functions of the lattice that ``arithmetic.lattices`` describes."""
    return as_namespace(functions_in_degree(degree, description))
