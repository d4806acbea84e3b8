// Sparse linear maps applied to many chains at once. A block has one row for each cell and one column for each chain.
#pragma once
#include "compiler.hpp"
#include "elimination.hpp"

namespace sharbly {

// Large blocks are narrow and are read out of order, so the wait is for memory.
constexpr int64_t LOOKAHEAD = 12;
SHARBLY_INLINE void prefetch_row(const int64_t* block, size_t i, size_t width) {
    const int64_t* row = block + i * width;
    __builtin_prefetch(row), __builtin_prefetch(row + width / 2), __builtin_prefetch(row + width - 1);
}

// Does row[target] += factor * row[source] for each step in turn. Returns the number of steps done:
// it stops before one that might overflow, which cannot happen with a modulus. Entries are not left reduced.
SHARBLY_WIDE inline size_t replay(const int32_t* targets, const int32_t* sources, const int64_t* factors, size_t steps,
                                int64_t* block, size_t height, size_t width, int64_t modulus) {
    constexpr int64_t UNKNOWN = -1;
    std::vector<int64_t> bounds(height, UNKNOWN);
    std::vector<bool> is_sharp(height);
    auto sharpen = [&](size_t i) {
        int64_t* row = block + i * width;
        int64_t bound = 0;
        for (size_t k = 0; k < width; ++k) bound = std::max(bound, std::abs(row[k]));
        // Dividing is slow, so entries may grow for as long as a product with a factor stays below 2^62.
        if (modulus && bound >> 32) {
            for (size_t k = 0; k < width; ++k) row[k] = balanced(row[k], modulus);
            bound = modulus / 2;
        }
        bounds[i] = bound, is_sharp[i] = true;
    };
    for (size_t step = 0; step < steps; ++step) {
        prefetch_row(block, sources[std::min<size_t>(step + LOOKAHEAD, steps - 1)], width);
        const size_t target = targets[step], source = sources[step];
        const int64_t factor = balanced(factors[step], std::abs(factors[step]) > modulus / 2 ? modulus : 0);
        if (!is_sharp[source]) sharpen(source);
        if (!bounds[source]) continue;
        int64_t growth, bound;
        if (__builtin_mul_overflow(std::abs(factor), bounds[source], &growth)) return step;
        if (bounds[target] == UNKNOWN || __builtin_add_overflow(bounds[target], growth, &bound)) sharpen(target);
        if (__builtin_add_overflow(bounds[target], growth, &bound)) return step;
        bounds[target] = bound, is_sharp[target] = false;
        int64_t *to = block + target * width, *from = block + source * width;
        for (size_t k = 0; k < width; ++k) to[k] += factor * from[k];
    }
    return steps;
}

// Whether a matrix in CSR form takes the block to zero. The caller has bounded the sums.
SHARBLY_WIDE inline bool annihilates(const int64_t* starts, const int32_t* columns, const int64_t* values, size_t rows,
                                     const int64_t* block, size_t width, int64_t modulus) {
    std::vector<int64_t> sums(width);
    for (size_t i = 0; i < rows; ++i) {
        std::fill(sums.begin(), sums.end(), 0);
        int64_t* __restrict to = sums.data();
        for (int64_t j = starts[i]; j < starts[i + 1]; ++j) {
            prefetch_row(block, columns[std::min(j + LOOKAHEAD, starts[rows] - 1)], width);
            const int64_t factor = values[j], *from = block + columns[j] * width;
            for (size_t k = 0; k < width; ++k) to[k] += factor * from[k];
        }
        for (int64_t sum : sums)
            if (sum && balanced(sum, modulus)) return false;
    }
    return true;
}

// The same for sums below 2^52, which are exact in doubles. A few columns at a time stay in the cache
// and their sums in registers, which repays the copying if each row of the block is used many times.
SHARBLY_WIDE inline bool annihilates_by_tiles(const int64_t* starts, const int32_t* columns, const double* values,
                                              size_t rows, const int64_t* block, size_t height, size_t width,
                                              int64_t modulus) {
    using Four = double __attribute__((vector_size(32), aligned(8)));
    constexpr size_t TILE = 16;
    const double reciprocal = modulus ? 1.0 / modulus : 0;
    std::vector<double> tile(height * TILE);
    for (size_t first = 0; first < width; first += TILE) {
        for (size_t i = 0; i < height; ++i)
            for (size_t k = 0; k < TILE; ++k) tile[i * TILE + k] = first + k < width ? block[i * width + first + k] : 0;
        for (size_t i = 0; i < rows; ++i) {
            Four sums[TILE / 4] = {};
            for (int64_t j = starts[i]; j < starts[i + 1]; ++j) {
                const Four* from = reinterpret_cast<const Four*>(tile.data() + columns[j] * TILE);
                for (size_t k = 0; k < TILE / 4; ++k) sums[k] += values[j] * from[k];
            }
            for (const Four& four : sums)
                for (size_t k = 0; k < 4; ++k)
                    if (four[k] != __builtin_rint(four[k] * reciprocal) * modulus) return false;
        }
    }
    return true;
}

// The largest absolute value, or INT64_MAX if that does not fit.
SHARBLY_WIDE inline int64_t height(const int64_t* values, size_t count) {
    int64_t low = 0, high = 0;
    for (size_t k = 0; k < count; ++k) low = std::min(low, values[k]), high = std::max(high, values[k]);
    return low == INT64_MIN ? INT64_MAX : std::max(high, -low);
}

// Where a coset and an orbit of cells lead: a cell (or -1, if it vanishes) and a power of a root of unity.
struct Place {
    int32_t cell, power;
};

// Adds one cell's image under a Hecke table to a block. `turns` holds the cell's row times each
// power of a root of unity of the given order. The caller has bounded the sums.
SHARBLY_WIDE inline void scatter(const int64_t* turns, int32_t order, const int32_t* images, const int32_t* powers,
                                 const int64_t* offsets, const int64_t* factors, size_t terms, const Place* places,
                                 int64_t* block, size_t width) {
    // Cycles are short, so most chains miss any one cell.
    std::vector<int32_t> present;
    for (size_t k = 0; k < width; ++k)
        for (int32_t power = 0; power < order; ++power)
            if (turns[power * width + k]) {
                present.push_back(k);
                break;
            }
    const bool is_dense = 4 * present.size() > width && width >= 8;
    for (size_t j = 0; j < terms; ++j) {
        if (images[j] < 0) continue;
        const Place place = places[offsets[j] + images[j]];
        if (place.cell < 0) continue;
        const int32_t power = place.power + (powers ? powers[j] : 0);
        const int64_t factor = factors[j], *from = turns + (power < order ? power : power - order) * width;
        int64_t* to = block + place.cell * width;
        if (is_dense)
            for (size_t k = 0; k < width; ++k) to[k] += factor * from[k];
        else
            for (int32_t k : present) to[k] += factor * from[k];
    }
}

}  // namespace sharbly
