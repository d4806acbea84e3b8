// A path of Voronoi edges for every 0-sharbly. In unit rank 1 it is equivariant and odd under reversal.
// Stored Hecke tables rely on these exact paths: changing a choice here needs a new table format.
#pragma once
#include <deque>

#include "polygons.hpp"

namespace sharbly {

// An orbit of edges, in coordinates in which its barycentre lies in a representative top cone.
template <int N>
struct EdgeOrbit {
    Vec<N> x, y;
    Int size, length;  // the length is rounded, and in units of 1/64
    bool is_reduced;
    // The path is the mean of the paths through these points, which the edge's stabilizer
    // permutes. An edge of the fan has none.
    std::vector<Vec<N>> points;
    typename Lattice<N>::Inverse frame;
    std::optional<Chain<N>> path;        // as 1-cells
    std::optional<Chain<N>> correction;  // bounds the path minus the path through points[0]; see Filler
};

// The edge to which `back` takes the orbit's (x, y), or its (y, x) if sign < 0.
template <int N>
struct Edge {
    EdgeOrbit<N>* orbit;
    Mat<N> back;
    int sign;
};

template <int N>
class Edges {
    SHARBLY_TYPES(N)
    using Orbit = EdgeOrbit<N>;
    using Lift = std::array<Vec, 2>;
    // In unit rank 0, larger edges are seldom met twice and are not remembered.
    static constexpr int REMEMBERED_SIZE = 400;

    const Fan<N>& fan;
    const Cells<N>& cells;
    const bool is_equivariant;
    std::deque<Orbit> orbits;
    // For each invariant, the orbit and the variant of the lift that is a translate of its representative.
    std::unordered_map<typename Lattice<N>::PairInvariant, std::pair<Orbit*, int>, Hash> by_invariant;
    // Edges over one cusp have no frame, so they go by their coordinates.
    std::unordered_map<Lift, Orbit*, Hash> over_a_cusp;

    // The other lifts of an edge, up to scalars: the second vector turned, and perhaps the two exchanged.
    Lift variant(const Vec& x, const Vec& y, int number) const {
        const Vec& second = number % 2 ? x : y;
        const Vec turned = number < 4 ? second : fan.scale(fan.roots[number / 4], second);
        return {number % 2 ? y : x, number / 2 % 2 ? -turned : turned};
    }

    // The vertices next to x on the shortest paths to y in the smallest cone that has both.
    static Mask first_steps(const Position<N>& position, int x, int y) {
        for (Mask reached = bit(y);;) {
            if (const Mask steps = reached & position.cone->neighbours[x]) return steps;
            for (Mask left = reached; left; left &= left - 1) reached |= position.cone->neighbours[first_of(left)] & position.face;
        }
    }

    // The vertices in a face that make both halves of the edge shorter; see docs/termination.rst.
    Mask reducing_points(const Position<N>& position, Mask face) const {
        const TopCone<N>& cone = *position.cone;
        for (int end : {0, 1}) {
            const int own = cone.index_of(fan.unsigned_vector(position.vectors[end]));
            if (own < 0) continue;
            // Then the other half is shorter exactly when its barycentre leaves the cone.
            face &= ~bit(own);
            for (Mask left = face; left; left &= left - 1) {
                const Point sum = fan.barycentre(Lift{position.vectors[1 - end], cone.vertices[first_of(left)]});
                auto leaves = [&](const auto& facet) { return fan.sign_of(fan.evaluate(facet.normal, sum)) < 0; };
                if (std::none_of(cone.facets.begin(), cone.facets.end(), leaves)) face &= ~bit(first_of(left));
            }
        }
        return face;
    }

    // The orbit of the first of these lifts, which all lie in it, and the matrix that takes its representative there.
    // No choice may depend on which lift of the orbit is seen first.
    std::pair<Orbit, Mat> new_orbit(const std::vector<Lift>& lifts, const Int& size) const {
        Position<N> position = fan.locate({lifts[0][0], lifts[0][1]});
        const int x = position.cone->index_of(fan.unsigned_vector(position.vectors[0]));
        const int y = position.cone->index_of(fan.unsigned_vector(position.vectors[1]));
        const bool is_reduced = x >= 0 && y >= 0;
        Mask candidates = 0;
        if (is_reduced) candidates = has(position.cone->neighbours[x], y) ? 0 : first_steps(position, x, y);
        else if (size.is_zero()) candidates = position.face & ~(x < 0 ? 0 : bit(x)) & ~(y < 0 ? 0 : bit(y));
        else if (!(candidates = reducing_points(position, position.face))) {
            fan.settle(position, lifts[0][0], lifts[0][1]);
            candidates = reducing_points(position, position.cone->whole());
        }
        if (!is_reduced && !candidates) throw std::logic_error("an edge has no reducing point");

        Orbit orbit = {position.vectors[0], position.vectors[1], size, fan.rounded_length(position), is_reduced};
        std::vector<Mat> stabilizer;
        if (!size.is_zero() && (is_equivariant || size < REMEMBERED_SIZE)) orbit.frame = fan.frame(orbit.x, orbit.y);
        for (size_t i = 1; i < lifts.size(); ++i)
            stabilizer.push_back(fan.transport(orbit.frame, fan.apply(position.g, lifts[i][0]), fan.apply(position.g, lifts[i][1])));
        Int least;
        for (; candidates; candidates &= candidates - 1) {
            const Vec& u = position.cone->vertices[first_of(candidates)];
            const Int total = fan.size(orbit.x, u) + fan.size(u, orbit.y);
            if (!orbit.points.empty() && (least < total || (least == total && (!is_equivariant || size.is_zero())))) continue;
            std::vector<Vec> images = {u};
            for (const Mat& g : stabilizer)
                if (Vec image = fan.moved(g, u); std::find(images.begin(), images.end(), image) == images.end()) images.push_back(image);
            auto rank = [&](const std::vector<Vec>& points) {
                return std::pair(points.size(), fan.unsigned_vector(fan.plain_apply(orbit.frame.numerator, points[0])));
            };
            if (orbit.points.empty() || total < least || rank(images) < rank(orbit.points)) least = total, orbit.points = std::move(images);
        }
        return {std::move(orbit), fan.inverse(position.g)};
    }

