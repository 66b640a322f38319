// Counter-based random numbers and cosine-weighted directions, as in raytrace/vectors.py.
#include "vectors.cuh"

using Seed = unsigned long long;

// A fraction of one in 32 bits: sums wrap around, as a lattice needs.
using Fraction = unsigned int;
constexpr Fraction GOLDEN = 0x9E3779B9u;

// SplitMix64's finaliser.
__device__ __forceinline__ Seed mixed(Seed seed, Seed index, Seed draw) {
    Seed z = seed + index * 0x9E3779B97F4A7C15ull + draw * 0xD1B54A32D192ED03ull;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBull;
    return z ^ (z >> 31);
}

__device__ __forceinline__ Fraction uniform(Seed seed, Seed index, Seed draw) {
    return Fraction(mixed(seed, index, draw) >> 32);
}

// In [0, 1): only the bits that a float holds exactly are kept.
__device__ __forceinline__ float to_float(Fraction fraction) { return float(fraction >> 8) * (1.0f / 16777216.0f); }

// The direction at `turn` about the normal in ring `ring` of `rings`, which each take as much of the light.
__device__ __forceinline__ Vector cosine_weighted(Vector normal, Fraction turn, Fraction across, int ring, int rings) {
    const float sine = sqrtf((float(ring) + to_float(across)) / float(rings));
    const float cosine = sqrtf((float(rings - ring) - to_float(across)) / float(rings));
    float turn_sine, turn_cosine;
    sincospif(2.0f * to_float(turn), &turn_sine, &turn_cosine);
    // A tangent frame without a singular direction: Duff et al. 2017.
    const float x = normal.x, y = normal.y, sign = normal.z >= 0.0f ? 1.0f : -1.0f, a = -1.0f / (sign + normal.z);
    const Vector first = {1.0f + sign * x * x * a, sign * x * y * a, -sign * x};
    const Vector second = {x * y * a, sign + y * y * a, -y};
    return normal * cosine + first * (sine * turn_cosine) + second * (sine * turn_sine);
}

// One of a point's directions. Together they form a randomly shifted golden lattice.
__device__ __forceinline__ Vector lambertian(Vector normal, Seed seed, Seed point, int ray, int rays) {
    const Fraction turn = Fraction(ray) * GOLDEN + uniform(seed, point, 1);
    return cosine_weighted(normal, turn, uniform(seed, point, 0), ray, rays);
}
