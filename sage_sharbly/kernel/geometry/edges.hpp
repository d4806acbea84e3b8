// A path of Voronoi edges for every 0-sharbly, equivariant under GL2(O) and odd under reversal.
// Stored Hecke tables rely on these exact paths: changing a choice here needs a new table format.
#pragma once
#include <deque>
#include <optional>

#include "polygons.hpp"

namespace sharbly {

// An orbit of edges, in the coordinates of its least normal form.
struct EdgeOrbit {
    Vec x, y;
    Int size;
    Int length;  // 64 times the least value of a perfect form at L(x) + L(y), rounded down
    bool is_reduced;
    // The path is the mean of the paths through these points, which the edge's stabilizer
    // permutes. There are 2^halvings of them, or none for an edge of the fan.
    std::vector<Vec> points;
    int halvings = 0;
    // Bounds the path minus the path through points[0]; see Filler.
    std::optional<Chain> correction;
};

// The edge that g takes to the orbit's (x, y), or to (y, x) if sign < 0.
struct Edge {
    EdgeOrbit* orbit;
    Mat g;
    int sign;
};

class Edges {
    const Fan& fan;
    const Ring& ring;
    std::deque<EdgeOrbit> orbits;
    std::unordered_map<Form, Edge, Hash> by_normal_form;

    // The vertices next to x on the shortest paths to y in the smallest cone that has both.
    static Mask first_steps(const Position& position, int x, int y) {
        Mask reached = 1u << y;
        for (;;) {
            Mask steps = 0, next = reached;
            for (int i = 0; i < MAX_VERTICES; ++i)
                for (int j = 0; j < MAX_VERTICES; ++j)
                    if (has(reached, i) && has(position.face, j) && position.cone->is_edge(i, j)) {
                        next |= 1u << j;
                        if (j == x) steps |= 1u << i;
                    }
            if (steps) return steps;
            reached = next;
        }
    }

    // Whether [u, end] is sure to be shorter than [other, end]; see docs/termination.rst.
    bool shortens(const Position& position, const Vec& other, const Vec& end, int u) const {
        if (fan.vertex_index(position, other) < 0) return true;
        Form sum = ring.square(ring.apply(position.g, end)) + ring.square(position.cone->vertices[u]);
        for (const Facet& facet : position.cone->facets)
            if (evaluate(facet.normal, sum) < 0) return true;
        return false;
    }

    Mask reducing_points(const Position& position, const EdgeOrbit& edge) const {
        int x = fan.vertex_index(position, edge.x), y = fan.vertex_index(position, edge.y);
        Mask good = 0;
        for (int u = 0; u < int(position.cone->vertices.size()); ++u)
            if (u != x && u != y && shortens(position, edge.x, edge.y, u) && shortens(position, edge.y, edge.x, u))
                good |= 1u << u;
        return good & position.face ? good & position.face : good;
    }

    void choose_points(EdgeOrbit& edge, const std::vector<Mat>& stabilizer) const {
        Position position = fan.locate_barycentre(std::array{edge.x, edge.y});
        edge.length = evaluate(position.cone->perfect_form, position.q) * 64 / position.cone->minimum;
        int x = fan.vertex_index(position, edge.x), y = fan.vertex_index(position, edge.y);
        edge.is_reduced = x >= 0 && y >= 0;
        if (edge.is_reduced && position.cone->is_edge(x, y)) return;

        Mask candidates = edge.is_reduced ? first_steps(position, x, y) : reducing_points(position, edge);
        std::vector<Vec> vertices = fan.vertices(position);
        std::optional<std::tuple<Int, size_t, Vec>> best;
        for (size_t i = 0; i < vertices.size(); ++i) {
            if (!has(candidates, i)) continue;
            const Vec& u = vertices[i];
            std::vector<Vec> images;
            for (const Mat& g : stabilizer) images.push_back(unsigned_vector(ring.apply(g, u)));
            std::sort(images.begin(), images.end());
            images.erase(std::unique(images.begin(), images.end()), images.end());
            std::tuple rank = {ring.size(edge.x, u) + ring.size(u, edge.y), images.size(), u};
            if (!best || rank < *best) best = rank, edge.points = images;
        }
        if (!best) throw std::logic_error("an edge has no reducing point");
        edge.halvings = __builtin_ctz(edge.points.size());
    }

    // The edge with the normal form `given`, as a translate of its orbit's representative.
    Edge classify(const NormalForm& given) {
        Vec x = given.first(), y = given.second();
        std::array<NormalForm, 4> variants = {NormalForm{given.entries, identity()}, ring.normal_form(x, -y),
                                              ring.normal_form(y, x), ring.normal_form(y, -x)};
        int least = 0;
        for (int i = 1; i < 4; ++i)
            if (variants[i].entries < variants[least].entries) least = i;
        const NormalForm& normal = variants[least];
        auto known = by_normal_form.find(normal.entries);
        if (known != by_normal_form.end()) return {known->second.orbit, normal.g, least < 2 ? 1 : -1};

        std::vector<Mat> stabilizer;
        Mat back = ring.inverse(normal.g);
        for (const NormalForm& variant : variants)
            if (variant.entries == normal.entries) stabilizer.push_back(ring.mul(variant.g, back));
        EdgeOrbit orbit = {normal.first(), normal.second(), ring.size(x, y)};
        choose_points(orbit, stabilizer);
        orbits.push_back(std::move(orbit));
        by_normal_form[normal.entries] = {&orbits.back(), identity(), 1};
        return {&orbits.back(), normal.g, least < 2 ? 1 : -1};
    }

  public:
    explicit Edges(const Fan& fan) : fan(fan), ring(fan.ring) {}

    size_t memory() const { return by_normal_form.size(); }
    void forget() { by_normal_form.clear(), orbits.clear(); }

    // The edge from x to y, two distinct vertices.
    Edge find(const Vec& x, const Vec& y) {
        NormalForm normal = ring.normal_form(x, y);
        auto known = by_normal_form.find(normal.entries);
        if (known == by_normal_form.end()) {
            Edge edge = classify(normal);
            known = by_normal_form.insert({normal.entries, edge}).first;
        }
        return {known->second.orbit, ring.mul(known->second.g, normal.g), known->second.sign};
    }

    void append_path(const Vec& x, const Vec& y, const Dyadic& c, std::vector<Segment>& path) {
        Edge edge = find(x, y);
        if (edge.orbit->points.empty()) return path.push_back({c, x, y});
        poll_interrupt();
        Mat back = ring.inverse(edge.g);
        Dyadic share = c * Dyadic(1, edge.orbit->halvings);
        for (const Vec& point : edge.orbit->points) {
            Vec u = unsigned_vector(ring.apply(back, point));
            append_path(x, u, share, path), append_path(u, y, share, path);
        }
    }
};

}  // namespace sharbly
