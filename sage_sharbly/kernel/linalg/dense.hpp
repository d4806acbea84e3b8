// Dense elimination modulo a prime below 2^26, on doubles, in which all the arithmetic is exact.
#pragma once
#include <cstddef>

#include "compiler.hpp"
#include "elimination.hpp"

namespace sharbly {

// A residue of at most about half the modulus. Adding and subtracting 1.5 * 2^52 rounds to an integer.
SHARBLY_INLINE double residue(double x, double modulus, double reciprocal) {
    constexpr double ROUNDER = 6755399441055744.0;
    return x - ((x * reciprocal + ROUNDER) - ROUNDER) * modulus;
}

// Reduces each row of an array, whose entries are below 2^52. Column k has the modulus k * step.
SHARBLY_WIDE inline void reduce_columns(double* rows, size_t height, size_t width, const double* moduli, size_t step) {
    std::vector<double> reciprocals(step ? width : 1);
    for (size_t k = 0; k < reciprocals.size(); ++k) reciprocals[k] = 1 / moduli[k];
    const double modulus = moduli[0], reciprocal = reciprocals[0];
    if (!step)
        for (size_t k = 0; k < height * width; ++k) rows[k] = residue(rows[k], modulus, reciprocal);
    for (double* row = rows; step && row < rows + height * width; row += width)
        for (size_t k = 0; k < width; ++k) row[k] = residue(row[k], moduli[k], reciprocals[k]);
}

// Turns each row in turn into 0, or into one with 1 at its first entry and 0 there in all other rows.
// Writes that column, or -1, to `pivots`.
SHARBLY_WIDE inline void row_reduce(double* rows, size_t height, size_t width, int64_t prime, int64_t* pivots) {
    const double modulus = prime, reciprocal = 1 / modulus;
    for (size_t i = 0; i < height; ++i) {
        double* __restrict own = rows + i * width;
        const size_t pivot = std::find_if(own, own + width, [](double x) { return x != 0; }) - own;
        pivots[i] = pivot < width ? int64_t(pivot) : -1;
        if (pivot == width) continue;
        const double inverse = inverse_modulo(int64_t(own[pivot]), prime);
        for (size_t k = pivot; k < width; ++k) own[k] = residue(own[k] * inverse, modulus, reciprocal);
        for (size_t j = 0; j < height; ++j) {
            double* __restrict other = rows + j * width;
            const double factor = other[pivot];
            if (j == i || factor == 0) continue;
            for (size_t k = pivot; k < width; ++k) other[k] = residue(other[k] - factor * own[k], modulus, reciprocal);
        }
    }
}

}  // namespace sharbly
