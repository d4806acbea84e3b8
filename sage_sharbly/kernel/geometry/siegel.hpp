// Moving a form into a Siegel set, so that the walk to its cone is short however long its entries are.
#pragma once
#include "ring.hpp"

namespace sharbly {

// A shortest non-zero y for y -> Tr(y^t q y), with q positive definite: the greedy
// reduction of Semaev, Nguyen and Stehle, which ends in a Minkowski basis in rank 4.
class ShortestVector {
    std::array<Vec, 4> basis;
    std::array<std::array<Int, 4>, 4> gram;

    void add_multiple(int k, const Int& c, int j) {
        for (int i = 0; i < 2; ++i) basis[k][i] = basis[k][i] + c * basis[j][i];
        for (int i = 0; i < 4; ++i) gram[k][i] = gram[k][i] + c * gram[j][i];
        for (int i = 0; i < 4; ++i) gram[i][k] = gram[i][k] + c * gram[i][j];
    }

    bool shorten_by_one(int k) {
        bool shortened = false;
        for (int j = k - 1; j >= 0; --j)
            if (abs(gram[k][j] * 2) > gram[j][j]) add_multiple(k, -nearest(gram[k][j], gram[j][j]), j), shortened = true;
        return shortened;
    }

    bool shorten_by_several(int k) {
        for (int code = 0; code < (k == 3 ? 27 : k == 2 ? 9 : 0); ++code) {
            int c[3] = {code % 3 - 1, code / 3 % 3 - 1, k == 3 ? code / 9 - 1 : 0};
            Int change;
            for (int i = 0; i < k; ++i) {
                if (!c[i]) continue;
                change = change + gram[i][i] + gram[k][i] * (2 * c[i]);
                for (int j = 0; j < i; ++j) change = change + gram[i][j] * (2 * c[i] * c[j]);
            }
            if (!(change < 0)) continue;
            for (int i = 0; i < k; ++i) add_multiple(k, c[i], i);
            return true;
        }
        return false;
    }

  public:
    ShortestVector(const Ring& ring, const Form& q) {
        Elt w = {0, 1};
        std::array<Elt, 3> powers = {one(), w, ring.mul(w, w)};
        for (int i = 0; i < 4; ++i) {
            basis[i][i / 2] = powers[i % 2];
            for (int j = 0; j < 4; ++j) gram[i][j] = ring.trace(ring.mul(q[i / 2 + j / 2], powers[i % 2 + j % 2]));
        }
        for (int k = 1; k < 4;) {
            while (shorten_by_one(k) || shorten_by_several(k)) poll_interrupt();
            for (; k > 0 && gram[k][k] < gram[k - 1][k - 1]; --k) {
                std::swap(basis[k], basis[k - 1]);
                std::swap(gram[k], gram[k - 1]);
                for (auto& row : gram) std::swap(row[k], row[k - 1]);
            }
            ++k;
        }
    }
    const Vec& get() const { return basis[0]; }
};

// A g in GL2(O) such that g q g^t lies in a fixed Siegel set, for a non-zero semi-definite q.
inline Mat siegel_reduction(const Ring& ring, const Form& q) {
    bool singular = ring.mul(q[0], q[2]) == ring.mul(q[1], q[1]);
    Vec shortest = !singular ? ShortestVector(ring, q).get() : is_zero(q[0]) ? Vec{one(), Elt{}} : Vec{-q[1], q[0]};
    Mat frame;
    ring.content(shortest, frame);
    Mat g = {Vec{frame[0][1], -frame[0][0]}, Vec{frame[1][1], -frame[1][0]}};
    Form moved = ring.apply(g, q);
    if (singular) return {ring.scale(ring.balancing_unit(moved[0]), g[0]), g[1]};

    // Balance both factors of the Iwasawa decomposition, then translate.
    Elt determinant = ring.mul(moved[0], moved[2]) - ring.mul(moved[1], moved[1]);
    g[0] = ring.scale(ring.balancing_unit(ring.mul(determinant, ring.conjugate(moved[2]))), g[0]);
    g[1] = ring.scale(ring.balancing_unit(moved[2]), g[1]);
    moved = ring.apply(g, q);
    Elt shift = ring.quotient(moved[1], moved[2]);
    for (int i = 0; i < 2; ++i) g[0][i] = g[0][i] - ring.mul(shift, g[1][i]);
    return g;
}

}  // namespace sharbly
