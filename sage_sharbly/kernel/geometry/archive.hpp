// The fan and its cells as one list of integers, for the disk cache. The same code writes and reads.
#pragma once
#include "binding.hpp"
#include "cells.hpp"

namespace sharbly {

template <int N>
struct Archive {
    Packed data;
    bool is_reading;

    template <class T>
    void item(T& x) { is_reading ? data.take(x) : data.put(x); }
    void item(int& x) {
        Int own = x;
        item(own), x = own.small_value();
    }
    void item(Mask<N>& mask) {
        Mask<N> result = 0;
        for (size_t shift = 0; shift < 8 * sizeof mask; shift += 32) {
            int part = mask >> shift;
            item(part), result |= Mask<N>(uint32_t(part)) << shift;
        }
        mask = result;
    }
    template <class T>
    void item(std::vector<T>& items) {
        int size = items.size();
        item(size);
        if (is_reading && size_t(size) > data.words.size()) throw std::invalid_argument("the stored fan is damaged");
        items.resize(size);
        for (T& x : items) item(x);
    }
    void item(typename TopCone<N>::Facet& x) { item(x.vertices), item(x.normal), item(x.neighbour), item(x.across); }
    void item(TopCone<N>& x) {
        item(x.vertices), item(x.perfect_form), item(x.minimum), item(x.facets);
        if (is_reading) x.finish();
    }
    void item(typename Cell<N>::Translate& x) { item(x.cell), item(x.sign), item(x.g); }
    void item(Cell<N>& x) { item(x.cone), item(x.face), item(x.order), item(x.stabilizer), item(x.boundary), item(x.facet_orbits); }
};

}  // namespace sharbly
