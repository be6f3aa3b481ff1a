// The map that tracking reads: (unit normal facing the camera, depth) for each pixel. The vertex
// is the pixel's ray times the depth, which is cheaper to compute than to load. The normal is
// zero at the border and beside a depth edge or a hole.

// import common/depth_noise
// import common/pinhole
// import common/rows

@group(0) @binding(0) var<uniform> camera: Pinhole;
@group(0) @binding(1) var source: texture_2d<f32>;
@group(0) @binding(2) var destination: texture_storage_2d<rgba32float, write>;

fn vertex_at(lens: Pinhole, pixel: vec2i) -> vec3f {
    return unproject(lens, pixel, textureLoad(source, clamp(pixel, vec2i(0), lens.size - 1), 0).x);
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let lens = camera;
    let x = i32(id.x);
    let end = end_row(id, lens.size);
    var above = vertex_at(lens, vec2i(x, first_row(id) - 1));
    var here = vertex_at(lens, vec2i(x, first_row(id)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(x, y);
        let below = vertex_at(lens, pixel + vec2i(0, 1));
        let left = vertex_at(lens, pixel - vec2i(1, 0));
        let right = vertex_at(lens, pixel + vec2i(1, 0));
        let around = vec4f(left.z, right.z, above.z, below.z);
        let joined = (around > vec4f(0.0)) & (abs(around - here.z) < vec4f(edge_step(here.z, lens.inverse_focal.x)));
        let valid = all(joined) & (here.z > 0.0) & all((pixel > vec2i(0)) & (pixel < lens.size - 1));

        let across = cross(right - left, below - above);
        let facing = select(1.0, -1.0, dot(across, here) > 0.0);
        let normal = across * (facing * inverseSqrt(max(dot(across, across), 1e-30)));
        textureStore(destination, pixel, vec4f(select(vec3f(0.0), normal, valid), here.z));
        above = here;
        here = below;
    }
}
