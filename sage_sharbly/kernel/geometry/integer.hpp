// Integers that never overflow: a machine word that turns into a Python int when it must.
#pragma once
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "compiler.hpp"
#include "interpreter.hpp"

namespace sharbly {

// An even word is twice the value. An odd word is 1 + a pointer to a Python int, and is
// used only for values that do not fit, so each value has one representation.
class Int {
    int64_t word;

    struct Raw {};
    SHARBLY_INLINE Int(int64_t word, Raw) : word(word) {}
    static PyObject* pointer(int64_t word) { return reinterpret_cast<PyObject*>(word - 1); }
    static SHARBLY_INLINE bool both_small(const Int& x, const Int& y) { return !((x.word | y.word) & 1); }

    // These take words, not references, so that an Int can stay in a register.
    static SHARBLY_COLD void retain(int64_t word) noexcept {
        Gil gil;
        Py_INCREF(pointer(word));
    }
    static SHARBLY_COLD void release(int64_t word) noexcept {
        Gil gil;
        Py_DECREF(pointer(word));
    }
    static PyObject* object_of(int64_t word) {
        if (!(word & 1)) return checked(PyLong_FromLongLong(word >> 1));
        Py_INCREF(pointer(word));
        return pointer(word);
    }
    static int64_t word_of(PyObject* owned) {
        int overflow;
        int64_t value = PyLong_AsLongLongAndOverflow(owned, &overflow), doubled;
        if (overflow || __builtin_add_overflow(value, value, &doubled))
            return reinterpret_cast<int64_t>(owned) + 1;
        Py_DECREF(owned);
        return doubled;
    }
    static SHARBLY_COLD int64_t big(binaryfunc operation, int64_t x, int64_t y) {
        Gil gil;
        PyObject *a = object_of(x), *b = object_of(y), *result = operation(a, b);
        Py_DECREF(a);
        Py_DECREF(b);
        return word_of(checked(result));
    }
    static SHARBLY_COLD bool big_test(int relation, int64_t x, int64_t y) {
        Gil gil;
        PyObject *a = object_of(x), *b = object_of(y);
        bool result = PyObject_RichCompareBool(a, b, relation);
        Py_DECREF(a);
        Py_DECREF(b);
        return result;
    }
    static SHARBLY_COLD uint64_t big_hash(int64_t word) {
        Gil gil;
        return PyObject_Hash(pointer(word));
    }
    static SHARBLY_COLD double big_double(int64_t word) {
        Gil gil;
        double value = PyLong_AsDouble(pointer(word));
        if (PyErr_Occurred()) throw PythonError();
        return value;
    }
    static SHARBLY_COLD int64_t big_from_wide(__int128 value) {
        Int result = from_small(value >> 80), shift = from_small(int64_t(1) << 40);
        for (int place : {40, 0}) result = result * shift + from_small(value >> place & (shift.small_value() - 1));
        return std::exchange(result.word, 0);
    }

  public:
    SHARBLY_INLINE Int(int value = 0) : word(int64_t(value) * 2) {}
    SHARBLY_INLINE Int(const Int& x) : word(x.word) {
        if (!SHARBLY_LIKELY(is_small())) retain(word);
    }
    SHARBLY_INLINE Int(Int&& x) noexcept : word(x.word) { x.word = 0; }
    SHARBLY_INLINE Int& operator=(Int x) noexcept {
        std::swap(word, x.word);
        return *this;
    }
    SHARBLY_INLINE ~Int() {
        if (!SHARBLY_LIKELY(is_small())) release(word);
    }

    // Python's own is many times faster than Euclid's algorithm on these.
    static SHARBLY_COLD Int big_gcd(const Int& x, const Int& y) {
        auto gcd = [](PyObject* a, PyObject* b) -> PyObject* {
            static PyObject* math = nullptr;  // the GIL guards it
            if (!math && !(math = PyImport_ImportModule("math"))) return nullptr;
            return PyObject_CallMethod(math, "gcd", "OO", a, b);
        };
        return {big(gcd, x.word, y.word), Raw()};
    }

