// Fits each patch's tangent plane to one of its middle pixels, that pixel's four neighbours, and four more
// about half a voxel away. No length enters but the voxel size and the view's own noise. The invocations
// stride over the window.

// import volume/planes

// Whether the colour camera sits beside the depth camera. If not, it sees all that depth does.
override OFFSET: bool;

@group(0) @binding(1) var planes: texture_storage_2d<rg32uint, write>;

// A ray that meets its plane at a smaller cosine gives no distance: rounding the normal might turn the plane over.
const LEAST_COSINE = 0.03;

fn depth_or_none(pixel: vec2i, last: vec2i) -> f32 {
    let inside = clamp(pixel, vec2i(0), last);
    return select(0.0, signed_depth_at(inside), all(inside == pixel));
}

// Left, above, right and below.
fn depths_around(pixel: vec2i, distance: i32, last: vec2i) -> vec4f {
    let across = vec2i(distance, 0);
    return vec4f(
        depth_or_none(pixel - across, last),
        depth_or_none(pixel - across.yx, last),
        depth_or_none(pixel + across, last),
        depth_or_none(pixel + across.yx, last),
    );
}

// Whether depth is in front of the point `share` of the way from the colour camera to `vertex`.
fn is_blocked(lens: Pinhole, vertex: vec3f, share: f32, slack: f32, limit: f32) -> bool {
    let point = mix(fusion.color_eye, vertex, share);
    let there = depth_at(nearest_pixel(lens, project(lens, point))) / view.voxel_size;
    return (there > 0.0) & (there < min(point.z * slack, limit));
}

fn fit(lens: Pinhole, pixel: vec2i, z: f32, per_voxel: f32) -> vec2u {
    let sigma = statistics.noise[octave_of(z)] * z * z;
    let pitch = max(z * abs(lens.inverse_focal.x), 1e-30);
    let radius = clamp(round(max(0.5, 1.5 * sigma) / pitch), 2.0, 8.0);
    let near = depths_around(pixel, 1, lens.size - 1) * per_voxel;
    let wide = depths_around(pixel, i32(radius), lens.size - 1) * per_voxel;

    let edge_step = 4.0 * sigma + MAX_SLOPE * pitch;
    // A steep step that goes on as a straight line is no edge.
    let straight = (wide > vec4f(0.0)) & (abs(wide - z - radius * (near - z)) < 0.2 * abs(wide - z));
    let near_joins = (near > vec4f(0.0)) & (straight | (abs(near - z) < vec4f(edge_step)));
    let jumps = (near > vec4f(0.0)) & !near_joins;
    let wide_joins = (wide > vec4f(0.0)) & !jumps & (straight | (abs(wide - z) < vec4f(4.0 * sigma + radius * MAX_SLOPE * pitch)));
    // A flying pixel joins neither side of its edge.
    let is_flying = any((jumps.xy | jumps.zw) & !(near_joins.xy | near_joins.zw));

    // Each side gives its farthest pixel on the same surface. Noise shrinks the slope towards none.
    let rises = select(select(vec4f(0.0), near - z, near_joins), wide - z, wide_joins);
    let runs = select(vec4f(near_joins), vec4f(radius), wide_joins);
    let run = runs.xy + runs.zw;
    let noise_pixels = sigma / pitch;
    let slope = (rises.zw - rises.xy) * run / max(run * run + 2.0 * noise_pixels * noise_pixels, vec2f(1.0)) * lens.focal / max(z, 1e-30);
    let ray = unproject(lens, pixel, 1.0);
    let normal = normalize(vec3f(-slope, 1.0 + dot(slope, ray.xy)));
    // How far the plane moves for each voxel of depth.
    let per_depth = dot(normal, ray);

    // Opposite pixels count as a pair, which leaves a slanted plane where it is.
    let offsets = 0.5 * vec4f(near.xy + near.zw, wide.xy + wide.zw) - z;
    let pairs = 2.0 * vec4f(abs(offsets) < vec4f(3.5 * sigma));
    let smoothed = z + dot(pairs, offsets) / (1.0 + dot(pairs, vec4f(1.0)));

    var hidden = false;
    if OFFSET {
        // Each probe's slack reaches back to the probe before it, so no depth is passed over.
        let limit = z - 4.0 * edge_step;
        hidden = is_blocked(lens, ray * z, 0.7, 1.43, limit) | is_blocked(lens, ray * z, 0.5, 1.4, limit)
            | is_blocked(lens, ray * z, 0.33, 1.52, limit) | is_blocked(lens, ray * z, 0.2, 1.65, limit);
    }
    let flags = select(0u, IS_SURFACE, dot(vec4f(wide_joins), vec4f(1.0)) > 2.0)
        | select(SEES_CLEARLY, 0u, any((wide > vec4f(0.0)) & (wide < vec4f(z)) & !wide_joins))
        | select(0u, OWNS_COLOR, all(wide_joins))
        | select(SHOWS_COLOR, 0u, hidden);
    let counts = (z > 0.0) & !is_flying & (per_depth > LEAST_COSINE * length(ray));
    // Some sensors give a far reading for no return, so one alone shows nothing.
    let ends_space = (z < 0.0) & all(wide <= vec4f(0.0)) & (dot(sign(wide), vec4f(1.0)) < -1.0);
    let end_of_space = select(vec2u(0u), pack_plane(ray * -z, vec3f(0.0, 0.0, 1.0), 0.0, ENDS_SPACE), ends_space);
    return select(end_of_space, pack_plane(ray * smoothed, normal, sigma * per_depth, flags), counts);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let lens = view.camera;
    let per_voxel = 1.0 / view.voxel_size;
    let bits = vec2u(statistics.patch_bits);
    let side = vec2i(1) << bits;
    let middle = (side - 1 + (fusion.phase & vec2i(1))) >> vec2u(1u);
    // Where that has no reading, one at the rim stands in.
    let candidates = vec4i(middle, (middle + (side >> vec2u(1u))) & (side - 1));
    let first = (fusion.window_low >> bits) + vec2i(id.xy);
    let end = (fusion.window_end + side - 1) >> bits;
    var deepest = 0.0;
    let stride = 8 * vec2i(groups.xy);
    var place = first;
    while place.y < end.y && first.x < end.x {
        // Patches without depth have a loop of their own, as a software driver skips nothing else.
        var pixel: vec2i;
        var z: f32;
        var here: vec2i;
        loop {
            here = place;
            let pixels = min((here << bits).xyxy + candidates, (lens.size - 1).xyxy);
            let depths = vec2f(signed_depth_at(pixels.xy), signed_depth_at(pixels.zw));
            pixel = select(pixels.zw, pixels.xy, depths.x > 0.0);
            z = select(depths.y, depths.x, depths.x > 0.0);
            place = select(vec2i(first.x, here.y + stride.y), vec2i(here.x + stride.x, here.y), here.x + stride.x < end.x);
            if z != 0.0 || place.y >= end.y {
                break;
            }
            textureStore(planes, here, vec4u(0u));
        }
        textureStore(planes, here, vec4u(fit(lens, pixel, z * per_voxel, per_voxel), 0u, 0u));
        deepest = max(deepest, abs(z));
    }
    if deepest > farthest_depth() {
        atomicMax(&statistics.farthest, bitcast<u32>(deepest));
    }
}
