// The unit normal of each pixel, facing the camera; none at the border, or beside a depth edge or
// a hole. Vertices are not stored: a pixel's ray times its depth is cheaper to compute than to load.

// import common/depth_noise
// import common/pinhole
// import common/rows
// import common/samples

@group(0) @binding(0) var<uniform> camera: Pinhole;
@group(0) @binding(1) var source: texture_2d<u32>;
@group(0) @binding(2) var destination: texture_storage_2d<r32uint, write>;

fn vertex_at(lens: Pinhole, pixel: vec2i) -> vec3f {
    return unproject(lens, pixel, load_depth(source, clamp(pixel, vec2i(0), lens.size - 1)));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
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
        let joined = (around > vec4f(0.0)) & (abs(around - here.z) < vec4f(edge_step(noise, here.z, lens.inverse_focal.x)));
        let valid = all(joined) & (here.z > 0.0) & all((pixel > vec2i(0)) & (pixel < lens.size - 1));

        let across = cross(right - left, below - above);
        let facing = select(1.0, -1.0, dot(across, here) > 0.0);
        let normal = across * (facing * inverseSqrt(max(dot(across, across), 1e-30)));
        textureStore(destination, pixel, pack_normal(select(vec3f(0.0), normal, valid)));
        above = here;
        here = below;
    }
}