    // The caller of these two holds the GIL.
    static Int from_python(PyObject* x) { return {word_of(checked(PyNumber_Index(x))), Raw()}; }
    PyObject* to_python() const { return object_of(word); }

    SHARBLY_INLINE bool is_small() const { return !(word & 1); }
    SHARBLY_INLINE int64_t small_value() const { return word >> 1; }
    SHARBLY_INLINE bool is_zero() const { return word == 0; }
    SHARBLY_INLINE uint64_t hash() const { return SHARBLY_LIKELY(is_small()) ? word : big_hash(word); }

    friend SHARBLY_INLINE Int operator+(const Int& x, const Int& y) {
        int64_t sum;
        if (SHARBLY_LIKELY(both_small(x, y) && !__builtin_add_overflow(x.word, y.word, &sum))) return {sum, Raw()};
        return {big(PyNumber_Add, x.word, y.word), Raw()};
    }
    friend SHARBLY_INLINE Int operator-(const Int& x, const Int& y) {
        int64_t difference;
        if (SHARBLY_LIKELY(both_small(x, y) && !__builtin_sub_overflow(x.word, y.word, &difference)))
            return {difference, Raw()};
        return {big(PyNumber_Subtract, x.word, y.word), Raw()};
    }
    friend SHARBLY_INLINE Int operator*(const Int& x, const Int& y) {
        int64_t product;
        if (SHARBLY_LIKELY(both_small(x, y) && !__builtin_mul_overflow(x.word >> 1, y.word, &product)))
            return {product, Raw()};
        return {big(PyNumber_Multiply, x.word, y.word), Raw()};
    }
    // Rounds down, as Python's // does.
    friend SHARBLY_INLINE Int operator/(const Int& x, const Int& y) {
        if (!SHARBLY_LIKELY(both_small(x, y) && y.word && x.word != INT64_MIN))
            return {big(PyNumber_FloorDivide, x.word, y.word), Raw()};
        int64_t quotient = x.word / y.word, remainder = x.word % y.word;
        return {2 * (quotient - (remainder && (remainder ^ y.word) < 0)), Raw()};
    }
    friend SHARBLY_INLINE bool operator<(const Int& x, const Int& y) {
        return SHARBLY_LIKELY(both_small(x, y)) ? x.word < y.word : big_test(Py_LT, x.word, y.word);
    }
    friend SHARBLY_INLINE bool operator==(const Int& x, const Int& y) {
        return x.word == y.word || ((x.word & y.word & 1) && big_test(Py_EQ, x.word, y.word));
    }

    // For a value that the caller has shown to be below 2^62 in size.
    static SHARBLY_INLINE Int from_small(int64_t value) { return {value * 2, Raw()}; }
    // Below 2^bits exactly when -2^bits <= value < 2^bits, for bits up to 62. Combine several with |.
    SHARBLY_INLINE uint64_t span() const { return uint64_t(word ^ word >> 63) >> 1 | uint64_t(word) << 63; }

