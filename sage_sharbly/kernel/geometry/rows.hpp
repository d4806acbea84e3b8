// Unimodular rows (c, d) modulo a prime power, and the right action of matrices on them.
#pragma once
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "compiler.hpp"

namespace sharbly {

// An ideal with the basis a, b + c w over Z, in the ring of this discriminant.
struct Modulus {
    int discriminant;
    int64_t a, b, c;

    // The largest value that arithmetic modulo the ideal meets.
    unsigned __int128 reach() const { return (unsigned __int128)(c == 1 ? 2 : discriminant + 8) * a * a; }
};

// Barrett's division by a fixed number, with no branch, so that loops over it can be vectorised.
template <class Word>
class Divisor {
    using Double = std::conditional_t<sizeof(Word) == 4, uint64_t, unsigned __int128>;
    Word reciprocal;

  public:
    Word value;
    explicit Divisor(Word value) : reciprocal(Word(-1) / value), value(value) {}
    SHARBLY_INLINE Word quotient(Word x) const {
        Word estimate = Double(x) * reciprocal >> 8 * sizeof(Word);
        return estimate + (x - estimate * value >= value);
    }
    SHARBLY_INLINE Word remainder(Word x) const { return x - quotient(x) * value; }
};

// The residue ring. The residue x + y w, 0 <= x < a, 0 <= y < c, has the number x + a y. If `cyclic`, c is 1.
template <class Word, bool cyclic>
struct Residues {
    struct Element {
        Word x, y;
    };
    Divisor<Word> a, c;
    Word minus_b, t, n;

    explicit Residues(const Modulus& q)
        : a(q.a), c(q.c), minus_b(q.a - q.b), t(q.discriminant % 2), n(q.discriminant / 4) {}

    SHARBLY_INLINE Word number(Element e) const { return cyclic ? e.x : e.x + a.value * e.y; }
    SHARBLY_INLINE Element element(Word number) const {
        return cyclic ? Element{number, 0} : Element{a.remainder(number), a.quotient(number)};
    }
    SHARBLY_INLINE Element reduce(Word x, Word y) const {
        y = a.remainder(y);
        Word carry = c.quotient(y);
        return {a.remainder(x + carry * minus_b), y - carry * c.value};
    }
    // p q + r s
    SHARBLY_INLINE Element dot(Element p, Element q, Element r = {}, Element s = {}) const {
        if (cyclic) return {a.remainder(p.x * q.x + r.x * s.x), 0};
        Word top = p.y * q.y + r.y * s.y;
        return reduce(p.x * q.x + r.x * s.x + n * top, p.x * q.y + p.y * q.x + r.x * s.y + r.y * s.x + t * top);
    }
};

// The rows modulo one prime power: up to scalars (the projective line), or not.
class LocalRows {
    using Ring = Residues<uint64_t, false>;
    Modulus modulus;
    Ring ring;
    bool projective;
    std::vector<int32_t> inverses;  // -1 for a non-unit
    std::vector<int32_t> ranks;     // among the units, or among the non-units
    std::vector<int32_t> units, non_units;

    int32_t line_size() const { return inverses.size() + non_units.size(); }

    // `entries` holds each of the 8 coordinates of all the matrices in turn.
    template <class Word, bool cyclic>
    SHARBLY_INLINE void act_on_row(int32_t point, const uint32_t* __restrict entries, size_t width,
                                   int32_t* __restrict images, int32_t* __restrict scalars) const {
        using Element = typename Residues<Word, cyclic>::Element;
        const Residues<Word, cyclic> small(modulus);
        const auto [top, bottom] = row(point);
        const Element c = {Word(top.x), Word(top.y)}, d = {Word(bottom.x), Word(bottom.y)};
        const int32_t *__restrict inverse_of = inverses.data(), *__restrict rank_of = ranks.data();
        const int32_t residues = inverses.size(), per_unit = projective ? 0 : line_size();
        for (size_t j = 0; j < width; ++j) {
            auto entry = [&](int i) { return Element{entries[2 * i * width + j], entries[(2 * i + 1) * width + j]}; };
            const int32_t left = small.number(small.dot(c, entry(0), d, entry(2)));
            const int32_t right = small.number(small.dot(c, entry(1), d, entry(3)));
            const int32_t at_infinity = inverse_of[right] >> 31;  // all bits, or none
            const int32_t scalar = right ^ ((left ^ right) & at_infinity), inverse = inverse_of[scalar];
            const Element other = small.element(left ^ right ^ scalar);
            const int32_t ratio = small.number(small.dot(other, small.element(inverse & ~(inverse >> 31))));
            const int32_t on_line = ratio ^ ((ratio ^ (residues + rank_of[ratio])) & at_infinity);
            images[j] = (on_line + per_unit * rank_of[scalar]) | inverse >> 31;
            scalars[j] = scalar;
        }
    }

