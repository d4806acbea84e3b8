// The top cones of the Voronoi fan modulo the lattice's automorphisms, and the walk that finds the cone of a form.
#pragma once
#include <unordered_map>

#include "forms.hpp"

namespace sharbly {

template <int N>
struct TopCone {
    SHARBLY_TYPES(N)
    struct Facet {
        Mask vertices;
        Point normal;        // positive inside the cone
        int neighbour = -1;  // the cone across this facet is that top cone times the inverse of `across`
        Mat across;
    };
    std::vector<Vec> vertices;  // unsigned
    Point perfect_form;         // takes the value `minimum` at each vertex
    Int minimum;
    std::vector<Facet> facets;
    // These two follow from the facets.
    std::vector<Mask> neighbours;
    uint64_t normal_span = 0;

    void finish() {
        neighbours.assign(vertices.size(), 0);
        for (size_t i = 0; i < vertices.size(); ++i)
            for (size_t j = 0; j < i; ++j)
                if (closure(bit(i) | bit(j)) == (bit(i) | bit(j))) neighbours[i] |= bit(j), neighbours[j] |= bit(i);
        for (const Facet& facet : facets) normal_span |= span(facet.normal);
    }

    Mask whole() const { return bit(vertices.size()) - 1; }
    // The smallest face that has these vertices.
    Mask closure(Mask part) const {
        Mask face = whole();
        for (const Facet& facet : facets)
            if (includes(facet.vertices, part)) face &= facet.vertices;
        return face;
    }
    // The faces of codimension 1 in a face.
    std::vector<Mask> facets_of(Mask face) const {
        std::vector<Mask> proper, maximal;
        for (const Facet& facet : facets)
            if (!includes(facet.vertices, face)) proper.push_back(facet.vertices & face);
        std::sort(proper.rbegin(), proper.rend());  // a set comes before its subsets
        for (Mask part : proper)
            if (std::none_of(maximal.begin(), maximal.end(), [&](Mask other) { return includes(other, part); }))
                maximal.push_back(part);
        return maximal;
    }
    // The vertices of an edge, or those of a polygon in cyclic order.
    std::vector<int> cycle_of(Mask face) const {
        std::vector<int> cycle = {first_of(face)};
        for (Mask left = face ^ bit(cycle[0]); left; left ^= bit(cycle.back()))
            cycle.push_back(first_of(neighbours[cycle.back()] & left));
        return cycle;
    }
    std::vector<Vec> marked(Mask face) const {
        std::vector<Vec> result;
        for (; face; face &= face - 1) result.push_back(vertices[first_of(face)]);
        return result;
    }
    int index_of(const Vec& v) const {
        auto found = std::find(vertices.begin(), vertices.end(), v);
        return found == vertices.end() ? -1 : found - vertices.begin();
    }
};

// The top cone g^-1 * cone, and a form seen from it: the sum of the L(v), each with its weight if there are any.
template <int N>
struct Position {
    SHARBLY_TYPES(N)
    const TopCone<N>* cone;
    Mat g;
    std::vector<Vec> vectors;  // already multiplied by g
    std::vector<Int> weights;
    Point q;
    Mask face;  // the smallest face that contains q, once the walk has ended
};

template <int N>
class Fan : public Forms<N> {
  public:
    SHARBLY_TYPES(N)
    using Facet = typename TopCone<N>::Facet;
    using Position = sharbly::Position<N>;
    std::vector<TopCone<N>> cones;

  private:
    // The walk looks for a shortcut after this many steps.
    static constexpr int STEPS_BETWEEN_SHORTCUTS = 48;

    template <class Term>
    Point weighted_sum(const Position& position, Term term) const {
        Point sum;
        for (size_t i = 0; i < position.vectors.size(); ++i)
            sum = sum + (position.weights.empty() ? term(i) : position.weights[i] * term(i));
        return sum;
    }

    void update(Position& position) const {
        if (position.weights.empty()) position.q = this->barycentre(position.vectors);
        else position.q = weighted_sum(position, [&](int i) { return this->square(position.vectors[i]); });
    }

