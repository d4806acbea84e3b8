// Unimodular rows (c, d) modulo a prime power, and the right action of matrices on them.
#pragma once
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace sharbly {

// O/q, where q has the basis a, b + c w over Z. The residue x + y w with 0 <= x < a and
// 0 <= y < c has the number x + a y. With a c <= 2^24, no value here reaches 2^60.
class Residues {
    uint64_t a, b, c, reciprocal, w_square[2];

  public:
    struct Element {
        uint64_t x, y;
    };

    Residues(int discriminant, int64_t a, int64_t b, int64_t c)
        : a(a), b(b), c(c), reciprocal(UINT64_MAX / a), w_square{uint64_t(discriminant / 4), uint64_t(discriminant % 2)} {
        if (a * c > 1 << 24 || discriminant >= 1 << 11) throw std::invalid_argument("the modulus is too large");
    }

    uint32_t size() const { return a * c; }
    bool is_cyclic() const { return c == 1; }
    uint32_t number(Element e) const { return e.x + a * e.y; }
    Element element(uint32_t number) const { return {number % a, number / a}; }

    uint64_t mod_a(uint64_t value) const {
        value -= uint64_t((unsigned __int128)value * reciprocal >> 64) * a;
        return value >= a ? value - a : value;
    }
    Element reduce(uint64_t x, uint64_t y) const {
        y = mod_a(y);
        uint32_t carry = uint32_t(y) / uint32_t(c);
        return {mod_a(x + carry * (a - b)), y - carry * c};
    }
    Element from_signed(int64_t x, int64_t y) const {
        auto positive = [&](int64_t v) { return v < 0 ? a - mod_a(-uint64_t(v)) : mod_a(v); };
        return reduce(positive(x), positive(y));
    }

    // p q + r s
    template <bool cyclic>
    Element dot(Element p, Element q, Element r = {}, Element s = {}) const {
        if (cyclic) return {mod_a(p.x * q.x + r.x * s.x), 0};
        uint64_t top = p.y * q.y + r.y * s.y;
        return reduce(p.x * q.x + r.x * s.x + w_square[0] * top,
                      p.x * q.y + p.y * q.x + r.x * s.y + r.y * s.x + w_square[1] * top);
    }
};

// The rows modulo one prime power: up to scalars (the projective line), or not.
class LocalRows {
    using Element = Residues::Element;
    Residues ring;
    bool projective;
    struct Entry {
        int32_t inverse[2];  // inverse[0] < 0 for a non-unit
        uint32_t rank;       // among the units, or among the non-units
    };
    std::vector<Entry> entries;
    std::vector<uint32_t> units, non_units;

    Element mul(Element p, Element q) const { return ring.is_cyclic() ? ring.dot<true>(p, q) : ring.dot<false>(p, q); }
    uint32_t line_size() const { return ring.size() + non_units.size(); }

    template <bool cyclic>
    void act_as(int32_t point, const std::vector<Element>& matrices, int32_t* images, int32_t* scalars) const {
        Element c, d;
        row(point, c, d);
        const uint32_t points = size(), residues = ring.size();
        for (size_t j = 0; j < matrices.size() / 4; ++j) {
            if (images[j] < 0) continue;
            const Element* m = &matrices[4 * j];
            Element other = ring.dot<cyclic>(c, m[0], d, m[2]), scalar = ring.dot<cyclic>(c, m[1], d, m[3]);
            bool at_infinity = entries[ring.number(scalar)].inverse[0] < 0;
            if (at_infinity) std::swap(other, scalar);
            const Entry& entry = entries[ring.number(scalar)];
            if (entry.inverse[0] < 0) {
                images[j] = -1;
                continue;
            }
            Element inverse = {uint64_t(entry.inverse[0]), uint64_t(entry.inverse[1])};
            uint32_t image = ring.number(ring.dot<cyclic>(other, inverse));
            if (at_infinity) image = residues + entries[image].rank;
            if (!projective) image += line_size() * entry.rank;
            images[j] = images[j] * points + image;
            if (scalars) scalars[j] = scalars[j] * residues + ring.number(scalar);
        }
    }

  public:
    // `prime` is the residue field of `ring`.
    LocalRows(const Residues& ring, const Residues& prime, bool projective) : ring(ring), projective(projective) {
        for (uint32_t i = 0; i < ring.size(); ++i) {
            Element e = ring.element(i);
            auto& list = prime.number(prime.reduce(e.x, e.y)) ? units : non_units;
            entries.push_back({{-1, -1}, uint32_t(list.size())});
            list.push_back(i);
        }
        // Invert all the units at once, from their product, which is its own inverse.
        std::vector<Element> before = {{1, 0}};
        for (uint32_t unit : units) before.push_back(mul(before.back(), ring.element(unit)));
        Element inverse_so_far = before.back();
        for (size_t i = units.size(); i--;) {
            Element inverse = mul(inverse_so_far, before[i]);
            entries[units[i]].inverse[0] = inverse.x, entries[units[i]].inverse[1] = inverse.y;
            inverse_so_far = mul(inverse_so_far, ring.element(units[i]));
        }
    }

    uint64_t size() const { return uint64_t(line_size()) * (projective ? 1 : units.size()); }

    // The points are (r, 1) for every r, then (1, r) for each non-unit r, times each unit in turn.
    void row(uint32_t point, Element& c, Element& d) const {
        uint32_t on_line = point % line_size();
        Element scalar = ring.element(units[point / line_size()]);
        bool at_infinity = on_line >= ring.size();
        c = mul(scalar, ring.element(at_infinity ? non_units[on_line - ring.size()] : on_line)), d = scalar;
        if (at_infinity) std::swap(c, d);
    }

    // For each of `count` points and each matrix, appends one digit to the image and to the scalar.
    void act(const int32_t* points, size_t count, uint32_t stride, const int64_t* matrices, size_t width,
             int32_t* images, int32_t* scalars) const {
        std::vector<Element> reduced(4 * width);
        for (size_t i = 0; i < reduced.size(); ++i) reduced[i] = ring.from_signed(matrices[2 * i], matrices[2 * i + 1]);
        for (size_t i = 0; i < count; ++i) {
            auto method = ring.is_cyclic() ? &LocalRows::act_as<true> : &LocalRows::act_as<false>;
            (this->*method)(points[i] / stride % size(), reduced, images + i * width, scalars ? scalars + i * width : nullptr);
        }
    }
};

}  // namespace sharbly
