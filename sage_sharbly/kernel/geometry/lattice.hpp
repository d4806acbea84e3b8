// The lattice O + a in F^2, its automorphisms, and invariants of its vectors.
#pragma once
#include <optional>

#include "hermite.hpp"

namespace sharbly {

// A matrix is stored as `scale` times its value, which is then integral. In class number 1 the scale is 1.
template <int N>
class Lattice : public Ring<N> {
  public:
    using Elt = sharbly::Elt<N>;
    using Vec = sharbly::Vec<N>;
    using Mat = sharbly::Mat<N>;
    using Ring<N>::mul;
    using Ring<N>::adjugate;

    std::array<Elt, N> ideal, inverse_ideal;  // bases of a and of scale / a
    Int ideal_norm, denominator;

    Lattice(const Ring<N>& ring, const std::array<Elt, N>& ideal, const std::array<Elt, N>& inverse_ideal,
            const Int& ideal_norm, const Int& scale)
        : Ring<N>(ring), ideal(ideal), inverse_ideal(inverse_ideal), ideal_norm(ideal_norm), denominator(scale) {}

    template <class T>
    SHARBLY_INLINE T unscaled(T&& x) const { return denominator == 1 ? std::move(x) : x / denominator; }

    Mat identity() const { return {Vec{this->integer(denominator), Elt{}}, Vec{Elt{}, this->integer(denominator)}}; }
    SHARBLY_INLINE Vec plain_apply(const Mat& g, const Vec& v) const {
        return {this->dot(g[0][0], v[0], g[0][1], v[1]), this->dot(g[1][0], v[0], g[1][1], v[1])};
    }
    SHARBLY_APART Mat plain_mul(const Mat& g, const Mat& h) const {
        auto entry = [&](int i, int j) { return this->dot(g[i][0], h[0][j], g[i][1], h[1][j]); };
        return {Vec{entry(0, 0), entry(0, 1)}, Vec{entry(1, 0), entry(1, 1)}};
    }
    SHARBLY_APART Vec apply(const Mat& g, const Vec& v) const { return unscaled(plain_apply(g, v)); }
    SHARBLY_APART Mat mul(const Mat& g, const Mat& h) const { return unscaled(plain_mul(g, h)); }
    Vec moved(const Mat& g, const Vec& v) const { return this->unsigned_vector(apply(g, v)); }

    // The inverse of a matrix with integral entries is `numerator` over the positive `denominator`.
    struct Inverse {
        Mat numerator;
        Int denominator;
    };
    SHARBLY_APART Inverse plain_inverse(const Mat& g) const {
        const Elt determinant = this->det(g[0], g[1]);
        Elt factor = adjugate(determinant);
        Int norm = mul(determinant, factor)[0];
        if (norm < 0) factor = -factor, norm = -norm;
        return {{this->scale(factor, {g[1][1], -g[0][1]}), this->scale(factor, {-g[1][0], g[0][0]})}, norm};
    }
    // The inverse of an automorphism.
    SHARBLY_APART Mat inverse(const Mat& g) const {
        Inverse result = plain_inverse(g);
        return result.denominator == 1 ? result.numerator : denominator * denominator * result.numerator / result.denominator;
    }

    static Mat with_columns(const Vec& x, const Vec& y) { return {Vec{x[0], y[0]}, Vec{x[1], y[1]}}; }
    Inverse frame(const Vec& x, const Vec& y) const { return plain_inverse(with_columns(x, y)); }
    // The matrix that takes the pair with this frame to (x, y), if that is known to be an automorphism.
    SHARBLY_APART Mat transport(const Inverse& from, const Vec& x, const Vec& y) const {
        Mat product = plain_mul(with_columns(x, y), from.numerator);
        if (!(denominator == 1)) product = denominator * product;
        return from.denominator == 1 ? product : product / from.denominator;
    }
    // The same, or nothing if the matrix does not take the lattice into itself.
    std::optional<Mat> checked_transport(const Inverse& from, const Vec& x, const Vec& y) const {
        const Mat product = plain_mul(with_columns(x, y), from.numerator);
        auto lands = [&](const Vec& v) {
            const Vec image = plain_apply(product, v);
            return divides(from.denominator, image) && contains(image / from.denominator);
        };
        if (ideal_norm == 1 ? !divides(from.denominator, product) : !lands({this->integer(1), Elt{}})) return {};
        for (int i = 0; i < N && !(ideal_norm == 1); ++i)
            if (!lands({Elt{}, ideal[i]})) return {};
        return denominator * product / from.denominator;
    }

    template <class T>
    static bool divides(const Int& k, const T& x) { return content(x, k) == k; }
    bool contains(const Vec& v) const {
        for (const Elt& x : inverse_ideal)
            if (!divides(denominator, mul(x, v[1]))) return false;
        return true;
    }
    Vec basis_vector(int i) const { return i < N ? Vec{this->basis()[i], Elt{}} : Vec{Elt{}, ideal[i - N]}; }

    // The index in the lattice of the module that two vectors span, or 0.
    SHARBLY_APART Int size(const Vec& u, const Vec& v) const {
        const Int norm = abs(this->norm(this->det(u, v)));
        return ideal_norm == 1 ? norm : norm / ideal_norm;
    }

    // The value at v of the linear form number i in a basis of Hom(lattice, O). Alternating the two
    // coordinates reaches a spanning set soonest.
    Elt linear_form(int i, const Vec& v) const {
        if (i % 2 && !(ideal_norm == 1)) return mul(inverse_ideal[i / 2], v[1]) / denominator;
        return i < 2 ? v[i] : mul(this->basis()[i / 2], v[i % 2]);
    }

    // Two pairs of this non-zero size differ by an automorphism exactly when these agree.
    using PairInvariant = HermiteForm<2 * N>;
    SHARBLY_APART PairInvariant invariant(const Vec& x, const Vec& y, const Int& size) const {
        return hermite_form<2 * N>(size, true, 2 * N, [&](int i) { return Vec{linear_form(i, x), linear_form(i, y)}; });
    }
    // Likewise for one non-zero vector: the ideal of its coordinates.
    using Content = HermiteForm<N>;
    SHARBLY_APART Content content_ideal(const Vec& v) const {
        const Int multiple = gcd(this->norm(v[0]), this->norm(v[1]));
        return hermite_form<N>(multiple, false, 2 * N, [&](int i) { return linear_form(i, v); });
    }
    // The coordinates of u on a pair, times a positive integer and up to roots of unity. No automorphism changes them.
    Vec relative_position(const Vec& u, const Vec& x, const Vec& y) const {
        return this->unsigned_vector(plain_apply(frame(x, y).numerator, u));
    }

    template <class Vectors>
    bool spans_plane(const Vectors& vectors) const {
        for (const Vec& v : vectors)
            if (!is_zero(this->det(vectors[0], v))) return true;
        return false;
    }
};

}  // namespace sharbly
