// Draws a raycast into the caller's texture, pixel for pixel. A render pass reaches every colour
// format, which a storage texture does not. Alpha is 0 where there is no surface.

// import common/pinhole
// import common/srgb

struct Shading {
    camera: Pinhole,
    // The position of the style in `RenderStyle`.
    style: u32,
    // Whether the texture encodes what is written to it as sRGB.
    encodes: u32,
    // Depth is multiplied by this.
    depth_scale: f32,
}

@group(0) @binding(0) var<uniform> shading: Shading;
@group(0) @binding(1) var map: texture_2d<f32>;
@group(0) @binding(2) var color: texture_2d<f32>;

// One triangle that covers the texture.
@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

// Pale clay under a warm light from above left, and a cool one at the eye.
fn clay(normal: vec3f, pixel: vec2i) -> vec3f {
    let up = -sign(shading.camera.focal.y);
    let key = max(dot(normal, normalize(vec3f(-0.45, 0.65 * up, -0.6))), 0.0);
    let fill = max(-dot(normal, normalize(unproject(shading.camera, pixel, 1.0))), 0.0);
    return 0.12 + key * vec3f(0.56, 0.52, 0.45) + fill * vec3f(0.26, 0.29, 0.35);
}

@fragment
fn shade(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    let surface = textureLoad(map, pixel, 0);
    let fused_color = textureLoad(color, pixel, 0);
    var shown = clay(surface.xyz, pixel);
    switch shading.style {
        case 1u: { shown = select(shown, fused_color.rgb, fused_color.a > 0.5); }
        case 2u: { shown = 0.5 + 0.5 * surface.xyz; }
        case 3u: { shown = vec3f(surface.w * shading.depth_scale); }
        default: {}
    }
    if shading.encodes != 0u {
        shown = linear_from_srgb(shown);
    }
    return select(vec4f(0.0), vec4f(shown, 1.0), surface.w > 0.0);
}
