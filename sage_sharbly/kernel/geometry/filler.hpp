// The fast twin of sharbly/reducer.py: a chain of 2-cells that bounds the paths round a triangle.
#pragma once
#include "edges.hpp"

namespace sharbly {

template <int N>
class Filler {
    SHARBLY_TYPES(N)
    using Corners = std::array<Vec, 3>;  // unsigned vertices; side i is opposite corner i
    using Sides = std::array<Edge<N>, 3>;
    using Chain = sharbly::Chain<N>;

    // Along one branch of the subdivision: the least perimeter so far, and the steps since it fell.
    struct Descent {
        Int record;
        int idle_steps;
    };

    const Fan<N>& fan;
    CuspVertices<N> cusp_vertices;
    Edges<N> edges;
    Polygons<N> polygons;
    // By the corners, with the largest side at its representative. An empty entry marks one that is being filled.
    std::unordered_map<Corners, std::optional<Chain>, Hash> fillings;
    size_t stored_terms = 0;
    static constexpr size_t MEMORY_LIMIT = 4000000 / N;

    std::vector<Segment<N>> loop_round(const Corners& v) {
        std::vector<Segment<N>> loop;
        for (int i = 0; i < 3; ++i) edges.append_path(v[i], v[(i + 1) % 3], Fraction(1), loop);
        return loop;
    }

    bool is_reduced(const Vec& x, const Vec& y) { return x == y || edges.find(x, y).orbit->is_reduced; }

    // Adds c times the filling, after `outer` if that is given.
    SHARBLY_APART void append_filling(const Corners& v, const Fraction& c, const Descent& descent, Chain& sum,
                                      const Mat* outer = nullptr) {
        if (v[0] == v[1] || v[1] == v[2] || v[2] == v[0]) return;
        Int sizes[3];
        int base = 0;
        for (int i = 0; i < 3; ++i) {
            sizes[i] = fan.size(v[(i + 1) % 3], v[(i + 2) % 3]);
            if (sizes[base] < sizes[i]) base = i;
        }
        if (sizes[base].is_zero()) return;
        poll_interrupt();
        const Edge<N> edge = edges.find(v[(base + 1) % 3], v[(base + 2) % 3], sizes[base]);
        const Corners normal = {fan.moved(fan.inverse(edge.back), v[base]), fan.unsigned_vector(edge.orbit->x),
                                fan.unsigned_vector(edge.orbit->y)};
        auto [entry, is_new] = fillings.try_emplace(normal);
        std::optional<Chain>& filling = entry->second;
        if (!filling) {
            Chain chain = compute(normal, edge.orbit, descent, !is_new);
            stored_terms += chain.size() + 2;
            // If the steps came back to this triangle, it has been filled meanwhile.
            if (!filling || chain.size() < filling->size()) filling = std::move(chain);
        }
        edges.append_translate(*filling, outer ? fan.mul(*outer, edge.back) : edge.back, c.with_sign(edge.sign), sum);
    }

    Chain compute(const Corners& v, EdgeOrbit<N>* base, Descent descent, bool is_repeat) {
        const Sides sides = {Edge<N>{base, fan.identity(), 1}, edges.find(v[2], v[0]), edges.find(v[0], v[1])};
        Int perimeter;
        int long_sides = 0;
        for (const Edge<N>& side : sides) perimeter = perimeter + side.orbit->length, long_sides += !side.orbit->is_reduced;
        if (!long_sides) {
            const Position<N> position = fan.locate({v[0], v[1], v[2]});
            if (fan.is_reduced(position)) return polygons.fill_in_cone(position, loop_round(v));
        }
        const bool fell = descent.record.is_zero() || perimeter < descent.record;
        descent = fell ? Descent{perimeter, 0} : Descent{descent.record, descent.idle_steps + 1};

        Chain chain;
        if (is_repeat || descent.idle_steps >= patience) {
            ++fallbacks;
            for (const Triangle<N>& triangle : Shelling<N>(fan).fill(loop_round(v), {v[0], v[1], v[2]}))
                append_filling(triangle.vertices, triangle.coefficient, descent, chain);
        } else {
            for (const Corners& part : subdivide(v, sides, long_sides, descent, chain))
                append_filling(part, Fraction(1), descent, chain);
        }
        polygons.collect(chain);
        return chain;
    }

    // The point at which to split an edge. If its path is a mean over several points, this adds
    // the chain that makes up the difference.
    Vec split(const Edge<N>& edge, const Descent& descent, Chain& sum) {
        EdgeOrbit<N>& orbit = *edge.orbit;
        if (orbit.points.size() > 1) {
            if (!orbit.correction) {
                Chain chain;
                const Fraction share(1, int(orbit.points.size()));
                for (const Vec& u : orbit.points) {
                    append_filling({fan.unsigned_vector(orbit.x), u, orbit.points[0]}, share, descent, chain);
                    append_filling({u, fan.unsigned_vector(orbit.y), orbit.points[0]}, share, descent, chain);
                }
                polygons.collect(chain);
                orbit.correction = std::move(chain);
            }
            edges.append_translate(*orbit.correction, edge.back, Fraction(edge.sign), sum);
        }
        return fan.moved(edge.back, orbit.points[0]);
    }

