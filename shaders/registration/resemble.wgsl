// Finds, for each query, the most similar of the other cloud's descriptors. One invocation takes two
// queries through all of them, so that each load serves both. The first of equals wins.

// import common/list

struct Descriptor {
    inner: vec4u,
    outer: vec4u,
}

// How many pairs of queries there are, and how many candidates.
@group(0) @binding(0) var<uniform> counts: vec4u;
@group(0) @binding(1) var<storage> queries: array<Descriptor>;
// Two texels each, in a list.
@group(0) @binding(2) var candidates: texture_2d<u32>;
@group(0) @binding(3) var<storage, read_write> likest: array<vec2u>;

fn unpacked(words: vec4u) -> mat4x4f {
    let bytes = vec4i(words);
    return mat4x4f(vec4f(bytes & vec4i(255)), vec4f((bytes >> vec4u(8)) & vec4i(255)), vec4f((bytes >> vec4u(16)) & vec4i(255)), vec4f(vec4i(words >> vec4u(24))));
}

fn squared(m: mat4x4f) -> f32 {
    return dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2]) + dot(m[3], m[3]);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counts.x {
        return;
    }
    let first_inner = unpacked(queries[2 * id.x].inner);
    let first_outer = unpacked(queries[2 * id.x].outer);
    let second_inner = unpacked(queries[2 * id.x + 1].inner);
    let second_outer = unpacked(queries[2 * id.x + 1].outer);
    var least = vec2f(3e38);
    var found = vec2u();
    for (var candidate = 0u; candidate < counts.y; candidate++) {
        let inner = unpacked(textureLoad(candidates, texel_of(2 * candidate), 0));
        let outer = unpacked(textureLoad(candidates, texel_of(2 * candidate + 1), 0));
        let gaps = vec2f(
            squared(inner - first_inner) + squared(outer - first_outer),
            squared(inner - second_inner) + squared(outer - second_outer),
        );
        found = select(found, vec2u(candidate), gaps < least);
        least = min(least, gaps);
    }
    likest[id.x] = found;
}
