// The orbits of interior cells. A k-cell is a cone of dimension k + 1 whose vectors span F^2.
// An edge is oriented by the order of its two vertices, and a polygon by their cyclic order.
#pragma once
#include <set>

#include "catalogue.hpp"
#include "fan.hpp"

namespace sharbly {

template <int N>
struct Cell {
    SHARBLY_TYPES(N)
    // sign * g * (a representative)
    struct Translate {
        int cell, sign;
        Mat g;
    };
    int cone;   // the representative is a face of this top cone
    Mask face;
    int order;  // of the stabilizer, modulo the roots of unity
    std::vector<Translate> stabilizer;  // for k up to 3; signs for k up to 2
    std::vector<Translate> boundary;    // the interior facets, for k = 2 and 3
    std::vector<int> facet_orbits;      // the same without the matrices, for k up to 4
};

template <int N>
class Cells {
    SHARBLY_TYPES(N)
    using Cycle = std::vector<int>;

    const Fan<N>& fan;
    int current;  // the cells whose facets are being listed, and how many of them are done
    size_t done = 0;

    static std::vector<Vec> at(const TopCone<N>& cone, const Cycle& cycle) {
        std::vector<Vec> vertices;
        for (int i : cycle) vertices.push_back(cone.vertices[i]);
        return vertices;
    }

    int add(int k, int cone, Mask face, const Configuration<N>& configuration) {
        const int number = catalogues[k].add(configuration);
        const std::vector<Mat> maps = catalogues[k].patterns[number].maps_to(fan, configuration);
        cells[k].push_back({cone, face, int(maps.size())});
        const std::vector<Vec> cycle = k <= 2 ? vertices(k, number) : std::vector<Vec>{};
        for (size_t i = 0; k <= 3 && i < maps.size(); ++i)
            cells[k].back().stabilizer.push_back({number, k <= 2 ? orientation(cycle, maps[i], cycle[0], cycle[1]) : 1, maps[i]});
        return number;
    }

    // The facets of a cell. Up to k = 3 they come as cycles, oriented as its boundary is.
    std::vector<std::pair<Mask, Cycle>> oriented_facets(int k, const TopCone<N>& cone, Mask face) const {
        std::vector<std::pair<Mask, Cycle>> facets;
        if (k == 2) {
            const Cycle cycle = cone.cycle_of(face);
            for (size_t i = 0; i < cycle.size(); ++i) {
                const int from = cycle[i], to = cycle[(i + 1) % cycle.size()];
                facets.push_back({bit(from) | bit(to), {from, to}});
            }
            return facets;
        }
        for (Mask facet : cone.facets_of(face)) facets.push_back({facet, k == 3 ? cone.cycle_of(facet) : Cycle{}});
        std::set<std::pair<int, int>> sides;
        auto shares_side = [&](const Cycle& cycle, bool backwards) {
            for (size_t i = 0, j = cycle.size() - 1; i < cycle.size(); j = i++)
                if (sides.count(backwards ? std::pair(cycle[i], cycle[j]) : std::pair(cycle[j], cycle[i]))) return true;
            return false;
        };
        for (auto next = facets.begin(); k == 3 && next != facets.end(); ++next) {
            auto touches = [&](const auto& f) { return sides.empty() || shares_side(f.second, true) || shares_side(f.second, false); };
            std::iter_swap(next, std::find_if(next, facets.end(), touches));
            Cycle& cycle = next->second;
            if (shares_side(cycle, false)) std::reverse(cycle.begin(), cycle.end());
            for (size_t i = 0, j = cycle.size() - 1; i < cycle.size(); j = i++) sides.insert({cycle[j], cycle[i]});
        }
        return facets;
    }

    void list_facets(int k, Cell<N>& cell) {
        const TopCone<N>& cone = fan.cones[cell.cone];
        auto facets = oriented_facets(k, cone, cell.face);
        // Those near the origin make the better representatives.
        std::vector<std::pair<double, size_t>> order;
        for (size_t i = 0; i < facets.size(); ++i)
            if (const std::vector<Vec> own = cone.marked(facets[i].first); fan.spans_plane(own))
                order.push_back({fan.to_double(fan.evaluate(fan.trace_form, fan.barycentre(own))), i});
        std::sort(order.begin(), order.end());
        for (const auto& entry : order) {
            const auto& [facet, cycle] = facets[entry.second];
            const Configuration<N> configuration(fan, cone.marked(facet));
            const auto known = catalogues[k - 1].find(fan, configuration);
            const auto [number, g] = known ? *known : std::pair(add(k - 1, cell.cone, facet, configuration), fan.identity());
            if (k <= 4) cell.facet_orbits.push_back(number);
            if (k > 3) continue;
            const int sign = orientation(vertices(k - 1, number), g, cone.vertices[cycle[0]], cone.vertices[cycle[1]]);
            cell.boundary.push_back({number, sign, g});
        }
    }

  public:
    std::vector<std::vector<Cell<N>>> cells;  // by k
    std::vector<Catalogue<N>> catalogues;     // in the end, kept for edges and polygons

    explicit Cells(const Fan<N>& fan) : fan(fan), current(fan.dimension - 1), cells(fan.dimension), catalogues(fan.dimension) {}

    // Lists the facets of one more cell. Returns its k, or 0 once all are done.
    int advance() {
        const int top = fan.dimension - 1;
        if (const size_t next = cells[top].size(); next < fan.cones.size()) {
            add(top, next, fan.cones[next].whole(), {fan, fan.cones[next].vertices});
            return top;
        }
        if (done == cells[current].size()) {
            if (current > 2) catalogues[current] = {};
            --current, done = 0;
        }
        if (current < 2) return 0;
        list_facets(current, cells[current][done++]);
        return current;
    }

    // After the cells have been read from the cache.
    void rebuild_catalogues() {
        for (int k : {1, 2})
            for (const Cell<N>& cell : cells[k]) catalogues[k].add({fan, fan.cones.at(cell.cone).marked(cell.face)});
    }

    // The vertices of a representative; for an edge or a polygon, in the order that orients it.
    std::vector<Vec> vertices(int k, int number) const {
        const Cell<N>& cell = cells.at(k).at(number);
        const TopCone<N>& cone = fan.cones[cell.cone];
        return k <= 2 ? at(cone, cone.cycle_of(cell.face)) : cone.marked(cell.face);
    }

    // +1 or -1 as g * cycle runs through the consecutive unsigned vertices u, v in that order or not.
    int orientation(const std::vector<Vec>& cycle, const Mat& g, const Vec& u, const Vec& v) const {
        for (size_t i = 0; i < cycle.size(); ++i)
            if (fan.moved(g, cycle[i]) == u)
                return (cycle.size() == 2 ? i == 0 : fan.moved(g, cycle[(i + 1) % cycle.size()]) == v) ? 1 : -1;
        throw std::logic_error("a vertex is missing from its cell");
    }

    // An edge or a polygon of the fan, given by its unsigned vertices in order, as a translate of a representative.
    typename Cell<N>::Translate identify(const std::vector<Vec>& cycle) const {
        const int k = cycle.size() == 2 ? 1 : 2;
        const auto [number, g] = catalogues[k].find(fan, {fan, cycle}).value();
        return {number, orientation(vertices(k, number), g, cycle[0], cycle[1]), g};
    }
};

}  // namespace sharbly
