// Filling a loop of reduced edges by pushing it down a shelling of the fan. This always ends:
// docs/termination.rst has the proof, in the same words as the names here.
#pragma once
#include <map>

#include "fan.hpp"

namespace sharbly {

struct Segment {
    Dyadic coefficient;
    Vec from, to;
};

struct Triangle {
    Dyadic coefficient;
    std::array<Vec, 3> vertices;
};

// A 1-chain on the vertices of one top cone; flow[i][j] = -flow[j][i].
struct LocalChain {
    Dyadic flow[MAX_VERTICES][MAX_VERTICES];
    void add(int i, int j, const Dyadic& c) { flow[i][j] += c, flow[j][i] += -c; }
};

class Shelling {
    // The values of a perfect form at q and then at a basis. Compared in that order they
    // act as its value at a generic form next to q, so two top cones never tie.
    struct Height {
        std::array<Int, 7> values;
        Int denominator;
        bool operator<(const Height& other) const {
            for (int i = 0; i < 7; ++i)
                if (int s = sign(values[i] * other.denominator - other.values[i] * denominator)) return s < 0;
            return false;
        }
    };
    struct Carrier {
        Position position;
        std::vector<Segment> segments;
    };

    const Fan& fan;
    const Ring& ring;
    Form q;
    std::map<Height, Carrier> carriers;
    std::vector<Triangle> filling;

    Int value(const Form& function, const Position& position, int i) const {
        if (i == 0) return evaluate(function, position.q);
        Form basis_form;
        basis_form[(i - 1) / 2][(i - 1) % 2] = 1;
        return evaluate(function, ring.apply(position.g, basis_form));
    }

    bool is_lower(const Facet& facet, const Position& position) const {
        for (int i = 0;; ++i)
            if (int s = sign(value(facet.normal, position, i))) return s < 0;
    }

    // Hands the segment to the lowest top cone that has it, starting from any that has it.
    void place(const Segment& segment, Position position) {
        for (bool moved = true; moved;) {
            int i = fan.vertex_index(position, segment.from), j = fan.vertex_index(position, segment.to);
            if (i < 0 || j < 0) throw std::invalid_argument("an edge of the loop is not reduced");
            moved = false;
            for (const Facet& facet : position.cone->facets)
                if (includes(facet.vertices, 1u << i | 1u << j) && is_lower(facet, position)) {
                    fan.cross(position, facet), moved = true;
                    break;
                }
        }
        Height height;
        for (int i = 0; i < 7; ++i) height.values[i] = value(position.cone->perfect_form, position, i);
        height.denominator = position.cone->minimum;
        carriers.try_emplace(height, Carrier{position, {}}).first->second.segments.push_back(segment);
    }

    void push_down(const Carrier& carrier) {
        const Position& position = carrier.position;
        std::vector<Vec> vertices = fan.vertices(position);
        int count = vertices.size();
        LocalChain chain;
        for (const Segment& s : carrier.segments)
            chain.add(fan.vertex_index(position, s.from), fan.vertex_index(position, s.to), s.coefficient);

        std::vector<Mask> shares_lower_facet(count);
        for (const Facet& facet : position.cone->facets)
            if (is_lower(facet, position))
                for (int i = 0; i < count; ++i)
                    if (has(facet.vertices, i)) shares_lower_facet[i] |= facet.vertices;

        // The apex lies on a lower facet if there is one, and meets as many edges as it can.
        int apex = 0, best = -1;
        for (int i = 0; i < count; ++i) {
            int score = shares_lower_facet[i] ? count : 0;
            for (int j = 0; j < count; ++j) score += !chain.flow[i][j].is_zero();
            if (score > best) best = score, apex = i;
        }
        auto cone_off = [&](int i, int j, Dyadic c) {
            if (c.is_zero() || i == apex || j == apex) return;
            filling.push_back({c, {vertices[apex], vertices[i], vertices[j]}});
            chain.add(apex, i, -c), chain.add(i, j, -c), chain.add(j, apex, -c);
        };
        for (int i = 0; i < count; ++i)
            for (int j = 0; j < i; ++j) cone_off(i, j, chain.flow[i][j]);

        // Only spokes from the apex remain. Route them along a tree in the lower facets.
        std::vector<int> order = {apex}, parent(count, -1);
        for (size_t k = 0; k < order.size(); ++k)
            for (int i = 0; i < count; ++i)
                if (i != apex && parent[i] < 0 && has(shares_lower_facet[order[k]], i))
                    parent[i] = order[k], order.push_back(i);
        for (size_t k = order.size(); --k;) cone_off(parent[order[k]], order[k], -chain.flow[apex][order[k]]);

        for (int i = 0; i < count; ++i)
            for (int j = 0; j < i; ++j) {
                if (chain.flow[i][j].is_zero()) continue;
                if (!has(shares_lower_facet[i], j)) throw std::invalid_argument("the edges do not form a loop");
                place({chain.flow[i][j], vertices[i], vertices[j]}, position);
            }
    }

  public:
    explicit Shelling(const Fan& fan) : fan(fan), ring(fan.ring) {}

    // Reduced triangles whose boundary is the loop. The centre is any positive definite form.
    std::vector<Triangle> fill(const std::vector<Segment>& loop, const Form& centre) {
        // Working from the centre's own cone keeps the numbers and the walks small.
        Position origin = fan.locate(centre);
        q = origin.q;
        for (const Segment& s : loop) {
            Segment moved = {s.coefficient, ring.apply(origin.g, s.from), ring.apply(origin.g, s.to)};
            Position position = fan.locate_barycentre(std::array{moved.from, moved.to});
            position.q = ring.apply(position.g, q);
            place(moved, position);
        }
        while (!carriers.empty()) {
            push_down(carriers.extract(std::prev(carriers.end())).mapped());
            poll_interrupt();
        }
        Mat back = ring.inverse(origin.g);
        for (Triangle& triangle : filling)
            for (Vec& v : triangle.vertices) v = unsigned_vector(ring.apply(back, v));
        return std::move(filling);
    }
};

}  // namespace sharbly