    // Sets the face, and returns the facet that q lies furthest beyond, if there is one.
    const Facet* exit_of(Position& position) const {
        const TopCone<N>& cone = *position.cone;
        const Facet* exit = nullptr;
        position.face = cone.whole();
        auto scan = [&](auto worst, auto side_of, auto is_less) {
            const auto zero = worst;
            for (const Facet& facet : cone.facets) {
                auto side = side_of(facet.normal);
                if (side == zero) position.face &= facet.vertices;
                else if (is_less(side, worst)) worst = std::move(side), exit = &facet;
            }
        };
        if (this->PARTS == 1 && !((unsigned __int128)(cone.normal_span + 1) * (span(position.q) + 1) >> 59))
            scan(int64_t(0), [&](const Point& n) { return this->template rational_value<int64_t>(n, position.q); }, std::less<>());
        else
            scan(Value{}, [&](const Point& n) { return this->evaluate(n, position.q); },
                 [&](const Value& x, const Value& y) { return this->is_less(x, y); });
        return exit;
    }

    // Among the maps w -> w + t det(v, w) v, which fix the cusp of v, one that brings q about as low as any.
    std::optional<Mat> best_translation(const Position& position, const Vec& v) const {
        auto shift = [&](int i, int k) {
            return this->scale(this->mul(this->basis()[i], this->det(v, position.vectors[k])), v);
        };
        std::array<std::array<Value, N + 1>, N> system;
        for (int i = 0; i < N; ++i)
            for (int j = 0; j <= N; ++j) {
                auto product = [&](int k) { return this->polar(shift(i, k), j < N ? shift(j, k) : position.vectors[k]); };
                system[i][j] = j < i ? system[j][i] : this->evaluate(position.cone->perfect_form, weighted_sum(position, product));
            }
        if (is_zero(system[0][0])) return {};
        for (int i = 0; i < N; ++i)
            for (int j = 0; j < N; ++j) {
                if (j == i) continue;
                const Value factor = -system[j][i];
                for (int k = 0; k <= N; ++k) system[j][k] = this->combination(system[i][i], system[j][k], factor, system[i][k]);
                system[j] = primitive(system[j]);
            }
        Elt t;
        for (int i = 0; i < N; ++i) {
            const auto [a, b] = this->approximation(system[i][N]);
            const auto [c, d] = this->approximation(system[i][i]);
            t[i] = -nearest(a * d, b * c);
        }
        const Vec row = this->denominator * this->scale(t, {-v[1], v[0]});
        return this->identity() + Mat{this->scale(v[0], row), this->scale(v[1], row)};
    }

    // Near a cusp the walk is as long as a partial quotient is large. One translation does all those steps.
    SHARBLY_APART void take_shortcut(Position& position) const {
        Position best = position;
        Value least = height(position);
        for (const Vec& v : position.cone->vertices)
            if (const auto g = best_translation(position, v)) {
                Position other = position;
                move(other, *g);
                if (this->is_less(height(other), least)) least = height(other), best = std::move(other);
            }
        position = std::move(best);
    }

  public:
    explicit Fan(const Forms<N>& forms) : Forms<N>(forms) {}

    Value height(const Position& position) const { return this->evaluate(position.cone->perfect_form, position.q); }
    // 64 times the least value at q of a perfect form of minimum 1, rounded; exactly down if the coordinates are rational.
    Int rounded_length(const Position& position) const {
        const auto [top, bottom] = this->approximation(height(position));
        return top * 64 / (bottom * position.cone->minimum);
    }

    SHARBLY_APART void move(Position& position, const Mat& g) const {
        position.g = this->mul(g, position.g);
        for (Vec& v : position.vectors) v = this->apply(g, v);
        update(position);
    }
    void cross(Position& position, const Facet& facet) const {
        position.cone = &cones[facet.neighbour];
        move(position, facet.across);
        poll_interrupt();
    }
    // The same cone, with another form to look at.
    Position looking_at(Position position, const std::vector<Vec>& vectors) const {
        position.vectors.clear(), position.weights.clear();
        for (const Vec& v : vectors) position.vectors.push_back(this->apply(position.g, v));
        update(position);
        return position;
    }

    // Each step lowers the value of the perfect form at q, so the walk ends.
    SHARBLY_APART Position locate(std::vector<Vec> vectors, std::vector<Int> weights = {}) const {
        Position position = {&cones.at(0), this->identity(), std::move(vectors), std::move(weights)};
        update(position);
        for (int steps = 1; const Facet* exit = exit_of(position); ++steps) {
            cross(position, *exit);
            if (steps % STEPS_BETWEEN_SHORTCUTS == 0) take_shortcut(position);
        }
        return position;
    }

