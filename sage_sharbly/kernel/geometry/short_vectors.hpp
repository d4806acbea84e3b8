// The short vectors of a form on the lattice. Floating point steers the reduction of an exact Gram
// matrix, and lists candidates with room to spare; exact arithmetic decides.
#pragma once
#include "forms.hpp"

namespace sharbly {

template <int N>
class ShortVectors {
    SHARBLY_TYPES(N)
    static constexpr int RANK = 2 * N;
    static constexpr double SLACK = 17.0 / 16, LOVASZ = 0.95;

    const Forms<N>& forms;
    std::array<std::array<Value, RANK>, RANK> gram;  // twice the bilinear form
    double mu[RANK][RANK], norms[RANK];

    void orthogonalise(int k) {
        for (int j = 0; j <= k; ++j) {
            double product = forms.to_double(gram[k][j]);
            for (int i = 0; i < j; ++i) product -= mu[k][i] * mu[j][i] * norms[i];
            (j < k ? mu[k][j] : norms[k]) = j < k ? product / norms[j] : product;
        }
    }

    bool shorten(int k) {
        orthogonalise(k);
        bool has_changed = false;
        for (int j = k - 1; j >= 0; --j) {
            if (std::abs(mu[k][j]) < 0.51) continue;
            const double rounded = std::round(mu[k][j]);
            const Int c = Int::from_double(rounded);
            for (int i = 0; i < j; ++i) mu[k][i] -= rounded * mu[j][i];
            basis[k] = basis[k] - c * basis[j], gram[k] = gram[k] - c * gram[j];
            for (auto& row : gram) row[k] = row[k] - c * row[j];
            has_changed = true;
        }
        return has_changed;
    }

    void search(int k, double room, std::array<int, RANK>& x, bool is_leading, std::vector<Vec>& found) const {
        if (k < 0) {
            Vec v;
            for (int i = 0; i < RANK; ++i)
                if (x[i]) v = v + Int(x[i]) * basis[i];
            if (!is_leading) found.push_back(v);
            return;
        }
        double centre = 0;
        for (int i = k + 1; i < RANK; ++i) centre -= x[i] * mu[i][k];
        const double reach = std::sqrt(std::max(room, 0.0) / norms[k]);
        for (x[k] = is_leading ? 0 : std::ceil(centre - reach); x[k] <= centre + reach; ++x[k])
            search(k - 1, room - (x[k] - centre) * (x[k] - centre) * norms[k], x, is_leading && !x[k], found);
    }

  public:
    using Basis = std::array<Vec, RANK>;
    Basis basis;

    ShortVectors(const Forms<N>& forms, const Point& form, const Basis& basis) : forms(forms), basis(basis) {
        for (int i = 0; i < RANK; ++i)
            for (int j = 0; j <= i; ++j) gram[i][j] = gram[j][i] = forms.evaluate(form, forms.polar(basis[i], basis[j]));
    }

    // Reduces the basis, unless that meets a vector of value below the bound. It does if the form is not definite.
    std::optional<Vec> reduce(const Value& bound) {
        for (int k = 0; k < RANK; poll_interrupt()) {
            while (shorten(k)) poll_interrupt();
            if (forms.is_less(gram[k][k], bound + bound)) return basis[k];
            if (!k || norms[k] >= (LOVASZ - mu[k][k - 1] * mu[k][k - 1]) * norms[k - 1]) {
                ++k;
                continue;
            }
            std::swap(basis[k], basis[k - 1]), std::swap(gram[k], gram[k - 1]);
            for (auto& row : gram) std::swap(row[k], row[k - 1]);
            --k;
        }
        return {};
    }

    // Once the basis is reduced: up to sign, all the vectors of value at most the bound, and perhaps a few more.
    std::vector<Vec> candidates(const Value& bound) const {
        std::array<int, RANK> x;
        std::vector<Vec> found;
        search(RANK - 1, 2 * SLACK * forms.to_double(bound), x, true, found);
        return found;
    }
};

}  // namespace sharbly
