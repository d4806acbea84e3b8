// Unimodular rows (c, d) modulo a prime power, and the right action of matrices on them.
#pragma once
#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "compiler.hpp"

namespace sharbly {

// A residue ring of O, as a product of cyclic groups. Tables are flattened row by row.
struct ResidueRing {
    std::vector<int64_t> orders;       // each divides the first
    std::vector<int64_t> projection;   // the digits of each element of the basis of O
    std::vector<int64_t> products;     // the digits of the product of two generators
    int64_t characteristic;            // of the residue field
    std::vector<int64_t> to_field;     // the image of each generator in the residue field, as a vector
};

// Barrett's division by a fixed number, with no branch, so that loops over it can be vectorised.
template <class Word>
class Divisor {
    using Double = std::conditional_t<sizeof(Word) == 4, uint64_t, unsigned __int128>;
    Word reciprocal;

  public:
    Word value;
    explicit Divisor(Word value = 1) : reciprocal(Word(-1) / value), value(value) {}
    SHARBLY_INLINE Word quotient(Word x) const {
        Word estimate = Double(x) * reciprocal >> 8 * sizeof(Word);
        return estimate + (x - estimate * value >= value);
    }
    SHARBLY_INLINE Word remainder(Word x) const { return x - quotient(x) * value; }
};

// Arithmetic on residues with R digits. The first digit is the lowest of a residue's number.
template <class Word, int R>
struct Residues {
    using Element = std::array<Word, R>;
    using Multiplier = std::array<Element, R>;
    std::array<Divisor<Word>, R> orders;
    Word products[R][R][R];

    explicit Residues(const ResidueRing& ring) {
        for (int i = 0; i < R; ++i) orders[i] = Divisor<Word>(ring.orders[i]);
        std::copy(ring.products.begin(), ring.products.end(), &products[0][0][0]);
    }

    SHARBLY_INLINE Word number(const Element& e) const {
        Word result = e[R - 1];
        SHARBLY_UNROLL for (int i = R - 2; i >= 0; --i) result = result * orders[i].value + e[i];
        return result;
    }
    SHARBLY_INLINE Element element(Word number) const {
        Element e;
        SHARBLY_UNROLL for (int i = 0; i + 1 < R; ++i) {
            const Word rest = orders[i].quotient(number);
            e[i] = number - rest * orders[i].value, number = rest;
        }
        e[R - 1] = number;
        return e;
    }
    // The products of e with the generators, the first of which is 1.
    SHARBLY_INLINE Multiplier multiplier(const Element& e) const {
        Multiplier m;
        SHARBLY_UNROLL for (int k = 0; k < R; ++k) m[0][k] = e[k];
        SHARBLY_UNROLL for (int i = 1; i < R; ++i)
            SHARBLY_UNROLL for (int k = 0; k < R; ++k) {
                Word sum = 0;
                SHARBLY_UNROLL for (int j = 0; j < R; ++j) sum += e[j] * products[i][j][k];
                m[i][k] = orders[k].remainder(sum);
            }
        return m;
    }
    // p q + r s
    SHARBLY_INLINE Element dot(const Multiplier& p, const Element& q, const Multiplier& r = {}, const Element& s = {}) const {
        Element e;
        SHARBLY_UNROLL for (int k = 0; k < R; ++k) {
            Word sum = 0;
            SHARBLY_UNROLL for (int i = 0; i < R; ++i) sum += p[i][k] * q[i] + r[i][k] * s[i];
            e[k] = orders[k].remainder(sum);
        }
        return e;
    }
    Word product(Word x, Word y) const { return number(dot(multiplier(element(x)), element(y))); }
};

// The rows modulo one prime power: up to scalars (the projective line), or not.
struct LocalRows {
    virtual ~LocalRows() = default;
    virtual uint64_t size() const = 0;
    // The numbers of the residues c and d.
    virtual std::pair<int32_t, int32_t> row(uint32_t point) const = 0;
    // For each of `count` points and each of `width` matrices, appends one digit to the image and to the scalar.
    virtual void act(const int32_t* points, size_t count, uint32_t stride, const int64_t* matrices, size_t width,
                     int32_t* images, int32_t* scalars) const = 0;
};

template <class Word, int R>
class RowsOfRank : public LocalRows {
    using Element = typename Residues<Word, R>::Element;
    const Residues<Word, R> ring;
    const std::vector<int64_t> projection;
    const bool projective;
    std::vector<int32_t> inverses;  // -1 for a non-unit
    std::vector<int32_t> ranks;     // among the units, or among the non-units
    std::vector<int32_t> units, non_units;

    int32_t line_size() const { return inverses.size() + non_units.size(); }

