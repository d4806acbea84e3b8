// Hermite forms of small lattices, which serve as complete invariants.
#pragma once
#include "ring.hpp"

namespace sharbly {

// The span of modulus * Z^width and some rows. Number is int64_t for a modulus below 2^30, or Int.
template <class Number, size_t width>
class Hermite {
    using Row = std::array<Number, width>;
    std::array<Row, width> rows = {};
    Number modulus;

    SHARBLY_INLINE Number reduced(const Number& x) const {
        Number r = x % modulus;
        return r < 0 ? r + modulus : r;
    }

  public:
    explicit Hermite(const Int& given) : modulus(as<Number>(given)) {
        for (size_t i = 0; i < width; ++i) rows[i][i] = modulus;
    }

    void add(const Int* given) {
        Row row;
        for (size_t j = 0; j < width; ++j)
            row[j] = given[j].is_small() ? reduced(as<Number>(given[j])) : Number(as<Number>(given[j] % stored(modulus)));
        for (size_t i = 0; i < width; ++i) {
            if (row[i] == 0) continue;
            Row& own = rows[i];
            // Euclid's algorithm on the two leading entries, and then one change of the two rows.
            Number x = own[i], y = row[i], a = 1, b = 0, c = 0, d = 1;
            while (!(y == 0)) {
                const Number q = x / y;
                x = std::exchange(y, x - q * y), a = std::exchange(c, a - q * c), b = std::exchange(d, b - q * d);
            }
            own[i] = x;
            for (size_t j = i + 1; j < width; ++j) {
                const Number upper = reduced(a * own[j] + b * row[j]);
                row[j] = reduced(c * own[j] + d * row[j]), own[j] = upper;
            }
        }
    }

    bool has_index_modulus() const {
        Number index = 1;
        for (size_t i = 0; i < width && !(modulus < index); ++i) index = index * rows[i][i];
        return index == modulus;
    }

    // Writes the upper triangle.
    void finish(Int* result) {
        for (size_t i = 0; i < width; ++i)
            for (size_t j = i; j < width; ++j) {
                if (j > i && !(rows[i][j] < rows[j][j])) {
                    const Number q = rows[i][j] / rows[j][j];
                    for (size_t k = j; k < width; ++k) rows[i][k] = reduced(rows[i][k] - q * rows[j][k]);
                }
                *result++ = stored(rows[i][j]);
            }
    }
};

template <size_t width> using HermiteForm = std::array<Int, width * (width + 1) / 2>;

// The form of the span of row(0), ..., row(count - 1), which contains modulus * Z^width. If the modulus
// is known to be the index, later rows are seldom needed. The whole of Z^width has the form 0.
template <size_t width, class Rows>
HermiteForm<width> hermite_form(const Int& modulus, bool is_index, int count, Rows row) {
    HermiteForm<width> result;
    auto run = [&](auto hermite) {
        for (int i = 0; i < count && !(is_index && hermite.has_index_modulus()); ++i) {
            const auto entries = row(i);
            hermite.add(reinterpret_cast<const Int*>(&entries));
        }
        hermite.finish(result.data());
    };
    if (modulus == 1) return result;
    if (modulus.span() >> 30) run(Hermite<Int, width>(modulus));
    else run(Hermite<int64_t, width>(modulus));
    Int total;
    for (const Int& entry : result) total = total + entry;
    return total == int(width) ? HermiteForm<width>{} : result;
}

}  // namespace sharbly
