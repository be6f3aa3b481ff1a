// An invocation of an image kernel walks ROWS pixels down one column, because on a software
// driver starting an invocation costs more than a pixel does.

override ROWS: i32 = 1;

fn first_row(id: vec3u) -> i32 {
    return i32(id.y) * ROWS;
}

// Equal to or above `first_row` only for an invocation inside the image.
fn end_row(id: vec3u, size: vec2i) -> i32 {
    return select(0, min(first_row(id) + ROWS, size.y), i32(id.x) < size.x);
}
