// The facets of a cone from its rays, by the double description method.
#pragma once
#include "forms.hpp"

namespace sharbly {

// The linear functions that are non-negative on some points.
template <int N>
struct DualCone {
    SHARBLY_TYPES(N)
    struct Ray {
        Mask vertices;  // the points at which it vanishes
        Point normal;
    };
    std::vector<Point> lines;  // a basis of the functions that vanish on all the points
    std::vector<Ray> rays;     // once there are no lines, the facets of the cone on the points

    DualCone(const Forms<N>& forms, const std::vector<Point>& points) : lines(forms.dimension) {
        for (int i = 0; i < forms.dimension; ++i) lines[i][i] = forms.rational(1);
        for (size_t i = 0; i < points.size(); ++i, poll_interrupt())
            if (!cut_line(forms, points[i], i)) cut_rays(forms, points[i], i);
    }

  private:
    bool cut_line(const Forms<N>& forms, const Point& point, int number) {
        auto meets = [&](const Point& line) { return !is_zero(forms.evaluate(line, point)); };
        auto found = std::find_if(lines.begin(), lines.end(), meets);
        if (found == lines.end()) return false;
        const Point pivot = forms.sign_of(forms.evaluate(*found, point)) > 0 ? *found : -*found;
        const Value height = forms.evaluate(pivot, point);
        lines.erase(found);
        auto clear = [&](Point& function) {
            const Value value = forms.evaluate(function, point);
            if (!is_zero(value)) function = forms.normalised(forms.combination(height, function, -value, pivot));
        };
        for (Point& line : lines) clear(line);
        for (Ray& ray : rays) clear(ray.normal), ray.vertices |= bit(number);
        rays.push_back({bit(number) - 1, pivot});
        return true;
    }

    void cut_rays(const Forms<N>& forms, const Point& point, int number) {
        std::vector<Value> values;
        std::vector<int> signs;
        std::vector<Ray> kept;
        for (const Ray& ray : rays) {
            values.push_back(forms.evaluate(ray.normal, point));
            signs.push_back(forms.sign_of(values.back()));
            if (signs.back() >= 0) kept.push_back({ray.vertices | (signs.back() ? 0 : bit(number)), ray.normal});
        }
        const int least_shared = forms.dimension - lines.size() - 2;
        for (size_t i = 0; i < rays.size(); ++i)
            for (size_t j = 0; signs[i] > 0 && j < rays.size(); ++j) {
                const Mask shared = rays[i].vertices & rays[j].vertices;
                if (signs[j] >= 0 || count_of(shared) < least_shared) continue;
                poll_interrupt();
                auto is_between = [&](const Ray& ray) { return includes(ray.vertices, shared); };
                if (std::count_if(rays.begin(), rays.end(), is_between) > 2) continue;
                const Point normal = forms.combination(values[i], rays[j].normal, -values[j], rays[i].normal);
                kept.push_back({shared | bit(number), forms.normalised(normal)});
            }
        rays = std::move(kept);
    }
};

}  // namespace sharbly
