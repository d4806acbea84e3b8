// Sparse linear maps applied to many chains at once. A block has one row for each cell and one column for each chain.
#pragma once
#include "compiler.hpp"
#include "elimination.hpp"

namespace sharbly {

// Large blocks are narrow and are read out of order, so the wait is for memory.
constexpr int LOOKAHEAD = 12;
SHARBLY_INLINE void prefetch_row(const int64_t* block, size_t i, size_t width) {
    const int64_t* row = block + i * width;
    __builtin_prefetch(row), __builtin_prefetch(row + width / 2), __builtin_prefetch(row + width - 1);
}

// Does row[target] += factor * row[source] for each step in turn. Returns the number of steps done:
// it stops before one that might overflow, which cannot happen with a modulus. Entries are not left reduced.
// `used`, unless it is null, marks all rows that are not zero, before and after. The others are never read.
SHARBLY_WIDE inline size_t replay(const int32_t* targets, const int32_t* sources, const int64_t* factors, size_t steps,
                                int64_t* block, size_t height, size_t width, int64_t modulus, uint8_t* used) {
    constexpr int64_t UNKNOWN = -1;
    std::vector<int64_t> bounds(height, UNKNOWN);
    std::vector<uint8_t> is_sharp(height);
    for (size_t i = 0; used && i < height; ++i) bounds[i] = -int64_t(used[i]), is_sharp[i] = !used[i];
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
        const size_t target = targets[step], source = sources[step], ahead = std::min(step + LOOKAHEAD, steps - 1);
        if (bounds[sources[ahead]]) prefetch_row(block, sources[ahead], width), prefetch_row(block, targets[ahead], width);
        if (!is_sharp[source]) sharpen(source);
        if (!bounds[source]) continue;
        const int64_t factor = balanced(factors[step], std::abs(factors[step]) > modulus / 2 ? modulus : 0);
        if (used) used[target] = true;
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
                                     const int64_t* block, size_t width, int64_t modulus, const uint8_t* used) {
    std::vector<int64_t> sums(width);
    for (size_t i = 0; i < rows; ++i) {
        bool is_touched = false;
        int64_t* __restrict to = sums.data();
        for (int64_t j = starts[i]; j < starts[i + 1]; ++j) {
            const int32_t ahead = columns[std::min(j + LOOKAHEAD, starts[rows] - 1)];
            if (!used || used[ahead]) prefetch_row(block, ahead, width);
            if (used && !used[columns[j]]) continue;
            is_touched = true;
            const int64_t factor = values[j], *from = block + columns[j] * width;
            for (size_t k = 0; k < width; ++k) to[k] += factor * from[k];
        }
        if (!is_touched) continue;
        int64_t any = 0;
        for (size_t k = 0; k < width; ++k) any |= to[k];
        for (size_t k = 0; any && k < width; to[k++] = 0)
            if (to[k] && balanced(to[k], modulus)) return false;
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
                                 int64_t* block, size_t width, uint8_t* used) {
    // Cycles are short, so most chains miss any one cell.
    static thread_local std::vector<int32_t> room;
    std::vector<int32_t>& present = room;
    present.clear();
    for (size_t k = 0; k < width; ++k)
        for (int32_t power = 0; power < order; ++power)
            if (turns[power * width + k]) {
                present.push_back(k);
                break;
            }
    const bool is_dense = 4 * present.size() > width && width >= 8;
    // The places are looked up first, with no branch, so that the rows can be fetched ahead.
    constexpr size_t BATCH = 256;
    int32_t cells[BATCH + LOOKAHEAD] = {}, starts[BATCH];
    int64_t own_factors[BATCH];
    for (size_t first = 0; first < terms && !present.empty(); first += BATCH) {
        size_t count = 0;
        for (size_t j = first; j < std::min(terms, first + BATCH); ++j) {
            const Place place = places[offsets[j] + std::max(images[j], 0)];
            const int32_t power = place.power + (powers ? powers[j] : 0);
            cells[count] = std::max(place.cell, 0), own_factors[count] = factors[j];
            starts[count] = (power - (power >= order) * order) * width;
            count += (images[j] | place.cell) >= 0;
        }
        const int32_t lead = present[0];
        for (size_t j = 0; j < count; ++j) {
            __builtin_prefetch(block + cells[j + LOOKAHEAD] * width + lead);
            const int64_t factor = own_factors[j], *__restrict from = turns + starts[j];
            int64_t* __restrict to = block + cells[j] * width;
            used[cells[j]] = true;
            if (is_dense)
                for (size_t k = 0; k < width; ++k) to[k] += factor * from[k];
            else if (present.size() == 1)
                to[lead] += factor * from[lead];
            else
                for (int32_t k : present) to[k] += factor * from[k];
        }
    }
}

}  // namespace sharbly
