// The fast twin of sharbly/reducer.py: a chain of 2-cells that bounds the paths round a triangle.
#pragma once
#include "edges.hpp"

namespace sharbly {

class Filler {
    using Corners = std::array<Vec, 3>;  // unsigned vertices; side i is opposite corner i
    using Sides = std::array<Edge, 3>;

    // Along one branch of the subdivision: the least perimeter so far, and the steps since it fell.
    struct Descent {
        Int record;
        int idle_steps;
    };

    const Fan& fan;
    const Ring& ring;
    Edges edges;
    // By the normal form of a triangle. An empty entry marks one that is being filled.
    std::unordered_map<Corners, std::optional<Chain>, Hash> fillings;
    size_t stored_terms = 0;
    static constexpr size_t MEMORY_LIMIT = 2000000;

    void append_translate(const Chain& chain, const Mat& g, const Dyadic& c, Chain& sum) const {
        for (const Term& term : chain) sum.push_back({c * term.coefficient, term.cell, ring.mul(g, term.g)});
    }

    std::vector<Segment> loop_round(const Corners& v) {
        std::vector<Segment> loop;
        for (int i = 0; i < 3; ++i) edges.append_path(v[i], v[(i + 1) % 3], Dyadic(1), loop);
        return loop;
    }

    bool is_reduced(const Vec& x, const Vec& y) { return x == y || edges.find(x, y).orbit->is_reduced; }

    void append_filling(const Corners& v, const Dyadic& c, const Descent& descent, Chain& sum) {
        if (v[0] == v[1] || v[1] == v[2] || v[2] == v[0]) return;
        Int sizes[3];
        int base = 0;
        for (int i = 0; i < 3; ++i) {
            sizes[i] = ring.size(v[(i + 1) % 3], v[(i + 2) % 3]);
            if (sizes[base] < sizes[i]) base = i;
        }
        if (sizes[base].is_zero()) return;
        poll_interrupt();
        Edge edge = edges.find(v[(base + 1) % 3], v[(base + 2) % 3]);
        Corners normal = {unsigned_vector(ring.apply(edge.g, v[base])), unsigned_vector(edge.orbit->x),
                          unsigned_vector(edge.orbit->y)};
        auto [entry, is_new] = fillings.try_emplace(normal);
        std::optional<Chain>& filling = entry->second;
        if (!filling) {
            Chain chain = compute(normal, edge.orbit, descent, !is_new);
            stored_terms += chain.size() + 2;
            // If the steps came back to this triangle, it has been filled meanwhile.
            if (!filling || chain.size() < filling->size()) filling = std::move(chain);
        }
        append_translate(*filling, ring.inverse(edge.g), c.with_sign(edge.sign), sum);
    }

    Chain compute(const Corners& v, EdgeOrbit* base, Descent descent, bool is_repeat) {
        Sides sides = {Edge{base, identity(), 1}, edges.find(v[2], v[0]), edges.find(v[0], v[1])};
        Int perimeter;
        int long_sides = 0;
        for (const Edge& side : sides) perimeter = perimeter + side.orbit->length, long_sides += !side.orbit->is_reduced;
        if (!long_sides) {
            Position position = fan.locate_barycentre(v);
            if (fan.has_vertices(position, v)) return polygons.fill_in_cone(position, loop_round(v));
        }
        bool fell = descent.record.is_zero() || perimeter < descent.record;
        descent = fell ? Descent{perimeter, 0} : Descent{descent.record, descent.idle_steps + 1};

        Chain chain;
        if (is_repeat || descent.idle_steps >= patience) {
            ++fallbacks;
            Form centre = ring.square(v[0]) + ring.square(v[1]) + ring.square(v[2]);
            for (const Triangle& triangle : Shelling(fan).fill(loop_round(v), centre))
                append_filling(triangle.vertices, triangle.coefficient, descent, chain);
        } else {
            for (const Corners& part : subdivide(v, sides, long_sides, descent, chain))
                append_filling(part, Dyadic(1), descent, chain);
        }
        polygons.collect(chain);
        return chain;
    }