    Edge<N> find_over_a_cusp(const Vec& x, const Vec& y) {
        auto [entry, is_new] = over_a_cusp.try_emplace({x, y});
        if (is_new) {
            auto [orbit, back] = new_orbit({{x, y}}, 0);
            orbit.x = x, orbit.y = y;
            for (Vec& u : orbit.points) u = fan.moved(back, u);
            entry->second = &orbits.emplace_back(std::move(orbit));
        }
        return {entry->second, fan.identity(), 1};
    }

    SHARBLY_APART Chain<N> new_path(const Orbit& orbit) {
        Chain<N> chain;
        if (orbit.points.empty()) {
            const auto own = cells.identify({fan.unsigned_vector(orbit.x), fan.unsigned_vector(orbit.y)});
            chain.push_back({Int(own.sign), own.cell, own.g});
        }
        poll_interrupt();
        for (const Vec& u : orbit.points) {
            const Fraction share(1, int(orbit.points.size()));
            append_cells(orbit.x, u, share, fan.identity(), chain), append_cells(u, orbit.y, share, fan.identity(), chain);
        }
        return chain;
    }

  public:
    Edges(const Fan<N>& fan, const Cells<N>& cells, bool is_equivariant) : fan(fan), cells(cells), is_equivariant(is_equivariant) {}

    size_t memory() const { return by_invariant.size() + orbits.size(); }
    void forget() { by_invariant.clear(), over_a_cusp.clear(), orbits.clear(); }

    // The edge from x to y, two distinct vertices.
    Edge<N> find(const Vec& x, const Vec& y) { return find(x, y, fan.size(x, y)); }
    SHARBLY_APART Edge<N> find(const Vec& x, const Vec& y, const Int& size) {
        if (size.is_zero()) return find_over_a_cusp(x, y);
        const auto invariant = fan.invariant(x, y, size);
        auto known = by_invariant.find(invariant);
        if (known == by_invariant.end()) {
            auto least = invariant;
            std::vector<Lift> lifts = {{x, y}};
            int chosen = 0;
            for (int number = 1; is_equivariant && number < int(4 * fan.roots.size()); ++number) {
                const Lift lift = variant(x, y, number);
                const auto other = fan.invariant(lift[0], lift[1], size);
                if (other < least) least = other, lifts.clear(), chosen = number;
                if (other == least) lifts.push_back(lift);
            }
            if (!by_invariant.count(least)) by_invariant[least] = {&orbits.emplace_back(new_orbit(lifts, size).first), 0};
            known = by_invariant.insert({invariant, {by_invariant[least].first, chosen}}).first;
        }
        const auto [orbit, number] = known->second;
        if (!number) return {orbit, fan.transport(orbit->frame, x, y), 1};
        const Lift lift = variant(x, y, number);
        return {orbit, fan.transport(orbit->frame, lift[0], lift[1]), number % 2 ? -1 : 1};
    }

    // Adds c times the path from x to y, as segments between unsigned vertices.
    void append_path(const Vec& x, const Vec& y, const Fraction& c, std::vector<Segment<N>>& path) {
        const Edge<N> edge = find(x, y);
        if (edge.orbit->points.empty()) return path.push_back({c, x, y});
        poll_interrupt();
        const Fraction share = c * Fraction(1, int(edge.orbit->points.size()));
        for (const Vec& point : edge.orbit->points) {
            const Vec u = fan.moved(edge.back, point);
            append_path(x, u, share, path), append_path(u, y, share, path);
        }
    }

    // Adds c times g times the same path, as interior 1-cells.
    void append_cells(const Vec& x, const Vec& y, const Fraction& c, const Mat& g, Chain<N>& sum) {
        const Int size = fan.size(x, y);
        if (size.is_zero()) return;
        if (!is_equivariant && !(size < REMEMBERED_SIZE)) {
            const auto [orbit, back] = new_orbit({{x, y}}, size);
            if (!orbit.points.empty()) {
                const Mat outer = fan.mul(g, back);
                append_cells(orbit.x, orbit.points[0], c, outer, sum);
                return append_cells(orbit.points[0], orbit.y, c, outer, sum);
            }
            return append_translate(new_path(orbit), fan.mul(g, back), c, sum);
        }
        const Edge<N> edge = find(x, y, size);
        if (!edge.orbit->path) edge.orbit->path = new_path(*edge.orbit);
        append_translate(*edge.orbit->path, fan.mul(g, edge.back), c.with_sign(edge.sign), sum);
    }

    SHARBLY_APART void append_translate(const Chain<N>& chain, const Mat& g, const Fraction& c, Chain<N>& sum) const {
        for (const Term<N>& term : chain) sum.push_back({c * term.coefficient, term.cell, fan.mul(g, term.g)});
    }
};

}  // namespace sharbly
