// The top cones of the Voronoi fan modulo GL2(O), and the walk that finds the cone of a form.
#pragma once
#include "siegel.hpp"

namespace sharbly {

// A set of vertices of one top cone. A form of rank 4 has at most 12 pairs of minimal vectors.
using Mask = unsigned;
constexpr int MAX_VERTICES = 12;
inline bool has(Mask mask, int vertex) { return mask >> vertex & 1; }
inline bool includes(Mask mask, Mask part) { return (mask & part) == part; }

struct Facet {
    Mask vertices;
    Form normal;    // positive inside the cone
    int neighbour;  // the cone across this facet is g times that top cone
    Mat g, g_inverse;
};

struct TopCone {
    std::vector<Vec> vertices;  // unsigned
    Form perfect_form;          // takes the value `minimum` at each vertex
    Int minimum;
    std::vector<Facet> facets;

    // The smallest face that has these vertices.
    Mask closure(Mask part) const {
        Mask face = (1u << vertices.size()) - 1;
        for (const Facet& facet : facets)
            if (includes(facet.vertices, part)) face &= facet.vertices;
        return face;
    }
    bool is_edge(int i, int j) const { return i != j && closure(1u << i | 1u << j) == (1u << i | 1u << j); }
};

// The top cone g^-1 * cone, and a form q seen from it.
struct Position {
    const TopCone* cone;
    Mat g;
    Form q;     // g q g^t
    Mask face;  // the smallest face that contains q, once the walk has ended
};

class Fan {
  public:
    Ring ring;
    std::vector<TopCone> cones;

    explicit Fan(const Ring& ring) : ring(ring) {}

    void cross(Position& position, const Facet& facet) const {
        position.cone = &cones[facet.neighbour];
        position.g = ring.mul(facet.g_inverse, position.g);
        position.q = ring.apply(facet.g_inverse, position.q);
        poll_interrupt();
    }

    // Each crossing lowers the value of the perfect form at q, so the walk ends.
    Position locate(const Form& q) const {
        Position position = {&cones[0], identity(), q, 0};
        uint64_t is_long = 0;
        for (const Elt& entry : q) is_long |= entry[0].exceeds<8>() | entry[1].exceeds<8>();
        if (is_long) position.g = siegel_reduction(ring, q), position.q = ring.apply(position.g, q);
        for (;;) {
            const Facet* exit = nullptr;
            Int worst;
            position.face = (1u << position.cone->vertices.size()) - 1;
            for (const Facet& facet : position.cone->facets) {
                Int side = evaluate(facet.normal, position.q);
                if (side.is_zero()) position.face &= facet.vertices;
                if (side < worst) worst = side, exit = &facet;
            }
            if (!exit) return position;
            cross(position, *exit);
        }
    }

    template <class Vectors>
    Position locate_barycentre(const Vectors& vectors) const {
        Form sum;
        for (const Vec& v : vectors) sum = sum + ring.square(v);
        return locate(sum);
    }

    // The place of v among the vertices of the top cone, or -1.
    int vertex_index(const Position& position, const Vec& v) const {
        const auto& vertices = position.cone->vertices;
        auto found = std::find(vertices.begin(), vertices.end(), unsigned_vector(ring.apply(position.g, v)));
        return found == vertices.end() ? -1 : found - vertices.begin();
    }

    template <class Vectors>
    bool has_vertices(const Position& position, const Vectors& vectors) const {
        for (const Vec& v : vectors)
            if (vertex_index(position, v) < 0) return false;
        return true;
    }

    // Whether the vectors are vertices of one cone.
    template <class Vectors>
    bool is_reduced(const Vectors& vectors) const {
        return has_vertices(locate_barycentre(vectors), vectors);
    }

    // Each is seen from the cone of the one before, which keeps the numbers short along a chain.
    bool all_reduced(std::vector<std::vector<Vec>> sharblies) const {
        Mat g = identity();
        for (auto& vectors : sharblies) {
            for (Vec& v : vectors) v = ring.apply(g, v);
            Position position = locate_barycentre(vectors);
            if (!has_vertices(position, vectors)) return false;
            g = ring.mul(position.g, g);
        }
        return true;
    }

    std::vector<Vec> vertices(const Position& position) const {
        Mat back = ring.inverse(position.g);
        std::vector<Vec> result;
        for (const Vec& v : position.cone->vertices) result.push_back(unsigned_vector(ring.apply(back, v)));
        return result;
    }

    // A vertex of the Voronoi polyhedron over the same cusp as v, chosen equivariantly.
    Vec vertex_over(const Vec& v) const {
        Vec primitive = unsigned_vector(ring.primitive_part(v)), same = unsigned_vector(v);
        return primitive == same || is_reduced(std::vector<Vec>{v}) ? same : primitive;
    }
};

}  // namespace sharbly
