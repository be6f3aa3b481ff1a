// Four pixels that stand for a square of STEP × STEP: all there are, or of 4×4 one in each row and column.

// 1, 2 or 4.
override STEP: i32 = 2;

// The x of each, and the y of each.
fn four_in_square(square: vec2i) -> array<vec4i, 2> {
    let x = select(vec4i(0, 1, 0, 1) * (STEP - 1), vec4i(1, 3, 0, 2), STEP == 4);
    let y = select(vec4i(0, 0, 1, 1) * (STEP - 1), vec4i(0, 1, 2, 3), STEP == 4);
    return array(square.x * STEP + x, square.y * STEP + y);
}
