// What fusion needs to know about each pixel besides its depth:
//   r  cos θ between normal and ray; 0 where there is no normal
//   g  1 if the colour camera sees the vertex, 0 if something nearer hides it
//   b  the share of its depth up to which space is surely free. Without a normal, the pixel may be
//      beside a nearer surface, which a coarser level shows because halving keeps the nearest

// import common/depth_noise
// import common/pinhole
// import common/rows
// import common/samples

// Whether the colour camera sits beside the depth camera. If not, it sees all that depth does.
override OFFSET: bool;
// How many halvings `coarse_samples` is below `samples`.
override COARSE_LEVEL: u32;

struct ColorEye {
    camera: Pinhole,
    position: vec3f,
}

@group(0) @binding(0) var<uniform> eye: ColorEye;
@group(0) @binding(1) var normals: texture_2d<u32>;
@group(0) @binding(2) var samples: texture_2d<u32>;
@group(0) @binding(3) var destination: texture_storage_2d<rgba8unorm, write>;
@group(0) @binding(4) var coarse_samples: texture_2d<u32>;

// Whether depth is in front of the point `share` of the way from the colour camera to `vertex`.
fn blocked(lens: Pinhole, origin: vec3f, vertex: vec3f, share: f32, slack: f32) -> bool {
    let point = mix(origin, vertex, share);
    let depth = load_depth(samples, nearest_pixel(lens, project(lens, point)));
    return (depth > 0.0) & (depth < min(point.z * slack, vertex.z - 2.0 * edge_step(vertex.z, lens.inverse_focal.x)));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let lens = eye.camera;
    let origin = eye.position;
    let last_coarse = vec2i(textureDimensions(coarse_samples)) - 1;
    let end = end_row(id, lens.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let cosine = abs(dot(load_normal(normals, pixel), normalize(unproject(lens, pixel, 1.0))));
        let depth = load_depth(samples, pixel);
        let nearest = load_depth(coarse_samples, min(pixel >> vec2u(COARSE_LEVEL), last_coarse));
        let free_share = select(nearest / max(depth, 1e-6), 1.0, cosine > 0.0);
        var hidden = false;
        if OFFSET {
            // Each probe's slack reaches back to the probe before it, so no depth is passed over.
            let vertex = unproject(lens, pixel, depth);
            hidden = blocked(lens, origin, vertex, 0.7, 1.43) | blocked(lens, origin, vertex, 0.5, 1.4)
                | blocked(lens, origin, vertex, 0.33, 1.52) | blocked(lens, origin, vertex, 0.2, 1.65);
        }
        textureStore(destination, pixel, vec4f(cosine, f32(!hidden), select(0.0, free_share, depth > 0.0), 0.0));
    }
}
