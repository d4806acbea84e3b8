// Recognising a set of vectors that spans F^2, up to roots of unity and automorphisms of the lattice.
#pragma once
#include <unordered_map>

#include "forms.hpp"

namespace sharbly {

// A set of unsigned vectors, with the sizes of its pairs.
template <int N>
struct Configuration {
    SHARBLY_TYPES(N)
    std::vector<Vec> vectors;
    std::vector<uint64_t> sizes, profiles;  // hashed: of each pair, and of all the pairs at each vector
    uint64_t profile = 0;
    int first = 0, second = 0;  // a pair of least non-zero size

    static uint64_t mixed(uint64_t x) {
        x = (x ^ x >> 31) * 0x9e3779b97f4a7c15 + 1;
        return (x ^ x >> 29) * 0xd1b54a32d192ed03;
    }

    Configuration(const Forms<N>& forms, std::vector<Vec> given) : vectors(std::move(given)) {
        const int count = vectors.size();
        sizes.resize(count * count), profiles.resize(count);
        Int least;
        for (int j = 0; j < count; ++j)
            for (int i = 0; i < j; ++i) {
                const Int size = forms.size(vectors[i], vectors[j]);
                const uint64_t hash = sizes[i * count + j] = sizes[j * count + i] = mixed(size.hash());
                profiles[i] += hash, profiles[j] += hash;
                if (!size.is_zero() && (least.is_zero() || size < least)) least = size, first = i, second = j;
            }
        if (least.is_zero()) throw std::invalid_argument("the vectors lie on one line");
        for (uint64_t own : profiles) profile += mixed(own);
    }
};

// What is kept of a configuration in order to find the maps from it to others.
template <int N>
struct Pattern {
    SHARBLY_TYPES(N)
    std::vector<Vec> vectors;
    std::array<Vec, 2> pair;
    std::array<uint64_t, 3> marks;

    explicit Pattern(const Configuration<N>& c)
        : vectors(c.vectors), pair{c.vectors[c.first], c.vectors[c.second]},
          marks{c.profiles[c.first], c.profiles[c.second], c.sizes[c.first * c.vectors.size() + c.second]} {}

    // The automorphisms, up to roots of unity, that take these vectors to the others; at most `limit` of them.
    std::vector<Mat> maps_to(const Forms<N>& forms, const Configuration<N>& other, size_t limit = -1) const {
        std::vector<Mat> maps;
        const size_t count = vectors.size();
        if (count != other.vectors.size()) return maps;
        const auto frame = forms.frame(pair[0], pair[1]);
        const Int size = forms.size(pair[0], pair[1]);
        for (size_t i = 0; i < count; ++i)
            for (size_t j = 0; other.profiles[i] == marks[0] && j < count; ++j) {
                if (other.profiles[j] != marks[1] || other.sizes[i * count + j] != marks[2]) continue;
                if (forms.size(other.vectors[i], other.vectors[j]) != size) continue;
                for (size_t turn = 0; turn < 2 * forms.roots.size(); ++turn, poll_interrupt()) {
                    const Vec y = forms.scale(forms.roots[turn / 2], other.vectors[j]);
                    const auto g = forms.checked_transport(frame, other.vectors[i], turn % 2 ? -y : y);
                    auto lands = [&](const Vec& v) {
                        return std::find(other.vectors.begin(), other.vectors.end(), forms.moved(*g, v)) != other.vectors.end();
                    };
                    if (g && std::all_of(vectors.begin(), vectors.end(), lands)) maps.push_back(*g);
                    if (maps.size() == limit) return maps;
                }
            }
        return maps;
    }
};

// One configuration from each of some orbits, numbered as they come.
template <int N>
class Catalogue {
    SHARBLY_TYPES(N)
    std::unordered_map<uint64_t, std::vector<int>> by_profile;

  public:
    std::vector<Pattern<N>> patterns;

    int add(const Configuration<N>& c) {
        patterns.emplace_back(c);
        by_profile[c.profile].push_back(patterns.size() - 1);
        return patterns.size() - 1;
    }

    // The number of the orbit, and a g that takes its representative to the configuration.
    std::optional<std::pair<int, Mat>> find(const Forms<N>& forms, const Configuration<N>& c) const {
        const auto bucket = by_profile.find(c.profile);
        if (bucket != by_profile.end())
            for (int number : bucket->second)
                for (const Mat& g : patterns[number].maps_to(forms, c, 1)) return {{number, g}};
        return {};
    }
};

}  // namespace sharbly