    // `entries` holds each digit of each of the 4 entries, for all the matrices in turn.
    SHARBLY_WIDE static void act_on_row(const RowsOfRank& rows, int32_t point, const uint32_t* __restrict entries, size_t width,
                                        int32_t* __restrict images, int32_t* __restrict scalars) {
        const Residues<Word, R> own = rows.ring;
        const auto [top, bottom] = rows.row(point);
        const auto c = own.multiplier(own.element(top)), d = own.multiplier(own.element(bottom));
        const int32_t *__restrict inverse_of = rows.inverses.data(), *__restrict rank_of = rows.ranks.data();
        const int32_t residues = rows.inverses.size(), per_unit = rows.projective ? 0 : rows.line_size();
        for (size_t j = 0; j < width; ++j) {
            Element m[4];
            SHARBLY_UNROLL for (int i = 0; i < 4; ++i)
                SHARBLY_UNROLL for (int k = 0; k < R; ++k) m[i][k] = entries[(i * R + k) * width + j];
            const int32_t left = own.number(own.dot(c, m[0], d, m[2])), right = own.number(own.dot(c, m[1], d, m[3]));
            const int32_t at_infinity = inverse_of[right] >> 31;  // all bits, or none
            const int32_t scalar = right ^ ((left ^ right) & at_infinity), inverse = inverse_of[scalar];
            const auto other = own.multiplier(own.element(left ^ right ^ scalar));
            const int32_t ratio = own.number(own.dot(other, own.element(inverse & ~(inverse >> 31))));
            const int32_t on_line = ratio ^ ((ratio ^ (residues + rank_of[ratio])) & at_infinity);
            images[j] = (on_line + per_unit * rank_of[scalar]) | inverse >> 31;
            scalars[j] = scalar;
        }
    }

    bool is_unit(const ResidueRing& given, int32_t number) const {
        const Element e = ring.element(number);
        const size_t degree = given.to_field.size() / R;
        for (size_t k = 0; k < degree; ++k) {
            uint64_t sum = 0;
            for (int i = 0; i < R; ++i) sum += uint64_t(e[i]) * given.to_field[i * degree + k];
            if (sum % given.characteristic) return true;
        }
        return false;
    }

  public:
    RowsOfRank(const ResidueRing& given, bool projective) : ring(given), projection(given.projection), projective(projective) {
        size_t count = 1;
        for (int64_t order : given.orders) count *= order;
        if (count >> 30) throw std::invalid_argument("the modulus is too large");
        inverses.assign(count, -1), ranks.reserve(count), units.reserve(count);
        for (size_t i = 0; i < count; ++i) {
            auto& list = is_unit(given, i) ? units : non_units;
            ranks.push_back(list.size());
            list.push_back(i);
        }
        // Invert all the units at once, from their product, which is its own inverse.
        std::vector<Word> before = {1};
        for (int32_t unit : units) before.push_back(ring.product(before.back(), unit));
        Word inverse_so_far = before.back();
        for (size_t i = units.size(); i--;) {
            inverses[units[i]] = ring.product(inverse_so_far, before[i]);
            inverse_so_far = ring.product(inverse_so_far, units[i]);
        }
    }

    uint64_t size() const override { return uint64_t(line_size()) * (projective ? 1 : units.size()); }

    // The points are (r, 1) for every r, then (1, r) for each non-unit r, times each unit in turn.
    std::pair<int32_t, int32_t> row(uint32_t point) const override {
        if (point < inverses.size()) return {point, 1};
        const size_t on_line = point % line_size();
        const int32_t scalar = units[point / line_size()];
        if (on_line < inverses.size()) return {ring.product(scalar, on_line), scalar};
        return {scalar, ring.product(scalar, non_units[on_line - inverses.size()])};
    }

    void act(const int32_t* points, size_t count, uint32_t stride, const int64_t* matrices, size_t width, int32_t* images,
             int32_t* scalars) const override {
        const size_t degree = projection.size() / R;
        const Divisor<uint64_t> exponent(ring.orders[0].value);
        std::array<Divisor<uint64_t>, R> orders;
        for (int k = 0; k < R; ++k) orders[k] = Divisor<uint64_t>(ring.orders[k].value);
        // Adding a multiple of the exponent makes a short coordinate positive without a division.
        const int64_t offset = exponent.quotient(uint64_t(1) << 30) * exponent.value;
        std::vector<uint32_t> entries(4 * R * width);
        for (size_t j = 0; j < 4 * width; ++j) {
            uint64_t sums[R] = {};
            for (size_t i = 0; i < degree; ++i) {
                int64_t x = matrices[j * degree + i];
                if (x > offset || x < -offset) x %= int64_t(exponent.value);
                for (int k = 0; k < R; ++k) sums[k] += (x + offset) * projection[i * R + k];
            }
            for (int k = 0; k < R; ++k) entries[(j % 4 * R + k) * width + j / 4] = orders[k].remainder(sums[k]);
        }
        std::vector<int32_t> digits(2 * width);
        int32_t *image = digits.data(), *scalar = image + width;
        const int32_t base = size(), residues = inverses.size();
        for (size_t i = 0; i < count; ++i) {
            act_on_row(*this, uint32_t(points[i]) / stride % base, entries.data(), width, image, scalar);
            int32_t* own = images + i * width;
            for (size_t j = 0; j < width; ++j) own[j] = (own[j] * base + image[j]) | (own[j] | image[j]) >> 31;
            if (scalars)
                for (size_t j = 0; j < width; ++j) scalars[i * width + j] = scalars[i * width + j] * residues + scalar[j];
        }
    }
};

template <int R>
LocalRows* rows_of_rank(const ResidueRing& ring, bool projective) {
    if (ring.orders[0] >> 28) throw std::invalid_argument("the modulus is too large");
    if (2 * R * ring.orders[0] * ring.orders[0] >> 32) return new RowsOfRank<uint64_t, R>(ring, projective);
    return new RowsOfRank<uint32_t, R>(ring, projective);
}

inline LocalRows* local_rows(const ResidueRing& ring, bool projective) {
    const std::array choices = {rows_of_rank<1>, rows_of_rank<2>, rows_of_rank<3>, rows_of_rank<4>};
    return choices.at(ring.orders.size() - 1)(ring, projective);
}

}  // namespace sharbly