  public:
    LocalRows(const Modulus& modulus, const Modulus& prime, bool projective)
        : modulus(modulus), ring(modulus), projective(projective), inverses(modulus.a * modulus.c, -1) {
        if (modulus.reach() >> 63 || inverses.size() >> 30) throw std::invalid_argument("the modulus is too large");
        const Ring field(prime);
        for (size_t i = 0; i < inverses.size(); ++i) {
            Ring::Element e = ring.element(i);
            auto& list = field.number(field.reduce(e.x, e.y)) ? units : non_units;
            ranks.push_back(list.size());
            list.push_back(i);
        }
        // Invert all the units at once, from their product, which is its own inverse.
        std::vector<Ring::Element> before = {{1, 0}};
        for (int32_t unit : units) before.push_back(ring.dot(before.back(), ring.element(unit)));
        Ring::Element inverse_so_far = before.back();
        for (size_t i = units.size(); i--;) {
            inverses[units[i]] = ring.number(ring.dot(inverse_so_far, before[i]));
            inverse_so_far = ring.dot(inverse_so_far, ring.element(units[i]));
        }
    }

    uint64_t size() const { return uint64_t(line_size()) * (projective ? 1 : units.size()); }

    // The points are (r, 1) for every r, then (1, r) for each non-unit r, times each unit in turn.
    std::pair<Ring::Element, Ring::Element> row(uint32_t point) const {
        const size_t on_line = point % line_size();
        const Ring::Element scalar = ring.element(units[point / line_size()]);
        if (on_line < inverses.size()) return {ring.dot(scalar, ring.element(on_line)), scalar};
        return {scalar, ring.dot(scalar, ring.element(non_units[on_line - inverses.size()]))};
    }

    // For each of `count` points and each of `width` matrices, appends one digit to the image and to the scalar.
    SHARBLY_WIDE void act(const int32_t* points, size_t count, uint32_t stride, const int64_t* matrices, size_t width,
                          int32_t* images, int32_t* scalars) const {
        auto positive = [&](int64_t v) {
            return v < 0 ? ring.a.value - ring.a.remainder(-uint64_t(v)) : ring.a.remainder(v);
        };
        std::vector<uint32_t> entries(8 * width);
        for (size_t j = 0; j < width; ++j)
            for (size_t i = 0; i < 8; i += 2) {
                Ring::Element e = ring.reduce(positive(matrices[8 * j + i]), positive(matrices[8 * j + i + 1]));
                entries[i * width + j] = e.x, entries[(i + 1) * width + j] = e.y;
            }
        std::vector<int32_t> digits(2 * width);
        int32_t *image = digits.data(), *scalar = image + width;
        const int32_t base = size(), residues = inverses.size();
        for (size_t i = 0; i < count; ++i) {
            const int32_t point = points[i] / stride % base;
            if (modulus.reach() >> 32) {
                if (modulus.c == 1) act_on_row<uint64_t, true>(point, entries.data(), width, image, scalar);
                else act_on_row<uint64_t, false>(point, entries.data(), width, image, scalar);
            } else {
                if (modulus.c == 1) act_on_row<uint32_t, true>(point, entries.data(), width, image, scalar);
                else act_on_row<uint32_t, false>(point, entries.data(), width, image, scalar);
            }
            int32_t* own = images + i * width;
            for (size_t j = 0; j < width; ++j) own[j] = (own[j] * base + image[j]) | (own[j] | image[j]) >> 31;
            if (scalars)
                for (size_t j = 0; j < width; ++j) scalars[i * width + j] = scalars[i * width + j] * residues + scalar[j];
        }
    }
};

}  // namespace sharbly
