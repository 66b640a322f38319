// What lies under a hit, and what it does with light. The records are packed by records.py.
#include "vectors.cuh"

template <class Real>
struct alignas(16) Optics {
    Real specular[2], diffuse[2], absorbed[2], converted;
    int node;
};

template <class Real>
struct alignas(16) Site {
    Vector3<Real> position, normal;
    Real area;
    int patch;
};

// A face's cells: see raytrace/cells.py.
struct alignas(16) Grid {
    float foot;
    int first, columns, rows;
};

struct Surface {
    const int* faces;  // of the tree's triangles
    const Grid* grids;
    const int* patch_of_side;
    const Optics<float>* optics;
};

template <class Real>
struct Light {
    Real visible, heat, infrared;  // heat came in as visible light, and counts for that band
};

template <class Real>
__device__ __forceinline__ Light<Real> operator*(Light<Real> light, Real factor) {
    return {light.visible * factor, light.heat * factor, light.infrared * factor};
}

template <class Real>
__device__ __forceinline__ Real of_band(Light<Real> light, int band) {
    return band ? light.infrared : light.visible + light.heat;
}

__device__ __forceinline__ float brightness(Light<float> light) { return fmaxf(of_band(light, 0), of_band(light, 1)); }

template <class Real>
__device__ __forceinline__ Light<Real> filtered(Light<Real> light, const Real (&shares)[2]) {
    return {light.visible * shares[0], light.heat * shares[1], light.infrared * shares[1]};
}

template <class Real>
__device__ __forceinline__ Light<Real> diffused(Light<Real> light, const Optics<Real>& optics) {
    Light<Real> leaving = filtered(light, optics.diffuse);
    leaving.heat += light.visible * optics.converted;
    return leaving;
}

__device__ __forceinline__ int bin_of(float share, int bins) {
    return min(int(fminf(fmaxf(share, 0.0f), 1.0f) * float(bins)), bins - 1);
}

__device__ __forceinline__ int cell_at(const Grid grid, float u, float v) {
    const float x = u + grid.foot * v;
    const float height = x < grid.foot ? x / grid.foot : (1.0f - x) / (1.0f - grid.foot);
    const float a = x < grid.foot ? x * height : 1.0f - (1.0f - x) * height;
    return grid.first + bin_of(v / fmaxf(height, 1e-9f), grid.rows) * grid.columns + bin_of(a, grid.columns);
}
