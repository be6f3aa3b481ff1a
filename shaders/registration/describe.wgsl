// Describes the surface around each point by 32 bytes: for an inner and an outer shell of neighbours,
// histograms of four angles between the two normals and the line that joins them (as FPFH, Rusu et al.
// 2009). Only magnitudes enter, so normals may point either way. Square roots of the shares are stored,
// whose Euclidean distance is Hellinger's.

// import common/list
// import registration/tree

struct Description {
    count: u32,
    leaf_level: u32,
    radius: f32,
    // Whether axes are the directions of a 2D scan's lines.
    lines: u32,
}

struct Feature {
    position: vec4f,
    normal: vec4f,
    inner: vec4u,
    outer: vec4u,
}

@group(0) @binding(1) var<uniform> description: Description;
@group(0) @binding(2) var points: texture_2d<f32>;
@group(0) @binding(3) var axes: texture_2d<f32>;
@group(0) @binding(4) var<storage, read_write> features: array<Feature>;

var<private> centre: vec3f;
var<private> normal: vec3f;
var<private> inner: mat4x4f;
var<private> outer: mat4x4f;

fn normal_of(index: u32) -> vec3f {
    let axis = item(axes, index).xyz;
    let across = select(axis, vec3f(-axis.y, axis.x, 0), description.lines != 0);
    return across * inverseSqrt(max(dot(across, across), 1e-30));
}

// A value from 0 to 1, shared between the two nearest of four bins.
fn bins(value: f32) -> vec4f {
    return max(1 - abs(3 * min(abs(value), 1) - vec4f(0, 1, 2, 3)), vec4f(0));
}

fn add(squared_distance: f32, index: u32) {
    if squared_distance < bound && squared_distance > 0 {
        let neighbour = item(points, index);
        let other = normal_of(index);
        let distance = sqrt(squared_distance);
        let line = (neighbour.xyz - centre) / distance;
        let turn = cross(normal, other);
        let angles = mat4x4f(bins(dot(normal, line)), bins(length(turn)), bins(dot(other, line)), bins(dot(turn, line)));
        let outwards = clamp(2 * distance / description.radius - 0.8, 0, 1);
        inner += angles * (1 - outwards);
        outer += angles * outwards;
    }
}

fn visit(distances: vec4f, first: u32) {
    add(distances.x, first);
    add(distances.y, first + 1);
    add(distances.z, first + 2);
    add(distances.w, first + 3);
}

fn packed(shares: mat4x4f) -> vec4u {
    return vec4u(pack4x8unorm(sqrt(shares[0])), pack4x8unorm(sqrt(shares[1])), pack4x8unorm(sqrt(shares[2])), pack4x8unorm(sqrt(shares[3])));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= description.count {
        return;
    }
    centre = item(points, id.x).xyz;
    normal = normal_of(id.x);
    bound = description.radius * description.radius;
    search(centre, description.leaf_level);
    let neighbours = dot(inner[0] + outer[0], vec4f(1));
    let share = 1 / max(neighbours, 1);
    features[id.x] = Feature(vec4f(centre, neighbours), vec4f(normal, 0), packed(inner * share), packed(outer * share));
}
