// Integers that never overflow: a machine word that turns into a Python int when it must.
#pragma once
#include <cstdint>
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
    // Zero exactly when -2^bits <= value < 2^bits. Combine several with |.
    template <int bits>
    SHARBLY_INLINE uint64_t exceeds() const {
        return (uint64_t(word) + (uint64_t(2) << bits)) & ~((uint64_t(4) << bits) - 2);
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

// Returns g = gcd(x, y) >= 0 and sets r, s so that r x + s y = g.
inline Int extended_gcd(Int x, Int y, Int& r, Int& s) {
    Int next_r = 0, next_s = 1;
    r = 1, s = 0;
    while (!y.is_zero()) {
        Int q = nearest(x, y);
        x = std::exchange(y, x - q * y);
        r = std::exchange(next_r, r - q * next_r);
        s = std::exchange(next_s, s - q * next_s);
    }
    if (x < 0) x = -x, r = -r, s = -s;
    return x;
}

// A rational number whose denominator is a power of 2, in lowest terms.
struct Dyadic {
    Int numerator;
    int exponent = 0;

    Dyadic(Int value = 0, int halvings = 0) : numerator(std::move(value)), exponent(halvings) {
        while (exponent && (numerator % 2).is_zero()) numerator = numerator / 2, --exponent;
    }
    bool is_zero() const { return numerator.is_zero(); }
    // The value times 2^target, for target >= exponent.
    Int scaled(int target) const {
        Int result = numerator;
        for (int i = exponent; i < target; ++i) result = result + result;
        return result;
    }
    Dyadic operator-() const { return {-numerator, exponent}; }
    Dyadic operator*(const Dyadic& x) const { return {numerator * x.numerator, exponent + x.exponent}; }
    Dyadic with_sign(int sign) const { return sign < 0 ? -*this : *this; }
    void operator+=(const Dyadic& x) {
        int common = exponent > x.exponent ? exponent : x.exponent;
        *this = Dyadic(scaled(common) + x.scaled(common), common);
    }
};

}  // namespace sharbly
