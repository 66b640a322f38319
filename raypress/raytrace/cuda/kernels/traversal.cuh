// One ray through the tree. The records are packed by records.py.
#include "vectors.cuh"

constexpr float UNLIMITED = 1e30f;

struct Box {
    Vector low, high;
};

// A child is the index of a node, or for a leaf ~(first triangle << LEAF_BITS | triangles).
struct alignas(16) Node {
    Box left_box, right_box;
    int left, right, unused[2];
};

struct alignas(16) Triangle {
    Vector a, b, c, normal;
};

struct Tree {
    const Node* nodes;
    const Triangle* triangles;
};

struct Hit {
    int triangle;  // or ESCAPED
    float distance, u, v;
    int nodes_visited, triangles_tested;  // compiled away unless they are read
};

// A ray as the slab test needs it.
struct Slabs {
    Vector inverse, offset;
};

// A ray as the triangle test needs it: axes in which it starts at zero and runs along z.
struct Frame {
    Vector origin, x, y, z;
};

__device__ __forceinline__ float finite_inverse(float x) { return 1.0f / (fabsf(x) < 1e-18f ? 1e-18f : x); }

__device__ __forceinline__ Slabs slabs_of(Vector origin, Vector heading) {
    const Vector inverse = {finite_inverse(heading.x), finite_inverse(heading.y), finite_inverse(heading.z)};
    return {inverse, {-origin.x * inverse.x, -origin.y * inverse.y, -origin.z * inverse.z}};
}

__device__ __forceinline__ Frame frame_of(Vector origin, Vector d) {
    const Vector depth = d * (1.0f / dot(d, d));
    if (fabsf(d.x) > fabsf(d.y) && fabsf(d.x) > fabsf(d.z))
        return {origin, {-d.y / d.x, 1.0f, 0.0f}, {-d.z / d.x, 0.0f, 1.0f}, depth};
    if (fabsf(d.y) > fabsf(d.z)) return {origin, {1.0f, -d.x / d.y, 0.0f}, {0.0f, -d.z / d.y, 1.0f}, depth};
    return {origin, {1.0f, 0.0f, -d.x / d.z}, {0.0f, 1.0f, -d.y / d.z}, depth};
}

// Rounding must not hide a triangle. The boxes' padding covers it nearby, and the slack from afar (Ize 2013).
__device__ __forceinline__ bool enters(const Slabs& ray, const Box& box, float reach, float& entry) {
    const float x0 = fmaf(box.low.x, ray.inverse.x, ray.offset.x), x1 = fmaf(box.high.x, ray.inverse.x, ray.offset.x);
    const float y0 = fmaf(box.low.y, ray.inverse.y, ray.offset.y), y1 = fmaf(box.high.y, ray.inverse.y, ray.offset.y);
    const float z0 = fmaf(box.low.z, ray.inverse.z, ray.offset.z), z1 = fmaf(box.high.z, ray.inverse.z, ray.offset.z);
    entry = fmaxf(fmaxf(fminf(x0, x1), fminf(y0, y1)), fmaxf(fminf(z0, z1), 0.0f));
    return entry <= 1.000001f * fminf(fminf(fmaxf(x0, x1), fmaxf(y0, y1)), fminf(fmaxf(z0, z1), reach));
}

__device__ __forceinline__ Vector in_frame(const Frame& frame, Vector point) {
    const Vector offset = point - frame.origin;
    return {dot(offset, frame.x), dot(offset, frame.y), dot(offset, frame.z)};
}

// Kahan's determinant is right to two roundings, so its sign is exact and slivers keep their depth.
__device__ __forceinline__ float edge_function(Vector a, Vector b) {
    const float product = a.y * b.x;
    return fmaf(a.x, b.y, -product) + fmaf(-a.y, b.x, product);
}

// Watertight, after Woop, Benthin and Wald 2013: triangles that share a corner round it alike, and a ray on an
// edge meets both. Shortens `hit` if the triangle lies within it.
__device__ __forceinline__ bool meets(const Frame& ray, const Triangle triangle, Hit& hit) {
    const Vector a = in_frame(ray, triangle.a), b = in_frame(ray, triangle.b), c = in_frame(ray, triangle.c);
    const Vector weights = {edge_function(b, c), edge_function(c, a), edge_function(a, b)};
    const float least = fminf(fminf(weights.x, weights.y), weights.z);
    const float most = fmaxf(fmaxf(weights.x, weights.y), weights.z);
    const float sum = weights.x + weights.y + weights.z;
    if ((least < 0.0f && most > 0.0f) || sum == 0.0f) return false;
    const Vector shares = weights * (1.0f / sum);
    const float distance = dot(shares, Vector{a.z, b.z, c.z});
    if (!(distance >= 0.0f && distance <= hit.distance)) return false;
    hit.distance = distance;
    hit.u = shares.y;
    hit.v = shares.z;
    return true;
}

enum Wanted { ANY_HIT, FIRST_HIT };

// Nodes and leaves have a loop each, so that the lanes of a warp test triangles together (Aila and Laine 2009).
template <Wanted wanted>
__device__ __forceinline__ Hit cast(const Tree& tree, Vector origin, Vector heading, float reach) {
    constexpr int FINISHED = ~0;  // a leaf of no triangles
    const Slabs slabs = slabs_of(origin, heading);
    const Frame frame = frame_of(origin, heading);
    Hit hit = {ESCAPED, reach, 0.0f, 0.0f, 0, 0};
    // A level adds at most one entry, and records.py refuses a deeper tree.
    int stack[MAX_DEPTH + 1], pending = 1, next = 0;
    stack[0] = FINISHED;
    while (true) {
        while (next >= 0) {
            const Node node = tree.nodes[next];
            ++hit.nodes_visited;
            float left_entry, right_entry;
            const bool left = enters(slabs, node.left_box, hit.distance, left_entry);
            const bool right = enters(slabs, node.right_box, hit.distance, right_entry);
            if (left && right) {
                const bool left_first = left_entry <= right_entry;
                stack[pending++] = left_first ? node.right : node.left;
                next = left_first ? node.left : node.right;
            } else if (left || right) {
                next = left ? node.left : node.right;
            } else {
                next = stack[--pending];
            }
        }
        if (next == FINISHED) return hit;
        const int first = ~next >> LEAF_BITS, stop = first + (~next & ((1 << LEAF_BITS) - 1));
        for (int index = first; index < stop; ++index) {
            ++hit.triangles_tested;
            if (meets(frame, tree.triangles[index], hit)) {
                hit.triangle = index;
                if (wanted == ANY_HIT) return hit;
            }
        }
        next = stack[--pending];
    }
}

__device__ __forceinline__ bool is_blocked(const Tree& tree, Vector origin, Vector heading, float reach) {
    return cast<ANY_HIT>(tree, origin, heading, reach).triangle != ESCAPED;
}
