// Calling C++ functions from Python. Nested arrays of Int come and go as flat tuples.
#pragma once
#include <cstring>
#include <functional>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "integer.hpp"

namespace sharbly {

struct Release {
    void operator()(PyObject* x) const { Py_DECREF(x); }
};
using Owned = std::unique_ptr<PyObject, Release>;

// Many integers. In Python they are the bytes of machine words if they all fit, and otherwise a sequence.
struct Packed {
    std::vector<int64_t> words;
    std::vector<std::pair<size_t, Int>> large;

    void put(const Int& x) {
        if (!x.is_small()) large.push_back({words.size(), x});
        words.push_back(x.small_value());
    }
    template <class T, size_t size>
    void put(const std::array<T, size>& x) {
        for (const T& entry : x) put(entry);
    }

    size_t next = 0, next_large = 0;
    bool is_exhausted() const { return next == words.size(); }
    void take(Int& x) {
        const bool is_large = next_large < large.size() && large[next_large].first == next;
        x = is_large ? large[next_large++].second : Int::from_wide(words.at(next));
        ++next;
    }
    template <class T, size_t size>
    void take(std::array<T, size>& x) {
        for (T& entry : x) take(entry);
    }
};

// Named functions that take a tuple of arguments.
using Function = std::function<PyObject*(PyObject*)>;
using Functions = std::vector<std::pair<std::string, Function>>;

// The items of a sequence, whose length must be this unless that is negative.
struct Items {
    Owned sequence;
    Py_ssize_t size;
    explicit Items(PyObject* given, Py_ssize_t expected = -1)
        : sequence(checked(PySequence_Fast(given, "expected a sequence"))), size(PySequence_Fast_GET_SIZE(sequence.get())) {
        if (expected >= 0 && size != expected) throw std::invalid_argument("a tuple has the wrong length for this field");
    }
    PyObject* operator[](Py_ssize_t i) const { return PySequence_Fast_GET_ITEM(sequence.get(), i); }
};

inline void read(PyObject* x, Int& target) { target = Int::from_python(x); }
inline void read(PyObject* x, int& target) { target = Int::from_python(x).small_value(); }
inline void read_flat(PyObject* x, Int* target, size_t count) {
    const Items items(x, count);
    for (size_t i = 0; i < count; ++i) read(items[i], target[i]);
}
template <class T, size_t size>
void read(PyObject* x, std::array<T, size>& target) { read_flat(x, reinterpret_cast<Int*>(&target), sizeof target / sizeof(Int)); }
template <class T>
void read(PyObject* x, std::vector<T>& target) {
    const Items items(x);
    target.resize(items.size);
    for (Py_ssize_t i = 0; i < items.size; ++i) read(items[i], target[i]);
}
inline void read(PyObject* x, Packed& target) {
    if (PyBytes_Check(x)) {
        target.words.resize(PyBytes_GET_SIZE(x) / 8);
        std::memcpy(target.words.data(), PyBytes_AS_STRING(x), 8 * target.words.size());
        return;
    }
    const Items items(x);
    for (Py_ssize_t i = 0; i < items.size; ++i) target.put(Int::from_python(items[i]));
}
template <class... T>
void read(PyObject* x, std::tuple<T...>& target) {
    const Items items(x, sizeof...(T));
    int i = 0;
    std::apply([&](T&... parts) { (read(items[i++], parts), ...); }, target);
}

template <class Item>
PyObject* new_tuple(size_t size, Item item) {
    Owned tuple(checked(PyTuple_New(size)));
    for (size_t i = 0; i < size; ++i) PyTuple_SET_ITEM(tuple.get(), i, item(i));
    return tuple.release();
}
inline PyObject* written(const Int& x) { return x.to_python(); }
inline PyObject* written(int x) { return checked(PyLong_FromLong(x)); }
inline PyObject* written(bool x) { return PyBool_FromLong(x); }
inline PyObject* written_flat(const Int* x, size_t count) { return new_tuple(count, [&](size_t i) { return written(x[i]); }); }
template <class T, size_t size>
PyObject* written(const std::array<T, size>& x) { return written_flat(reinterpret_cast<const Int*>(&x), sizeof x / sizeof(Int)); }
inline PyObject* written(const Packed& x) {
    if (x.large.empty()) return checked(PyBytes_FromStringAndSize(reinterpret_cast<const char*>(x.words.data()), 8 * x.words.size()));
    auto large = x.large.begin();
    return new_tuple(x.words.size(), [&](size_t i) {
        return written(large != x.large.end() && large->first == i ? large++->second : Int::from_small(x.words[i]));
    });
}
PyObject* written(const Functions& functions);
template <class... T>
PyObject* written(const std::tuple<T...>& x);
template <class T>
PyObject* written(const std::vector<T>& x) { return new_tuple(x.size(), [&](size_t i) { return written(x[i]); }); }
template <class... T>
PyObject* written(const std::tuple<T...>& x) {
    auto parts = std::apply([](const T&... part) { return std::array<Owned, sizeof...(T)>{Owned(written(part))...}; }, x);
    return new_tuple(parts.size(), [&](size_t i) { return parts[i].release(); });
}

template <class Callable, class Result, class... Arguments>
Function bound(Callable callable, Result (Callable::*)(Arguments...) const) {
    return [callable](PyObject* given) {
        std::tuple<std::decay_t<Arguments>...> arguments;
        read(given, arguments);
        return written(std::apply(callable, std::move(arguments)));
    };
}
template <class Callable>
void define(Functions& functions, const char* name, Callable callable) {
    functions.push_back({name, bound(callable, &Callable::operator())});
}

// Lets other threads run while it lives.
class WithoutGil {
    PyThreadState* state = PyEval_SaveThread();

  public:
    ~WithoutGil() { PyEval_RestoreThread(state); }
};

// The functions of one lattice over a field of this degree; see exports.hpp.
template <int N>
Functions lattice_functions(PyObject* description);

}  // namespace sharbly
