// Chains of 2-cells, and the filling of a loop that lies in a single cone.
#pragma once
#include <unordered_map>

#include "shelling.hpp"

namespace sharbly {

// coefficient * g * (the representative of an orbit of cells)
struct Term {
    Dyadic coefficient;
    int cell;
    Mat g;
};
using Chain = std::vector<Term>;

class Polygons {
    struct Orbit {
        std::vector<Vec> cycle;  // the vertices in the order that orients the cell
        Form barycentre;
    };
    struct Face {
        Mask vertices;
        std::vector<int> cycle;
        int cell = -1;  // found on first use: the face is sign * g * cell
        int sign = 0;
        Mat g;
    };

    const Fan& fan;
    const Ring& ring;
    std::vector<Orbit> orbits;
    size_t edge_orbits = 0;
    std::unordered_map<std::vector<Vec>, int, Hash> by_canonical_form;
    std::unordered_map<const TopCone*, std::vector<Face>> faces;

    // +1 or -1 as g * cell runs through the consecutive vertices u, v in that order or not.
    int orientation(int cell, const Mat& g, const Vec& u, const Vec& v) const {
        const auto& cycle = orbits[cell].cycle;
        Vec first = unsigned_vector(u), second = unsigned_vector(v);
        for (size_t i = 0; i < cycle.size(); ++i)
            if (unsigned_vector(ring.apply(g, cycle[i])) == first)
                return unsigned_vector(ring.apply(g, cycle[(i + 1) % cycle.size()])) == second ? 1 : -1;
        throw std::logic_error("a vertex is missing from its 2-cell");
    }

    std::vector<Face>& faces_of(const TopCone& cone) {
        auto [entry, is_new] = faces.try_emplace(&cone);
        if (!is_new) return entry->second;
        int count = cone.vertices.size();
        std::vector<Mask> neighbours(count), seen;
        for (int i = 0; i < count; ++i)
            for (int j = 0; j < count; ++j) neighbours[i] |= Mask(cone.is_edge(i, j)) << j;
        for (int i = 0; i < count; ++i)
            for (int j = 0; j < count; ++j)
                for (int k = 0; k < j; ++k) {
                    if (!includes(neighbours[i], 1u << j | 1u << k)) continue;
                    Mask face = cone.closure(1u << i | 1u << j | 1u << k);
                    // In a face of higher dimension every vertex has three neighbours or more.
                    if (__builtin_popcount(neighbours[i] & face) > 2) continue;
                    if (std::find(seen.begin(), seen.end(), face) != seen.end()) continue;
                    seen.push_back(face);
                    std::vector<int> cycle = {i};
                    for (Mask left = face ^ 1u << i; left; left ^= 1u << cycle.back())
                        cycle.push_back(__builtin_ctz(neighbours[cycle.back()] & left));
                    entry->second.push_back({face, cycle});
                }
        return entry->second;
    }

    void identify(Face& face, const TopCone& cone) const {
        if (face.cell >= 0) return;
        std::vector<Vec> vertices;
        for (int i : face.cycle) vertices.push_back(cone.vertices[i]);
        CanonicalCell canonical = canonical_cell(ring, vertices);
        int cell = by_canonical_form.at(canonical.vectors);
        face.g = ring.inverse(canonical.maps[0]);
        face.sign = orientation(cell, face.g, vertices[0], vertices[1]);
        face.cell = cell;
    }

    // Marks a spanning tree in which every vertex steps down a generic linear function that is least
    // at the root. The edges down from a vertex are linked by 2-faces below it, so peeling cannot stick.
    std::vector<Mask> descending_tree(const TopCone& cone, Mask face, int root) const {
        std::vector<std::pair<Int, Form>> height;
        for (const Vec& v : cone.vertices) {
            height.push_back({0, ring.square(v)});
            for (const Facet& facet : cone.facets)
                if (has(facet.vertices, root))
                    height.back().first = height.back().first + evaluate(facet.normal, height.back().second);
        }
        std::vector<Mask> tree(height.size());
        for (int i = 0; i < int(height.size()); ++i) {
            if (!has(face, i)) continue;
            int lowest = i;
            for (int j = 0; j < int(height.size()); ++j)
                if (has(face, j) && height[j] < height[lowest] && cone.is_edge(i, j)) lowest = j;
            tree[i] |= 1u << lowest, tree[lowest] |= 1u << i;
        }
        return tree;
    }

