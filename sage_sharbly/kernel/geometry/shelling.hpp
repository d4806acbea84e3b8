// Filling a loop of reduced edges by pushing it down a shelling of the fan. This always ends:
// docs/termination.rst has the proof, in the same words as the names here.
#pragma once
#include <map>

#include "fan.hpp"

namespace sharbly {

template <int N>
struct Segment {
    Fraction coefficient;
    Vec<N> from, to;
};

template <int N>
struct Triangle {
    Fraction coefficient;
    std::array<Vec<N>, 3> vertices;
};

// A 1-chain on the vertices of one top cone.
struct LocalChain {
    std::map<std::pair<int, int>, Fraction> flows;  // from the greater vertex to the lesser; none is zero

    SHARBLY_APART void add(int i, int j, const Fraction& c) {
        if (i == j) return;
        auto entry = flows.try_emplace({std::max(i, j), std::min(i, j)}).first;
        entry->second += c.with_sign(i - j);
        if (entry->second.is_zero()) flows.erase(entry);
    }
    SHARBLY_APART Fraction flow(int i, int j) const {
        auto entry = flows.find({std::max(i, j), std::min(i, j)});
        return entry == flows.end() ? Fraction() : entry->second.with_sign(i - j);
    }
};

template <int N>
class Shelling {
    SHARBLY_TYPES(N)
    // The values of a perfect form at the centre and then at a basis, so that two top cones never tie.
    struct Height {
        std::vector<Value> values;
        Int denominator;
    };
    struct IsLower {
        const Fan<N>& fan;
        bool operator()(const Height& x, const Height& y) const {
            for (size_t i = 0; i < x.values.size(); ++i)
                if (int s = fan.sign_of(y.denominator * x.values[i] - x.denominator * y.values[i])) return s < 0;
            return false;
        }
    };
    struct Carrier {
        Position<N> position;
        std::vector<Segment<N>> segments;
    };

    const Fan<N>& fan;
    const Mat pair;  // two vectors of the lattice, which give the basis
    std::map<Height, Carrier, IsLower> carriers;
    std::vector<Triangle<N>> filling;

    // Hands the segment to the lowest top cone that has it, starting from any that has it.
    void place(const Segment<N>& segment, Position<N> position) {
        for (bool moved = true; moved;) {
            int i = fan.vertex_index(position, segment.from), j = fan.vertex_index(position, segment.to);
            if (i < 0 || j < 0) throw std::invalid_argument("an edge of the loop is not reduced");
            moved = false;
            for (const auto& facet : position.cone->facets)
                if (includes(facet.vertices, bit(i) | bit(j)) && fan.is_lower(facet, position, pair)) {
                    fan.cross(position, facet), moved = true;
                    break;
                }
        }
        Height height = {{}, position.cone->minimum};
        for (int i = 0; i <= fan.dimension; ++i) height.values.push_back(fan.probe(position.cone->perfect_form, position, pair, i));
        carriers.try_emplace(height, Carrier{position, {}}).first->second.segments.push_back(segment);
    }

    void push_down(const Carrier& carrier) {
        const Position<N>& position = carrier.position;
        const std::vector<Vec> vertices = fan.vertices(position);
        const int count = vertices.size();
        LocalChain chain;
        for (const Segment<N>& s : carrier.segments)
            chain.add(fan.vertex_index(position, s.from), fan.vertex_index(position, s.to), s.coefficient);

        std::vector<Mask> shares_lower_facet(count);
        for (const auto& facet : position.cone->facets)
            if (fan.is_lower(facet, position, pair))
                for (int i = 0; i < count; ++i)
                    if (has(facet.vertices, i)) shares_lower_facet[i] |= facet.vertices;

        // The apex lies on a lower facet if there is one, and meets as many edges as it can.
        std::vector<int> scores;
        for (Mask shared : shares_lower_facet) scores.push_back(shared ? count : 0);
        for (const auto& [ends, c] : chain.flows) ++scores[ends.first], ++scores[ends.second];
        const int apex = std::max_element(scores.begin(), scores.end()) - scores.begin();
        auto cone_off = [&](int i, int j, const Fraction& c) {
            if (c.is_zero() || i == apex || j == apex) return;
            filling.push_back({c, {vertices[apex], vertices[i], vertices[j]}});
            chain.add(apex, i, -c), chain.add(i, j, -c), chain.add(j, apex, -c);
        };
        for (const auto& [ends, c] : LocalChain(chain).flows) cone_off(ends.first, ends.second, c);

        // Only spokes from the apex remain. Route them along a tree in the lower facets.
        std::vector<int> order = {apex}, parent(count, -1);
        for (size_t k = 0; k < order.size(); ++k)
            for (int i = 0; i < count; ++i)
                if (i != apex && parent[i] < 0 && has(shares_lower_facet[order[k]], i))
                    parent[i] = order[k], order.push_back(i);
        for (size_t k = order.size(); --k;) cone_off(parent[order[k]], order[k], -chain.flow(apex, order[k]));

        for (const auto& [ends, c] : chain.flows) {
            if (!has(shares_lower_facet[ends.first], ends.second)) throw std::invalid_argument("the edges do not form a loop");
            place({c, vertices[ends.first], vertices[ends.second]}, position);
        }
    }

  public:
    explicit Shelling(const Fan<N>& fan)
        : fan(fan), pair(fan.with_columns(fan.basis_vector(0), fan.basis_vector(N))), carriers(IsLower{fan}) {}

    // Reduced triangles whose boundary is the loop. The centre is the barycentre of vectors that span F^2.
    std::vector<Triangle<N>> fill(const std::vector<Segment<N>>& loop, const std::vector<Vec>& centre) {
        // Working from the centre's own cone keeps the numbers and the walks small.
        const Position<N> origin = fan.locate(centre);
        for (const Segment<N>& s : loop) {
            const Segment<N> moved = {s.coefficient, fan.apply(origin.g, s.from), fan.apply(origin.g, s.to)};
            place(moved, fan.looking_at(fan.locate({moved.from, moved.to}), origin.vectors));
        }
        while (!carriers.empty()) {
            push_down(carriers.extract(std::prev(carriers.end())).mapped());
            poll_interrupt();
        }
        const Mat back = fan.inverse(origin.g);
        for (Triangle<N>& triangle : filling)
            for (Vec& v : triangle.vertices) v = fan.moved(back, v);
        return std::move(filling);
    }
};

}  // namespace sharbly
