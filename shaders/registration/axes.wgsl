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

const VACANT = 1e30;
const UNUSED = -1.0;
const IDENTITY = mat3x3f(1, 0, 0, 0, 1, 0, 0, 0, 1);

// Four of the twelve nearest so far, in rising order.
struct Four {
    distances: vec4f,
    indices: vec4u,
}

var<private> near: Four;
var<private> middle: Four;
var<private> far: Four;

// `four` after an insertion into the sorted list, in which it follows `before`.
fn inserted(before: Four, four: Four, distance: f32, index: u32) -> Four {
    let shifted = Four(vec4f(before.distances.w, four.distances.xyz), vec4u(before.indices.w, four.indices.xyz));
    let incoming = select(vec4u(index), shifted.indices, vec4f(distance) < shifted.distances);
    return Four(
        min(four.distances, max(shifted.distances, vec4f(distance))),
        select(four.indices, incoming, vec4f(distance) < four.distances),
    );
}

fn insert(distance: f32, index: u32) {
    far = inserted(middle, far, distance, index);
    middle = inserted(near, middle, distance, index);
    near = inserted(Four(vec4f(UNUSED), vec4u()), near, distance, index);
}

fn visit(distances: vec4f, first: u32) {
    insert(distances.x, first);
    insert(distances.y, first + 1);
    insert(distances.z, first + 2);
    insert(distances.w, first + 3);
    bound = far.distances.w;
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

fn add_neighbour(scatter: ptr<function, Scatter>, origin: vec3f, distance: f32, index: u32) {
    let present = f32(distance >= 0 && distance < VACANT);
    let neighbour = item(points, index);
    let offset = neighbour.xyz - origin;
    let weight = present * neighbour.w;
    (*scatter).count += present;
    (*scatter).weight += weight;
    (*scatter).sum += weight * offset;
    (*scatter).products += weight * outer(offset);
}

fn add_four(scatter: ptr<function, Scatter>, origin: vec3f, four: Four) {
    add_neighbour(scatter, origin, four.distances.x, four.indices.x);
    add_neighbour(scatter, origin, four.distances.y, four.indices.y);
    add_neighbour(scatter, origin, four.distances.z, four.indices.z);
    add_neighbour(scatter, origin, four.distances.w, four.indices.w);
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
    near = Four(vec4f(select(VACANT, UNUSED, lines)), vec4u());
    middle = Four(vec4f(near.distances.xy, VACANT, VACANT), vec4u());
    far = Four(vec4f(VACANT), vec4u());
    bound = VACANT;
    search(point, estimation.leaf_level);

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