    std::vector<std::pair<Dyadic, Face*>> peel(const TopCone& cone, Mask face, int root, LocalChain loop) {
        struct Step {
            Face* face;
            int from, to;
        };
        std::vector<Mask> settled = descending_tree(cone, face, root);
        std::vector<Step> steps;
        for (size_t before = -1; before != steps.size();) {
            before = steps.size();
            for (Face& polygon : faces_of(cone)) {
                if (!includes(face, polygon.vertices)) continue;
                Step step;
                int open = 0, from = polygon.cycle.back();
                for (int to : polygon.cycle) {
                    if (!has(settled[from], to)) ++open, step = {&polygon, from, to};
                    from = to;
                }
                if (open != 1) continue;
                settled[step.from] |= 1u << step.to, settled[step.to] |= 1u << step.from;
                steps.push_back(step);
            }
        }
        std::vector<std::pair<Dyadic, Face*>> used;
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            Dyadic c = loop.flow[step->from][step->to];
            if (c.is_zero()) continue;
            used.push_back({c, step->face});
            int from = step->face->cycle.back();
            for (int to : step->face->cycle) loop.add(std::exchange(from, to), to, -c);
        }
        for (const auto& row : loop.flow)
            for (const Dyadic& c : row)
                if (!c.is_zero()) throw std::logic_error("a loop in a cone was not filled");
        return used;
    }

  public:
    explicit Polygons(const Fan& fan) : fan(fan), ring(fan.ring) {}

    // An orbit of edges or of polygons, numbered among its own kind. The vertices must be those of a canonical form.
    void add_orbit(const std::vector<Vec>& cycle) {
        std::vector<Vec> sorted = cycle;
        std::sort(sorted.begin(), sorted.end());
        by_canonical_form[sorted] = cycle.size() == 2 ? edge_orbits++ : orbits.size();
        if (cycle.size() == 2) return;
        orbits.push_back({cycle, {}});
        for (const Vec& v : cycle) orbits.back().barycentre = orbits.back().barycentre + ring.square(v);
    }

    // An interior Voronoi edge as a translate of its orbit's representative.
    Term edge_term(const Segment& s) const {
        CanonicalCell canonical = canonical_cell(ring, {s.from, s.to});
        bool forward = unsigned_vector(ring.apply(canonical.maps[0], s.from)) == canonical.vectors[0];
        return {s.coefficient.with_sign(forward ? 1 : -1), by_canonical_form.at(canonical.vectors),
                ring.inverse(canonical.maps[0])};
    }

    // A chain that bounds a loop of Voronoi edges in the face `position.face`.
    Chain fill_in_cone(const Position& position, const std::vector<Segment>& segments) {
        LocalChain loop;
        for (const Segment& s : segments) {
            int i = fan.vertex_index(position, s.from), j = fan.vertex_index(position, s.to);
            if (i < 0 || j < 0) throw std::logic_error("a path left its cone");
            loop.add(i, j, s.coefficient);
        }
        std::vector<std::pair<Dyadic, Face*>> best;
        bool found = false;
        for (int root = 0; root < MAX_VERTICES && !(found && best.size() < 2); ++root) {
            if (!has(position.face, root)) continue;
            auto used = peel(*position.cone, position.face, root, loop);
            if (!found || used.size() < best.size()) best = used, found = true;
        }
        Mat back = ring.inverse(position.g);
        Chain chain;
        for (auto& [c, face] : best) {
            identify(*face, *position.cone);
            chain.push_back({c.with_sign(face->sign), face->cell, ring.mul(back, face->g)});
        }
        return chain;
    }

    // Adds up the terms that name the same 2-cell.
    void collect(Chain& chain) const {
        std::vector<std::pair<Form, int>> keys;
        keys.reserve(chain.size());
        for (const Term& term : chain) keys.push_back({ring.apply(term.g, orbits[term.cell].barycentre), keys.size()});
        std::sort(keys.begin(), keys.end());
        Chain collected;
        for (size_t i = 0, j; i < keys.size(); i = j) {
            Term& sum = chain[keys[i].second];
            const auto& cycle = orbits[sum.cell].cycle;
            for (j = i + 1; j < keys.size() && keys[j].first == keys[i].first; ++j) {
                const Term& term = chain[keys[j].second];
                int sign = orientation(sum.cell, sum.g, ring.apply(term.g, cycle[0]), ring.apply(term.g, cycle[1]));
                sum.coefficient += term.coefficient.with_sign(sign);
            }
            if (!sum.coefficient.is_zero()) collected.push_back(std::move(sum));
        }
        chain = std::move(collected);
    }
};

}  // namespace sharbly