    static Int from_wide(__int128 value) {
        return SHARBLY_LIKELY(value >> 62 == value >> 127) ? from_small(value) : Int(big_from_wide(value), Raw());
    }
    double to_double() const { return SHARBLY_LIKELY(is_small()) ? small_value() : big_double(word); }
    static Int from_double(double value) {
        if (std::abs(value) < 1e18) return from_small(value);
        Gil gil;
        return {word_of(checked(PyLong_FromDouble(value))), Raw()};
    }
};

SHARBLY_INLINE Int operator-(const Int& x) { return Int(0) - x; }
SHARBLY_INLINE bool operator!=(const Int& x, const Int& y) { return !(x == y); }
SHARBLY_INLINE bool operator>(const Int& x, const Int& y) { return y < x; }
SHARBLY_INLINE Int operator%(const Int& x, const Int& y) { return x - x / y * y; }
SHARBLY_INLINE int sign(const Int& x) { return x.is_zero() ? 0 : x < 0 ? -1 : 1; }
SHARBLY_INLINE Int abs(const Int& x) { return x < 0 ? -x : x; }
// The integer nearest to x / y, halves going up.
SHARBLY_INLINE Int nearest(const Int& x, const Int& y) { return (x + x + y) / (y + y); }

inline Int gcd(const Int& x, const Int& y) {
    if (!x.is_small() || !y.is_small()) return Int::big_gcd(x, y);
    // The library's binary method is slow if one number is much longer than the other.
    const int64_t a = x.small_value(), b = y.small_value();
    return Int::from_wide(b ? std::gcd(b, a % b) : std::abs(a));
}

// Elements, vectors, matrices and forms are nested arrays of integers. These act on them entry by entry.
SHARBLY_INLINE uint64_t span(const Int& x) { return x.span(); }
SHARBLY_INLINE bool is_zero(const Int& x) { return x.is_zero(); }
SHARBLY_INLINE Int content(const Int& x, const Int& so_far) { return so_far == 1 ? so_far : gcd(x, so_far); }

template <class T, size_t size>
SHARBLY_INLINE uint64_t span(const std::array<T, size>& x) {
    uint64_t result = 0;
    for (const T& entry : x) result |= span(entry);
    return result;
}
template <class T, size_t size>
bool is_zero(const std::array<T, size>& x) {
    for (const T& entry : x)
        if (!is_zero(entry)) return false;
    return true;
}
template <class T, size_t size>
Int content(const std::array<T, size>& x, Int so_far = 0) {
    for (const T& entry : x) so_far = content(entry, so_far);
    return so_far;
}

#define SHARBLY_ENTRYWISE(signature, entry)               \
    template <class T, size_t size>                       \
    std::array<T, size> signature {                       \
        std::array<T, size> result;                       \
        for (size_t i = 0; i < size; ++i) result[i] = entry; \
        return result;                                    \
    }
#define SHARBLY_ARRAY const std::array<T, size>&
SHARBLY_ENTRYWISE(operator+(SHARBLY_ARRAY x, SHARBLY_ARRAY y), x[i] + y[i])
SHARBLY_ENTRYWISE(operator-(SHARBLY_ARRAY x, SHARBLY_ARRAY y), x[i] - y[i])
SHARBLY_ENTRYWISE(operator-(SHARBLY_ARRAY x), -x[i])
SHARBLY_ENTRYWISE(operator*(const Int& k, SHARBLY_ARRAY x), k * x[i])
SHARBLY_ENTRYWISE(operator/(SHARBLY_ARRAY x, const Int& k), x[i] / k)

// A non-zero array divided by the greatest common divisor of its entries.
template <class T>
T primitive(const T& x) {
    const Int divisor = content(x);
    return divisor == 1 ? x : x / divisor;
}

struct Hash {
    size_t operator()(const Int& x) const { return x.hash(); }
    template <class Sequence>
    size_t operator()(const Sequence& items) const {
        uint64_t result = 0;
        for (const auto& item : items) result = ((result ^ (result >> 29)) + (*this)(item)) * 0x9e3779b97f4a7c15;
        return result;
    }
};

// A rational number in lowest terms. Most are integers, and cost little more.
struct Fraction {
    Int numerator, denominator;

    Fraction(Int value = 0) : numerator(std::move(value)), denominator(1) {}
    Fraction(const Int& top, const Int& bottom) : numerator(top), denominator(bottom) {
        if (!(bottom == 1)) cancel();
    }
    bool is_zero() const { return numerator.is_zero(); }
    Fraction operator-() const {
        Fraction result = *this;
        result.numerator = -numerator;
        return result;
    }
    SHARBLY_APART Fraction operator*(const Fraction& x) const {
        return {numerator * x.numerator, denominator * x.denominator};
    }
    Fraction with_sign(int sign) const { return sign < 0 ? -*this : *this; }
    SHARBLY_APART void operator+=(const Fraction& x) {
        *this = {numerator * x.denominator + x.numerator * denominator, denominator * x.denominator};
    }

  private:
    SHARBLY_APART void cancel() {
        const Int divisor = gcd(numerator, denominator);
        numerator = numerator / divisor, denominator = denominator / divisor;
    }
};

}  // namespace sharbly
