// Chains of cells, and the filling of a loop that lies in a single cone.
#pragma once
#include "cells.hpp"
#include "shelling.hpp"

namespace sharbly {

// coefficient * g * (the representative of an orbit of cells)
template <int N>
struct Term {
    Fraction coefficient;
    int cell;
    Mat<N> g;
};
template <int N> using Chain = std::vector<Term<N>>;

template <int N>
class Polygons {
    SHARBLY_TYPES(N)
    using Cycle = std::vector<int>;
    // Only a few vertices are tried as the root of the tree, for the shortest filling.
    static constexpr int MAX_ROOTS = 12;

    const Fan<N>& fan;
    const Cells<N>& cells;
    std::vector<std::vector<Vec>> representatives;  // found on first use
    std::map<std::pair<const TopCone<N>*, Mask>, typename Cell<N>::Translate> identified;

    const std::vector<Vec>& representative(int cell) {
        if (representatives[cell].empty()) representatives[cell] = cells.vertices(2, cell);
        return representatives[cell];
    }

    static std::vector<Cycle> polygons_in(const TopCone<N>& cone, Mask face) {
        std::set<Mask> found;
        for (Mask corners = face; corners; corners &= corners - 1) {
            const int i = first_of(corners);
            const Mask later = cone.neighbours[i] & corners;
            for (Mask js = later; js; js &= js - 1)
                for (Mask ks = js & (js - 1); ks; ks &= ks - 1, poll_interrupt()) {
                    const Mask polygon = cone.closure(bit(i) | bit(first_of(js)) | bit(first_of(ks)));
                    // In a face of higher dimension every vertex has three neighbours or more.
                    if (count_of(cone.neighbours[i] & polygon) == 2) found.insert(polygon);
                }
        }
        std::vector<Cycle> cycles;
        for (Mask polygon : found) cycles.push_back(cone.cycle_of(polygon));
        return cycles;
    }

    // Marks a spanning tree in which every vertex steps down a generic linear function that is least
    // at the root. The edges down from a vertex are linked by 2-faces below it, so peeling cannot stick.
    std::vector<Mask> descending_tree(const TopCone<N>& cone, Mask face, int root) const {
        Point function;
        for (const auto& facet : cone.facets)
            if (has(facet.vertices, root)) function = function + facet.normal;
        std::vector<Point> points(cone.vertices.size());
        std::vector<Value> heights(points.size());
        for (size_t i = 0; i < points.size(); ++i)
            if (has(face, i)) points[i] = fan.square(cone.vertices[i]), heights[i] = fan.evaluate(function, points[i]);
        auto is_below = [&](int i, int j) {
            if (heights[i] != heights[j]) return fan.is_less(heights[i], heights[j]);
            const auto [own, other] = std::mismatch(points[i].begin(), points[i].end(), points[j].begin());
            return fan.is_less(*own, *other);
        };
        std::vector<Mask> tree(points.size());
        for (Mask left = face; left; left &= left - 1) {
            const int i = first_of(left);
            int lowest = i;
            for (Mask js = cone.neighbours[i] & face; js; js &= js - 1)
                if (is_below(first_of(js), lowest)) lowest = first_of(js);
            tree[i] |= bit(lowest), tree[lowest] |= bit(i);
        }
        return tree;
    }

    using Used = std::vector<std::pair<Fraction, const Cycle*>>;
    static Used peel(const std::vector<Cycle>& polygons, std::vector<Mask> settled, LocalChain loop) {
        struct Step {
            const Cycle* polygon;
            int from, to;
        };
        std::vector<Step> steps;
        for (size_t before = -1; before != steps.size(); poll_interrupt()) {
            before = steps.size();
            for (const Cycle& polygon : polygons) {
                Step step = {};
                int open = 0, from = polygon.back();
                for (int to : polygon) {
                    if (!has(settled[from], to)) ++open, step = {&polygon, from, to};
                    from = to;
                }
                if (open != 1) continue;
                settled[step.from] |= bit(step.to), settled[step.to] |= bit(step.from);
                steps.push_back(step);
            }
        }
        Used used;
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            const Fraction c = loop.flow(step->from, step->to);
            if (c.is_zero()) continue;
            used.push_back({c, step->polygon});
            int from = step->polygon->back();
            for (int to : *step->polygon) loop.add(std::exchange(from, to), to, -c);
        }
        if (!loop.flows.empty()) throw std::logic_error("a loop in a cone was not filled");
        return used;
    }

