// Takes in 16-bit depth, in which 0 and 65535 are no reading.

// import surface/take_depth

@group(0) @binding(0) var source: texture_2d<u32>;

fn load_reading(settings: DepthIntake, pixel: vec2i) -> f32 {
    let units = textureLoad(source, pixel, 0).x;
    let depth = f32(i32(units)) * settings.depth_per_unit;
    let reading = select(select(LEFT_OUT, depth, depth >= settings.nearest), past_range(settings, bitcast<u32>(depth)), depth > settings.farthest);
    return select(reading, HOLE, (units == 0u) | (units == 65535u));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    take_rows(id);
}
