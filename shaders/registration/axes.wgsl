// The normal of the surface, or the direction of the line, through each point's nearest
// neighbours. One invocation handles one sample. It writes the axis, scaled by how well the
// neighbours fit that shape, and in w the variance of the axis's angle.

// import common/list
// import registration/tree

struct Estimation {
    // The samples are every `stride`th point.
    first_sample: u32,
    samples: u32,
    stride: u32,
    leaf_level: u32,
    lines: u32,
    has_given_axes: u32,
}

@group(0) @binding(1) var<uniform> estimation: Estimation;
@group(0) @binding(2) var points: texture_2d<f32>;
@group(0) @binding(3) var given_axes: texture_2d<f32>;
@group(0) @binding(4) var axes: texture_storage_2d<rgba32float, write>;

const IDENTITY = mat3x3f(1, 0, 0, 0, 1, 0, 0, 0, 1);

// A neighbour is one word: the leading bits of its squared distance, over its index plus one. So a list
// is kept in order by `min` and `max` alone.
const VACANT = 0xfe000000u;
const UNUSED = 0u;

// The twelve nearest so far, in rising order.
var<private> near: vec4u;
var<private> middle: vec4u;
var<private> far: vec4u;

// The point's own two leaves, which are looked at first, so that the search starts with a close bound.
var<private> home: u32;

fn index_bits() -> u32 {
    return (16u << (2 * estimation.leaf_level)) - 1;
}

fn insert(neighbour: u32) {
    far = min(far, max(vec4u(middle.w, far.xyz), vec4u(neighbour)));
    middle = min(middle, max(vec4u(near.w, middle.xyz), vec4u(neighbour)));
    near = min(near, max(vec4u(UNUSED, near.xyz), vec4u(neighbour)));
}

fn consider(distances: vec4f, first: u32) {
    let words = ((bitcast<vec4u>(distances) << vec4u(1)) & vec4u(~index_bits())) | (first + 1 + SLOTS);
    let four = select(words, vec4u(VACANT), distances > vec4f(1e30));
    insert(four.x);
    insert(four.y);
    insert(four.z);
    insert(four.w);
    bound = min(bitcast<f32>((far.w & ~index_bits()) >> 1), 1e30);
}

fn visit(distances: vec4f, first: u32) {
    consider(select(distances, vec4f(NEVER), first / 16 == home), first);
}

fn find_neighbours(point: vec3f, index: u32) {
    home = index / 16;
    for (var leaf = 2 * home; leaf < 2 * home + 2; leaf++) {
        let node = load_node(estimation.leaf_level, leaf);
        consider(squared_distances(point, node.a, node.a), 8 * leaf);
        consider(squared_distances(point, node.b, node.b), 8 * leaf + 4);
    }
    search(point, estimation.leaf_level);
}

struct Scatter {
    count: f32,
    weight: f32,
    sum: vec3f,
    products: mat3x3f,
}

fn outer(v: vec3f) -> mat3x3f {
    return mat3x3f(v * v.x, v * v.y, v * v.z);
}

fn add_neighbour(scatter: ptr<function, Scatter>, origin: vec3f, word: u32) {
    let place = word & index_bits();
    let present = f32(place != 0);
    let neighbour = item(points, max(place, 1) - 1);
    let offset = neighbour.xyz - origin;
    let weight = present * neighbour.w;
    (*scatter).count += present;
    (*scatter).weight += weight;
    (*scatter).sum += weight * offset;
    (*scatter).products += weight * outer(offset);
}

fn add_four(scatter: ptr<function, Scatter>, origin: vec3f, four: vec4u) {
    add_neighbour(scatter, origin, four.x);
    add_neighbour(scatter, origin, four.y);
    add_neighbour(scatter, origin, four.z);
    add_neighbour(scatter, origin, four.w);
}

fn with_unit_trace(m: mat3x3f) -> mat3x3f {
    return m * (1 / max(m[0].x + m[1].y + m[2].z, 1e-30));
}

// Of a positive definite matrix: its 256th power has that vector in every column.
fn dominant_eigenvector(matrix: mat3x3f) -> vec3f {
    var m = with_unit_trace(matrix);
    for (var i = 0; i < 4; i++) {
        m = m * m;
        m = with_unit_trace(m * m);
    }
    let first_or_second = select(m[0], m[1], m[1].y > m[0].x);
    return normalize(select(first_or_second, m[2], m[2].z > max(m[0].x, m[1].y)));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if estimation.first_sample + id.x >= estimation.samples {
        return;
    }
    let index = (estimation.first_sample + id.x) * estimation.stride;
    let point = item(points, index).xyz;
    let lines = estimation.lines != 0;
    // A line takes six neighbours, which reach about as far as a plane's twelve.
    near = vec4u(select(VACANT, UNUSED, lines));
    middle = vec4u(near.xy, VACANT, VACANT);
    far = vec4u(VACANT);
    find_neighbours(point, index);

    var scatter = Scatter();
    add_four(&scatter, point, near);
    add_four(&scatter, point, middle);
    add_four(&scatter, point, far);
    let mean = scatter.sum / scatter.weight;
    let covariance = with_unit_trace(scatter.products * (1 / scatter.weight) - outer(mean));

    // The adjugate has the same eigenvectors in reverse order. The ridge keeps it from vanishing.
    let c = covariance + IDENTITY * 1e-4;
    let direction = dominant_eigenvector(c);
    let normal = dominant_eigenvector(mat3x3f(cross(c[1], c[2]), cross(c[2], c[0]), cross(c[0], c[1])));
    let length_spread = max(dot(direction, covariance * direction), 1e-4);
    let depth_spread = max(dot(normal, covariance * normal), 0);
    let width_spread = clamp(1 - length_spread - depth_spread, 1e-6, length_spread);

    // Along one scan line, or in foliage, there is no plane to speak of.
    let planarity = 4 * (width_spread - depth_spread) / length_spread;
    let linearity = 2 * (length_spread - width_spread) / length_spread;
    let fit = clamp(select(planarity, linearity, lines), 0.05, 1);
    let variance = select(depth_spread / width_spread, width_spread / length_spread, lines) / scatter.count;
    let given = item(given_axes, index).xyz;
    let is_given = estimation.has_given_axes != 0 && dot(given, given) > 0.5;
    let axis = select(fit * select(normal, direction, lines), given, is_given);
    textureStore(axes, texel_of(index), vec4f(axis, min(variance, 1)));
}
