// What the kernels that take in depth share.

struct DepthRange {
    depth_per_unit: f32,
    nearest: f32,
    farthest: f32,
}

@group(0) @binding(1) var<uniform> depth_range: DepthRange;
@group(0) @binding(2) var destination: texture_storage_2d<r32uint, write>;
