// Colour over depth in the left third of the window, and the model in the rest.

@group(0) @binding(0) var color: texture_2d<f32>;
@group(0) @binding(1) var depth: texture_2d<f32>;
@group(0) @binding(2) var model: texture_2d<f32>;

struct Corner {
    @builtin(position) position: vec4f,
    // From (0, 0) at the top left to (3, 2) at the bottom right.
    @location(0) place: vec2f,
}

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
    let share = 2.0 * vec2f(vec2u(index & 1u, index >> 1u));
    return Corner(vec4f(2.0 * share.x - 1.0, 1.0 - 2.0 * share.y, 0.0, 1.0), share * vec2f(3.0, 2.0));
}

fn texel(image: texture_2d<f32>, share: vec2f) -> vec4f {
    return textureLoad(image, vec2u(share * vec2f(textureDimensions(image))), 0);
}

const BACKGROUND = vec4f(0.1, 0.11, 0.14, 1.0);

@fragment
fn show(corner: Corner) -> @location(0) vec4f {
    let place = corner.place;
    if place.x >= 1.0 {
        let seen = texel(model, (place - vec2f(1.0, 0.0)) / 2.0);
        return mix(BACKGROUND, seen, seen.a);
    }
    if place.y < 1.0 {
        return texel(color, place);
    }
    let metres = texel(depth, fract(place)).x;
    return select(BACKGROUND, vec4f(0.55 + 0.4 * cos(1.6 * metres + vec3f(-1.0, -2.6, -4.2)), 1.0), metres > 0.0);
}