  public:
    Polygons(const Fan<N>& fan, const Cells<N>& cells) : fan(fan), cells(cells), representatives(cells.cells[2].size()) {}

    // A chain that bounds a loop of Voronoi edges in the face `position.face`.
    Chain<N> fill_in_cone(const Position<N>& position, const std::vector<Segment<N>>& segments) {
        const TopCone<N>& cone = *position.cone;
        LocalChain loop;
        for (const Segment<N>& s : segments) {
            int i = fan.vertex_index(position, s.from), j = fan.vertex_index(position, s.to);
            if (i < 0 || j < 0) throw std::logic_error("a path left its cone");
            loop.add(i, j, s.coefficient);
        }
        // The vertices of the loop come first.
        std::vector<int> roots;
        Mask touched = 0;
        for (const auto& [ends, c] : loop.flows) touched |= bit(ends.first) | bit(ends.second);
        for (Mask part : {touched, position.face & ~touched})
            for (; part && roots.size() < MAX_ROOTS; part &= part - 1) roots.push_back(first_of(part));
        const std::vector<Cycle> polygons = polygons_in(cone, position.face);
        std::optional<Used> best;
        for (int root : roots) {
            Used used = peel(polygons, descending_tree(cone, position.face, root), loop);
            if (!best || used.size() < best->size()) best = std::move(used);
            if (best->size() < 2) break;
        }
        const Mat back = fan.inverse(position.g);
        Chain<N> chain;
        for (const auto& [c, cycle] : *best) {
            Mask polygon = 0;
            std::vector<Vec> corners;
            for (int i : *cycle) polygon |= bit(i), corners.push_back(cone.vertices[i]);
            auto known = identified.find({&cone, polygon});
            if (known == identified.end()) known = identified.insert({{&cone, polygon}, cells.identify(corners)}).first;
            chain.push_back({c.with_sign(known->second.sign), known->second.cell, fan.mul(back, known->second.g)});
        }
        return chain;
    }

    // Adds up the terms that name the same 2-cell.
    SHARBLY_APART void collect(Chain<N>& chain) {
        std::vector<std::pair<int, int>> order;
        for (const Term<N>& term : chain) order.push_back({term.cell, order.size()});
        std::sort(order.begin(), order.end());
        std::vector<std::pair<Point, int>> keys;
        Chain<N> collected;
        for (size_t start = 0, end; start < order.size(); start = end) {
            for (end = start + 1; end < order.size() && order[end].first == order[start].first;) ++end;
            if (end == start + 1) {
                collected.push_back(std::move(chain[order[start].second]));
                continue;
            }
            const std::vector<Vec>& cycle = representative(order[start].first);
            keys.clear();
            for (size_t i = start; i < end; ++i) {
                keys.push_back({{}, order[i].second});
                for (const Vec& v : cycle) fan.add_square(fan.apply(chain[order[i].second].g, v), keys.back().first);
            }
            std::sort(keys.begin(), keys.end());
            for (size_t i = 0, j; i < keys.size(); i = j) {
                Term<N>& sum = chain[keys[i].second];
                for (j = i + 1; j < keys.size() && keys[j].first == keys[i].first; ++j) {
                    const Term<N>& term = chain[keys[j].second];
                    const int sign = cells.orientation(cycle, sum.g, fan.moved(term.g, cycle[0]), fan.moved(term.g, cycle[1]));
                    sum.coefficient += term.coefficient.with_sign(sign);
                }
                if (!sum.coefficient.is_zero()) collected.push_back(std::move(sum));
            }
        }
        chain = std::move(collected);
    }
};

}  // namespace sharbly
