// The ring O = Z[w], w^2 = t w + n, of class number 1: vectors, matrices and normal forms.
#pragma once
#include <algorithm>
#include <array>
#include <vector>

#include "integer.hpp"

namespace sharbly {

using Elt = std::array<Int, 2>;   // a + b w
using Vec = std::array<Elt, 2>;   // a column vector
using Mat = std::array<Vec, 2>;   // two rows
using Form = std::array<Elt, 3>;  // the symmetric matrix [q0 q1; q1 q2]

SHARBLY_INLINE Elt operator+(const Elt& x, const Elt& y) { return {x[0] + y[0], x[1] + y[1]}; }
SHARBLY_INLINE Elt operator-(const Elt& x, const Elt& y) { return {x[0] - y[0], x[1] - y[1]}; }
SHARBLY_INLINE Elt operator-(const Elt& x) { return {-x[0], -x[1]}; }
SHARBLY_INLINE Elt operator*(const Int& k, const Elt& x) { return {k * x[0], k * x[1]}; }
SHARBLY_INLINE bool is_zero(const Elt& x) { return x[0].is_zero() && x[1].is_zero(); }
inline Vec operator-(const Vec& v) { return {-v[0], -v[1]}; }
inline Mat operator-(const Mat& m) { return {-m[0], -m[1]}; }
inline Form operator+(const Form& p, const Form& q) { return {p[0] + q[0], p[1] + q[1], p[2] + q[2]}; }

inline Elt one() { return {1, 0}; }
inline Mat identity() { return {Vec{one(), Elt{}}, Vec{Elt{}, one()}}; }

// Of v and -v, the one whose first non-zero coordinate is positive.
inline Vec unsigned_vector(const Vec& v) { return v < Vec{} ? -v : v; }

// A linear function on forms is stored as a Form, and applied coordinate by coordinate.
inline Int evaluate(const Form& function, const Form& q) {
    Int sum;
    for (int i = 0; i < 3; ++i) sum = sum + function[i][0] * q[i][0] + function[i][1] * q[i][1];
    return sum;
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

// g [x y] = [a b; 0 d], with `entries` = (a, b, d).
struct NormalForm {
    Form entries;
    Mat g;
    Vec first() const { return {entries[0], Elt{}}; }
    Vec second() const { return {entries[1], entries[2]}; }
};

class Ring {
    int t, n, discriminant, root_floor = 0;
    std::array<Elt, 2> units;

  public:
    Ring(int discriminant, const Elt& unit) : t(discriminant % 2), n(discriminant / 4), discriminant(discriminant) {
        if (discriminant >= 1 << 11) throw std::invalid_argument("the discriminant is too large for the kernel");
        while ((root_floor + 1) * (root_floor + 1) < discriminant) ++root_floor;
        units = {unit, unit_inverse(unit)};
    }

    SHARBLY_INLINE Elt mul(const Elt& x, const Elt& y) const {
        // With coordinates up to 2^25 and n < 2^9, every value here is below 2^60.
        if (!SHARBLY_LIKELY(!(x[0].exceeds<25>() | x[1].exceeds<25>() | y[0].exceeds<25>() | y[1].exceeds<25>())))
            return wide_mul(x, y);
        int64_t a = x[0].small_value(), b = x[1].small_value(), c = y[0].small_value(), d = y[1].small_value();
        return {Int::from_small(a * c + n * b * d), Int::from_small(a * d + b * c + t * b * d)};
    }
    Elt conjugate(const Elt& x) const { return {t ? x[0] + x[1] : x[0], -x[1]}; }
    Int trace(const Elt& x) const { return t ? x[0] + x[0] + x[1] : x[0] + x[0]; }
    Int norm(const Elt& x) const { return mul(x, conjugate(x))[0]; }
    Elt unit_inverse(const Elt& unit) const { return norm(unit) * conjugate(unit); }
    // x / y with each coordinate rounded to the nearest integer, so exact if y divides x.
    Elt quotient(const Elt& x, const Elt& y) const {
        Elt product = mul(x, conjugate(y));
        Int denominator = norm(y);
        return {nearest(product[0], denominator), nearest(product[1], denominator)};
    }

    Vec scale(const Elt& k, const Vec& v) const { return {mul(k, v[0]), mul(k, v[1])}; }
    SHARBLY_INLINE Elt dot(const Vec& u, const Vec& v) const { return mul(u[0], v[0]) + mul(u[1], v[1]); }
    Elt det(const Vec& u, const Vec& v) const { return mul(u[0], v[1]) - mul(u[1], v[0]); }
    Int size(const Vec& u, const Vec& v) const { return abs(norm(det(u, v))); }
    Vec apply(const Mat& g, const Vec& v) const { return {dot(g[0], v), dot(g[1], v)}; }
    Mat mul(const Mat& g, const Mat& h) const {
        Vec left = {h[0][0], h[1][0]}, right = {h[0][1], h[1][1]};
        return {Vec{dot(g[0], left), dot(g[0], right)}, Vec{dot(g[1], left), dot(g[1], right)}};
    }
    static Mat adjugate(const Mat& g) { return {Vec{g[1][1], -g[0][1]}, Vec{-g[1][0], g[0][0]}}; }
    Mat inverse(const Mat& g) const {
        Elt unit = unit_inverse(det(g[0], g[1]));
        Mat result = adjugate(g);
        return {scale(unit, result[0]), scale(unit, result[1])};
    }
    // The paper's L(v) = v v^t.
    Form square(const Vec& v) const { return {mul(v[0], v[0]), mul(v[0], v[1]), mul(v[1], v[1])}; }
    // g q g^t
    Form apply(const Mat& g, const Form& q) const {
        Mat symmetric = {Vec{q[0], q[1]}, Vec{q[1], q[2]}};
        Vec top = apply(symmetric, g[0]), bottom = apply(symmetric, g[1]);
        return {dot(g[0], top), dot(g[0], bottom), dot(g[1], bottom)};
    }

    // The unit u for which x u is the fixed generator of (x): shortest, and positive at the first place.
    Elt normalising_unit(const Elt& x) const {
        Elt unit = one(), best = x;
        if (!is_positive(x)) unit = -unit, best = -best;
        Int length = trace(mul(best, best));
        for (const Elt& step : units)
            for (;; poll_interrupt()) {
                Elt next = mul(best, step);
                Int next_length = trace(mul(next, next));
                if (length < next_length || (length == next_length && best < next)) break;
                best = next, length = next_length, unit = mul(unit, step);
            }
        return unit;
    }

    // The unit u that makes the totally positive x u^2 shortest.
    Elt balancing_unit(Elt x) const {
        Elt unit = one();
        for (const Elt& step : units)
            for (Elt next; trace(next = mul(mul(x, step), step)) < trace(x); poll_interrupt())
                x = next, unit = mul(unit, step);
        return unit;
    }

    // Returns the fixed generator a of the ideal of v's coordinates, and sets g in SL2(O) with g v = (a, 0).
    Elt content(const Vec& v, Mat& g) const {
        Int r, s;
        Elt generator = one();
        Vec primitive = v, row;
        if (extended_gcd(norm(v[0]), norm(v[1]), r, s) == 1) {
            row = {r * conjugate(v[0]), s * conjugate(v[1])};
        } else {
            std::array<Combination, 2> basis = hermite_basis(v);
            generator = principal_generator(basis[0].value[0], basis[1].value);
            generator = mul(generator, normalising_unit(generator));
            Int second = generator[1] / basis[1].value[1];
            Int first = (generator[0] - second * basis[1].value[0]) / basis[0].value[0];
            for (int i = 0; i < 2; ++i) {
                row[i] = first * basis[0].row[i] + second * basis[1].row[i];
                primitive[i] = quotient(v[i], generator);
            }
        }
        g = {row, Vec{-primitive[1], primitive[0]}};
        return generator;
    }
    Vec primitive_part(const Vec& v) const {
        Mat g;
        content(v, g);
        return {g[1][1], -g[1][0]};
    }

    // The normal form of the matrix with columns x != 0 and y.
    NormalForm normal_form(const Vec& x, const Vec& y) const {
        Mat g;
        Elt a = content(x, g);
        return finish_normal_form(a, g, y);
    }
    // The same, given a = content(x, g).
    NormalForm finish_normal_form(const Elt& a, Mat g, const Vec& y) const {
        auto [b, d] = apply(g, y);
        if (!is_zero(d)) {
            Elt unit = normalising_unit(d);
            d = mul(d, unit), g[1] = scale(unit, g[1]);
            Elt q = quotient(b, d);
            b = b - mul(q, d);
            for (int i = 0; i < 2; ++i) g[0][i] = g[0][i] - mul(q, g[1][i]);
        }
        return {{a, b, d}, g};
    }

  private:
    __attribute__((noinline)) Elt wide_mul(const Elt& x, const Elt& y) const {
        Int top = x[1] * y[1];
        return {x[0] * y[0] + top * n, x[0] * y[1] + x[1] * y[0] + top * t};
    }

    bool is_positive(const Elt& x) const { return norm(x) > 0 ? trace(x) > 0 : x[1] > 0; }

    struct Combination {
        Elt value;  // = dot(row, v)
        Vec row;
    };

    // A basis (a, 0), (b, c) over Z of the ideal of v's coordinates.
    std::array<Combination, 2> hermite_basis(const Vec& v) const {
        Elt w = {0, 1};
        std::array<Combination, 4> spanning = {{{v[0], {one(), Elt{}}},
                                                {mul(v[0], w), {w, Elt{}}},
                                                {v[1], {Elt{}, one()}},
                                                {mul(v[1], w), {Elt{}, w}}}};
        auto combine = [](const Int& r, const Combination& x, const Int& s, const Combination& y) {
            return Combination{r * x.value + s * y.value,
                               {r * x.row[0] + s * y.row[0], r * x.row[1] + s * y.row[1]}};
        };
        auto clear = [&](Combination& keep, Combination& other, int coordinate) {
            Int x = keep.value[coordinate], y = other.value[coordinate], r, s;
            if (y.is_zero()) return;
            Int divisor = extended_gcd(x, y, r, s);
            Combination kept = combine(r, keep, s, other);
            other = combine(-(y / divisor), keep, x / divisor, other);
            keep = kept;
        };
        for (int i = 1; i < 4; ++i) clear(spanning[0], spanning[i], 1);
        for (int i = 2; i < 4; ++i) clear(spanning[1], spanning[i], 0);
        Int multiple = spanning[0].value[0] / spanning[1].value[0];
        return {spanning[1], combine(1, spanning[0], -multiple, spanning[1])};
    }

    // A generator of the ideal with basis a and `second` = b + c w. The continued fraction of
    // (b + c w) / a runs through the ideal's minima, and one of them generates it.
    Elt principal_generator(const Int& a, const Elt& second) const {
        Int ideal_norm = abs(a * second[1]);
        Elt previous = second, current = {a, 0};
        for (; abs(norm(current)) != ideal_norm; poll_interrupt()) {
            // previous / current = (p + sqrt(D)) / q
            Elt product = mul(previous, conjugate(current));
            Int p = trace(product) / product[1], q = norm(current) * 2 / product[1];
            Int digit = (p + root_floor + int(q < 0)) / q;
            previous = std::exchange(current, previous - digit * current);
        }
        return current;
    }
};

// The canonical form of a set of vectors, taken up to sign, that spans F^2.
struct CanonicalCell {
    std::vector<Vec> vectors;  // sorted
    std::vector<Mat> maps;     // every g, up to sign, that takes the set to `vectors`
};

inline CanonicalCell canonical_cell(const Ring& ring, const std::vector<Vec>& vectors) {
    std::vector<std::pair<size_t, size_t>> pairs;
    Int least;
    for (size_t i = 0; i < vectors.size(); ++i)
        for (size_t j = 0; j < i; ++j) {
            Int size = ring.size(vectors[i], vectors[j]);
            if (size.is_zero() || (!pairs.empty() && least < size)) continue;
            if (size < least) pairs.clear();
            least = size;
            pairs.insert(pairs.end(), {{i, j}, {j, i}});
        }
    if (pairs.empty()) throw std::invalid_argument("the vectors lie on one line");

    CanonicalCell best;
    for (auto [i, j] : pairs) {
        Mat frame;
        Elt content = ring.content(vectors[i], frame);
        for (const Vec& second : {vectors[j], -vectors[j]}) {
            Mat g = ring.finish_normal_form(content, frame, second).g;
            std::vector<Vec> image;
            for (const Vec& v : vectors) image.push_back(unsigned_vector(ring.apply(g, v)));
            std::sort(image.begin(), image.end());
            if (best.maps.empty() || image < best.vectors) best = {image, {}};
            auto known = [&](const Mat& h) { return h == g || h == -g; };
            if (image == best.vectors && std::none_of(best.maps.begin(), best.maps.end(), known))
                best.maps.push_back(g);
        }
    }
    return best;
}

}  // namespace sharbly
