// Sparse Gaussian elimination with unit pivots, over Z[1/2] or modulo a prime below 2^31.
#pragma once
#include <algorithm>
#include <cstdint>
#include <queue>
#include <vector>

#include "interpreter.hpp"

namespace sharbly {

struct Entry {
    int32_t column;
    int64_t value;
};
using Row = std::vector<Entry>;  // sorted by column

// The residue of least absolute value; with modulus 0, the value itself.
inline int64_t balanced(int64_t value, int64_t modulus) {
    if (!modulus) return value;
    value %= modulus;
    return value > modulus / 2 ? value - modulus : value < -(modulus / 2) ? value + modulus : value;
}

inline int64_t inverse_modulo(int64_t value, int64_t modulus) {
    int64_t result = 1;
    for (int64_t exponent = modulus - 2; exponent; exponent /= 2, value = balanced(value * value, modulus))
        if (exponent & 1) result = balanced(result * value, modulus);
    return result;
}

// Orders rows so that each has a pivot +-1 in a column that no later row uses; no entry changes.
// The search is breadth first, which keeps the solutions of the rows short. Rows with pivot -1
// in the result are the few that had to be set aside.
inline std::vector<std::pair<int32_t, int32_t>> peel(const std::vector<Row>& rows, int32_t columns) {
    std::vector<int32_t> uses(columns), sum_of_rows(columns);
    for (size_t i = 0; i < rows.size(); ++i)
        for (const Entry& entry : rows[i]) ++uses[entry.column], sum_of_rows[entry.column] ^= i;
    std::queue<int32_t> single;
    for (int32_t column = 0; column < columns; ++column)
        if (uses[column] == 1) single.push(column);

    std::vector<bool> done(rows.size());
    std::vector<std::pair<int32_t, int32_t>> order;
    auto take = [&](int32_t row, int32_t pivot) {
        done[row] = true;
        order.push_back({row, pivot});
        for (const Entry& entry : rows[row]) {
            sum_of_rows[entry.column] ^= row;
            if (--uses[entry.column] == 1) single.push(entry.column);
        }
    };
    for (size_t next = 0; order.size() < rows.size();) {
        if (single.empty()) {
            while (done[next]) ++next;
            take(next, -1);
            continue;
        }
        int32_t column = single.front(), row = sum_of_rows[column];
        single.pop();
        auto is_pivot = [&](const Entry& entry) { return entry.column == column && std::abs(entry.value) == 1; };
        if (uses[column] == 1 && std::any_of(rows[row].begin(), rows[row].end(), is_pivot)) take(row, column);
    }
    return order;
}

// Pivots in the shortest row first, and there in the column that fewest rows use.
class Eliminator {
    // Over the integers, entries stay below this; a row that would pass it is left for big integers.
    static constexpr int64_t ENTRY_LIMIT = int64_t(1) << 61;

    int64_t modulus;
    std::vector<std::vector<int32_t>> users;  // of each column; may list rows that no longer use it
    std::vector<int32_t> uses;
    std::priority_queue<std::pair<int64_t, int32_t>> waiting;  // (-weight, -row)
    std::vector<int64_t> weights, queued;
    size_t entries = 0;
    Row scratch;

    // Makes the row as small as units allow, and queues it. Large entries count against it.
    void tidy(int32_t i) {
        int64_t bits = 0, weight = 0;
        if (!modulus) {
            for (const Entry& entry : rows[i]) bits |= entry.value;
            if (bits && !(bits & 1))
                for (Entry& entry : rows[i]) entry.value >>= __builtin_ctzll(bits);
        }
        for (const Entry& entry : rows[i]) weight += modulus ? 1 : 64 - __builtin_clzll(std::abs(entry.value));
        weights[i] = weight;
        if (weight && weight < queued[i]) waiting.push({-(queued[i] = weight), -i});
    }

    // Clears a column of row i with a row that has 1 there. Returns false, changing nothing, on overflow.
    bool subtract(int32_t i, const Row& pivot_row, int32_t column) {
        Row& row = rows[i];
        auto at = std::lower_bound(row.begin(), row.end(), column, [](const Entry& e, int32_t c) { return e.column < c; });
        if (at == row.end() || at->column != column) return true;
        const int64_t factor = at->value;
        scratch.clear();
        auto old = row.begin();
        for (const Entry& entry : pivot_row) {
            while (old != row.end() && old->column < entry.column) scratch.push_back(*old++);
            int64_t product, value = old != row.end() && old->column == entry.column ? old++->value : 0;
            if (__builtin_mul_overflow(factor, entry.value, &product) || product > ENTRY_LIMIT || product < -ENTRY_LIMIT)
                return false;
            value -= product;
            if (std::abs(value) > (modulus ? modulus / 2 : ENTRY_LIMIT)) {
                if (!modulus) return false;
                value = balanced(value, modulus);
            }
            if (value) scratch.push_back({entry.column, value});
        }
        scratch.insert(scratch.end(), old, row.end());
        old = row.begin();
        for (const Entry& entry : scratch) {
            while (old != row.end() && old->column < entry.column) --uses[old++->column];
            if (old != row.end() && old->column == entry.column) ++old;
            else ++uses[entry.column], users[entry.column].push_back(i);
        }
        while (old != row.end()) --uses[old++->column];
        entries += scratch.size() - row.size();
        row.assign(scratch.begin(), scratch.end());
        if (row.empty()) row.shrink_to_fit();
        tidy(i);
        return true;
    }