    // The point at which to split an edge. If its path is a mean over several points, this adds
    // the chain that makes up the difference.
    Vec split(const Edge& edge, const Descent& descent, Chain& sum) {
        EdgeOrbit& orbit = *edge.orbit;
        Mat back = ring.inverse(edge.g);
        if (orbit.halvings && !orbit.size.is_zero()) {
            if (!orbit.correction) {
                Chain chain;
                Dyadic share(1, orbit.halvings);
                for (const Vec& u : orbit.points) {
                    append_filling({unsigned_vector(orbit.x), u, orbit.points[0]}, share, descent, chain);
                    append_filling({u, unsigned_vector(orbit.y), orbit.points[0]}, share, descent, chain);
                }
                polygons.collect(chain);
                orbit.correction = std::move(chain);
            }
            append_translate(*orbit.correction, back, Dyadic(edge.sign), sum);
        }
        return unsigned_vector(ring.apply(back, orbit.points[0]));
    }

    std::vector<Corners> subdivide(Corners v, Sides sides, int long_sides, const Descent& descent, Chain& sum) {
        // Turn the triangle to where the paper draws it.
        while ((long_sides == 2 && !sides[1].orbit->is_reduced) || (long_sides == 1 && sides[0].orbit->is_reduced)) {
            std::rotate(v.begin(), v.begin() + 1, v.end());
            std::rotate(sides.begin(), sides.begin() + 1, sides.end());
        }
        Corners u;
        for (int i = 0; i < 3; ++i)
            if (!sides[i].orbit->is_reduced) u[i] = split(sides[i], descent, sum);
        const auto& [v1, v2, v3] = v;
        const auto& [u1, u2, u3] = u;

        if (long_sides == 3) return {{v1, u3, u2}, {u3, v2, u1}, {u2, u1, v3}, {u1, u2, u3}};  // I
        if (long_sides == 2) {                                                                  // II
            if (ring.size(u3, v3) < ring.size(v1, u1)) return {{v1, u3, v3}, {u3, v2, u1}, {u3, u1, v3}};
            return {{v1, u3, u1}, {u3, v2, u1}, {v1, u1, v3}};
        }
        if (long_sides == 1) {
            if (is_zero(ring.det(v1, u1)) || is_reduced(v1, u1) || !is_reduced(v2, u1) || !is_reduced(u1, v3))
                return {{v1, v2, u1}, {v1, u1, v3}};  // III.1
            Vec w = central_point({v1, v2, u1, v3});  // III.2
            return {{v1, v2, w}, {w, v2, u1}, {w, u1, v3}, {w, v3, v1}};
        }
        Vec w = central_point({v1, v2, v3});  // IV
        return {{v1, v2, w}, {w, v2, v3}, {w, v3, v1}};
    }

    // The vertex near the middle of a polygon that makes most spokes and sectors reduced.
    Vec central_point(const std::vector<Vec>& polygon) {
        Vec best;
        int best_score = -1, count = polygon.size();
        for (const Vec& w : fan.vertices(fan.locate_barycentre(polygon))) {
            if (std::find(polygon.begin(), polygon.end(), w) != polygon.end()) continue;
            Mask spokes = 0;
            for (int i = 0; i < count; ++i) spokes |= Mask(is_reduced(polygon[i], w)) << i;
            int score = __builtin_popcount(spokes);
            if (2 * score <= best_score) continue;
            for (int i = 0, j = count - 1; i < count; j = i++)
                score += has(spokes, i) && has(spokes, j) && fan.is_reduced(std::array{polygon[i], polygon[j], w});
            if (score > best_score) best = w, best_score = score;
            if (score == 2 * count) break;
        }
        return best;
    }

  public:
    Polygons polygons;
    // The shelling takes over after this many steps that bring no new least perimeter.
    int patience;
    size_t fallbacks = 0;

    Filler(const Fan& fan, int patience) : fan(fan), ring(fan.ring), edges(fan), polygons(fan), patience(patience) {}

    // Fills the polygon with these corners, any non-zero vectors. For two corners, returns the path.
    Chain fill(std::vector<Vec> corners) {
        if (stored_terms + edges.memory() > MEMORY_LIMIT) fillings.clear(), edges.forget(), stored_terms = 0;
        for (Vec& v : corners) v = fan.vertex_over(v);
        Chain chain;
        if (corners.size() == 2 && corners[0] != corners[1]) {
            std::vector<Segment> path;
            edges.append_path(corners[0], corners[1], Dyadic(1), path);
            for (const Segment& s : path)
                if (!is_zero(ring.det(s.from, s.to))) chain.push_back(polygons.edge_term(s));
        }
        for (size_t i = 2; i < corners.size(); ++i)
            append_filling({corners[0], corners[i - 1], corners[i]}, Dyadic(1), {0, 0}, chain);
        if (corners.size() > 3) polygons.collect(chain);
        return chain;
    }
};

}  // namespace sharbly