    // The value of a function at q (for i = 0), or at the forms of a basis that depends only on two vectors.
    // Compared in that order, the values act as the one at a generic form next to q.
    Value probe(const Point& function, const Position& position, const Mat& pair, int i) const {
        if (i == 0) return this->evaluate(function, position.q);
        return this->evaluate(function, this->square(this->apply(position.g, this->plain_apply(pair, this->spanning[i - 1]))));
    }
    bool is_lower(const Facet& facet, const Position& position, const Mat& pair) const {
        for (int i = 0;; ++i)
            if (int s = this->sign_of(probe(facet.normal, position, pair, i))) return s < 0;
    }
    // Goes to the one top cone round the barycentre of x and y that the pair singles out.
    SHARBLY_APART void settle(Position& position, const Vec& x, const Vec& y) const {
        const Mat pair = this->with_columns(x, y);
        for (;;) {
            const auto& facets = position.cone->facets;
            auto exit = std::find_if(facets.begin(), facets.end(), [&](const Facet& f) { return is_lower(f, position, pair); });
            if (exit == facets.end()) break;
            cross(position, *exit);
        }
        exit_of(position);
    }

    // The place of v among the vertices of the top cone, or -1.
    int vertex_index(const Position& position, const Vec& v) const { return position.cone->index_of(this->moved(position.g, v)); }

    // Whether the vectors of the form are vertices of its cone.
    bool is_reduced(const Position& position) const {
        for (const Vec& v : position.vectors)
            if (position.cone->index_of(this->unsigned_vector(v)) < 0) return false;
        return true;
    }

    SHARBLY_APART std::vector<Vec> vertices(const Position& position, Mask face = -1) const {
        const Mat back = this->inverse(position.g);
        std::vector<Vec> result = position.cone->marked(face & position.cone->whole());
        for (Vec& v : result) v = this->moved(back, v);
        return result;
    }
};

// For each vector a vertex over the same cusp, chosen equivariantly: the one on its ray if there is one.
template <int N>
class CuspVertices {
    SHARBLY_TYPES(N)
    static constexpr size_t MEMORY_LIMIT = 100000;
    // A scalar, up to roots of unity, as a numerator and a positive denominator.
    using Ratio = std::pair<Elt, Int>;

    const Fan<N>& fan;
    // The scalar depends only on the ideal of the vector's coordinates.
    std::unordered_map<typename Lattice<N>::Content, std::pair<Ratio, bool>, Hash> scalars;

    Ratio ratio(const Vec& u, const Vec& v) const {
        const int i = is_zero(v[0]);
        Elt top = fan.mul(u[i], fan.adjugate(v[i]));
        const Int bottom = abs(fan.norm(v[i])), common = content(top, bottom);
        top = top / common;
        return {fan.mul(fan.normalising_root(top), top), bottom / common};
    }

    std::pair<Ratio, bool> choose(const Vec& v) const {
        const auto position = fan.locate({v});
        const std::vector<Vec> face = position.cone->marked(position.face);
        auto view_from = [&](const Vec& u) {
            std::vector<Ratio> others;
            for (const Vec& other : face) others.push_back(ratio(other, u));
            std::sort(others.begin(), others.end());
            return others;
        };
        auto is_before = [&](const Vec& x, const Vec& y) { return view_from(x) < view_from(y); };
        return {ratio(*std::min_element(face.begin(), face.end(), is_before), position.vectors[0]), face.size() == 1};
    }

  public:
    explicit CuspVertices(const Fan<N>& fan) : fan(fan) {}

    // For any non-zero v in O^2: the vertex, and whether it is on the ray of v.
    SHARBLY_APART std::pair<Vec, bool> over(Vec v) {
        v = primitive(v);
        if (!(fan.ideal_norm == 1)) v = fan.ideal_norm * v;
        if (scalars.size() > MEMORY_LIMIT) scalars.clear();
        const auto ideal = fan.content_ideal(v);
        auto known = scalars.find(ideal);
        if (known == scalars.end()) known = scalars.emplace(ideal, choose(v)).first;
        const auto& [scalar, is_on_ray] = known->second;
        return {fan.scale(scalar.first, v) / scalar.second, is_on_ray};
    }
};

}  // namespace sharbly