    std::vector<Corners> subdivide(Corners v, Sides sides, int long_sides, const Descent& descent, Chain& sum) {
        // Turn the triangle to where the paper draws it.
        while ((long_sides == 2 && !sides[1].orbit->is_reduced) || (long_sides == 1 && sides[0].orbit->is_reduced)) {
            std::rotate(v.begin(), v.begin() + 1, v.end());
            std::rotate(sides.begin(), sides.begin() + 1, sides.end());
        }
        // The points are v1, v2, v3, u1, u2, u3 and w, in the paper's names.
        enum { V1, V2, V3, U1, U2, U3, W };
        std::array<Vec, 7> p = {v[0], v[1], v[2]};
        for (int i = 0; i < 3; ++i)
            if (!sides[i].orbit->is_reduced) p[U1 + i] = split(sides[i], descent, sum);
        std::vector<std::array<int, 3>> pattern;
        if (long_sides == 3) {  // I
            pattern = {{V1, U3, U2}, {U3, V2, U1}, {U2, U1, V3}, {U1, U2, U3}};
        } else if (long_sides == 2) {  // II
            if (fan.size(p[U3], p[V3]) < fan.size(p[V1], p[U1])) pattern = {{V1, U3, V3}, {U3, V2, U1}, {U3, U1, V3}};
            else pattern = {{V1, U3, U1}, {U3, V2, U1}, {V1, U1, V3}};
        } else if (!long_sides) {  // IV
            p[W] = central_point({p[V1], p[V2], p[V3]});
            pattern = {{V1, V2, W}, {W, V2, V3}, {W, V3, V1}};
        } else if (is_zero(fan.det(p[V1], p[U1])) || is_reduced(p[V1], p[U1]) || !is_reduced(p[V2], p[U1]) ||
                   !is_reduced(p[U1], p[V3])) {  // III.1
            pattern = {{V1, V2, U1}, {V1, U1, V3}};
        } else {  // III.2
            p[W] = central_point({p[V1], p[V2], p[U1], p[V3]});
            pattern = {{V1, V2, W}, {W, V2, U1}, {W, U1, V3}, {W, V3, V1}};
        }
        std::vector<Corners> parts;
        for (const auto& [a, b, c] : pattern) parts.push_back({p[a], p[b], p[c]});
        return parts;
    }

    // The vertex near the middle of a polygon that makes most spokes and sectors reduced.
    Vec central_point(const std::vector<Vec>& polygon) {
        Vec best;
        int best_score = -1, count = polygon.size();
        for (const Vec& w : fan.vertices(fan.locate(polygon))) {
            if (std::find(polygon.begin(), polygon.end(), w) != polygon.end()) continue;
            unsigned spokes = 0;
            for (int i = 0; i < count; ++i) spokes |= unsigned(is_reduced(polygon[i], w)) << i;
            int score = __builtin_popcount(spokes);
            if (2 * score <= best_score) continue;
            for (int i = 0, j = count - 1; i < count; j = i++)
                score += has(spokes, i) && has(spokes, j) && fan.is_reduced(fan.locate({polygon[i], polygon[j], w}));
            if (score > best_score) best = w, best_score = score;
            if (score == 2 * count) break;
        }
        return best;
    }

  public:
    // The shelling takes over after this many steps that bring no new least perimeter.
    int patience;
    size_t fallbacks = 0;

    // Polygons can be filled only if the paths are equivariant.
    Filler(const Fan<N>& fan, const Cells<N>& cells, bool is_equivariant, int patience)
        : fan(fan), cusp_vertices(fan), edges(fan, cells, is_equivariant), polygons(fan, cells), patience(patience) {}

    // Adds `outer` times the filling of the polygon with these corners, any non-zero vectors; for two corners, the path.
    void fill(std::vector<Vec> corners, const Mat& outer, Chain& sum) {
        if (stored_terms + 8 * edges.memory() > MEMORY_LIMIT) fillings.clear(), edges.forget(), stored_terms = 0;
        for (Vec& v : corners) v = cusp_vertices.over(v).first;
        if (corners.size() == 2) return edges.append_cells(corners[0], corners[1], Fraction(1), outer, sum);
        for (Vec& v : corners) v = fan.unsigned_vector(v);
        if (corners.size() == 3) return append_filling({corners[0], corners[1], corners[2]}, Fraction(1), {0, 0}, sum, &outer);
        Chain chain;
        for (size_t i = 2; i < corners.size(); ++i) append_filling({corners[0], corners[i - 1], corners[i]}, Fraction(1), {0, 0}, chain);
        polygons.collect(chain);
        edges.append_translate(chain, outer, Fraction(1), sum);
    }
};

}  // namespace sharbly