    void drop(int32_t i) {
        for (const Entry& entry : rows[i]) --uses[entry.column];
        entries -= rows[i].size();
        rows[i] = Row(), weights[i] = 0;
    }

    // The rows that are not zero, sorted by a key.
    template <class Key>
    std::vector<std::pair<uint64_t, int32_t>> sorted_by(Key key) const {
        std::vector<std::pair<uint64_t, int32_t>> order;
        for (size_t i = 0; i < rows.size(); ++i)
            if (!rows[i].empty()) order.push_back({key(i), i});
        std::sort(order.begin(), order.end());
        return order;
    }

  public:
    std::vector<Row> rows;  // those that are left
    std::vector<std::pair<int32_t, Row>> pivots;

    Eliminator(std::vector<Row> given, int32_t columns, int64_t modulus)
        : modulus(modulus), users(columns), uses(columns), weights(given.size()), queued(given.size(), INT64_MAX),
          rows(std::move(given)) {
        for (size_t i = 0; i < rows.size(); ++i) {
            for (const Entry& entry : rows[i]) ++uses[entry.column], users[entry.column].push_back(i);
            entries += rows[i].size();
            tidy(i);
        }
    }

    // The number of entries in the rows that are left.
    size_t size() const { return entries; }

    // Drops rows that are equal to an earlier one, up to sign.
    void drop_duplicates() {
        const auto order = sorted_by([&](int32_t i) {
            uint64_t hash = 0;
            for (const Entry& entry : rows[i]) {
                hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15 + entry.column;
                hash = hash * 0xD1B54A32D192ED03 + (rows[i][0].value < 0 ? -entry.value : entry.value);
            }
            return hash;
        });
        for (size_t k = order.size(); k-- > 1;) {
            if (order[k].first != order[k - 1].first) continue;
            const Row &row = rows[order[k].second], &earlier = rows[order[k - 1].second];
            const int64_t sign = row[0].value == earlier[0].value ? 1 : -1;
            auto same = [&](const Entry& a, const Entry& b) { return a.column == b.column && a.value == sign * b.value; };
            if (std::equal(row.begin(), row.end(), earlier.begin(), earlier.end(), same)) drop(order[k].second);
        }
    }

    // Keeps about the `quota` shortest rows for each column. The span of the rows may shrink.
    void thin_out(int32_t quota) {
        std::vector<int32_t> kept(uses.size());
        for (auto [weight, i] : sorted_by([&](int32_t i) { return weights[i]; })) {
            auto fewer = [&](const Entry& a, const Entry& b) { return kept[a.column] < kept[b.column]; };
            int32_t& count = kept[std::min_element(rows[i].begin(), rows[i].end(), fewer)->column];
            if (count < quota) ++count;
            else drop(i);
        }
        for (auto& list : users) list.clear();
        for (size_t i = 0; i < rows.size(); ++i)
            for (const Entry& entry : rows[i]) users[entry.column].push_back(i);
    }

    // Takes up to `count` pivots, and returns whether there may be more.
    bool advance(size_t count) {
        for (count += pivots.size(); pivots.size() < count && !waiting.empty();) {
            int64_t weight = -waiting.top().first;
            int32_t i = -waiting.top().second;
            waiting.pop();
            if (weight != queued[i]) continue;
            queued[i] = INT64_MAX;
            if (weight != weights[i]) {
                tidy(i);
                continue;
            }
            const Entry* best = nullptr;
            for (const Entry& entry : rows[i])
                if ((modulus || std::abs(entry.value) == 1) && (!best || uses[entry.column] < uses[best->column]))
                    best = &entry;
            if (!best) continue;
            const int32_t column = best->column;
            const int64_t inverse = std::abs(best->value) == 1 ? best->value : inverse_modulo(best->value, modulus);
            for (Entry& entry : rows[i]) entry.value = balanced(entry.value * inverse, modulus);
            for (int32_t other : users[column]) {
                poll_interrupt();
                if (other != i && !subtract(other, rows[i], column)) return false;
            }
            users[column] = std::vector<int32_t>();
            pivots.push_back({column, rows[i]});
            drop(i);
        }
        return !waiting.empty();
    }
};

}  // namespace sharbly
