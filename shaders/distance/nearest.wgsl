// One axis of a distance transform (Felzenszwalb and Huttenlocher 2012). One invocation takes a line of
// cells, each of which names the seed that is nearest over the axes before. The squared distance to each
// is a parabola along the line, and their lower envelope names the nearest over this axis too.

// import distance/grid

override AXIS: i32;

@group(0) @binding(1) var<storage, read> marks: array<u32>;
// The envelope is stacked in the part of the line that has been read.
@group(0) @binding(2) var<storage, read_write> earlier: array<u32>;
@group(0) @binding(3) var<storage, read_write> nearest: array<u32>;

struct Parabola {
    name: u32,
    apex: f32,
    height: f32,
}

struct Line {
    start: vec3f,
    along: vec3f,
    strides: vec3i,
    shifts: vec3u,
}

fn parabola_of(line: Line, name: u32) -> Parabola {
    let cell = cell_named(name, line.shifts);
    let offset = vec3f(cell) + seed_offset(marks[dot(cell, line.strides)]) - line.start;
    let across = offset * (1.0 - line.along);
    return Parabola(name, dot(offset, line.along), dot(across, across));
}

// From where on the later of two is the lower.
fn meeting(a: Parabola, b: Parabola) -> f32 {
    return (b.height - a.height) / (2.0 * max(b.apex - a.apex, 1e-3)) + 0.5 * (a.apex + b.apex);
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let along = vec3i(vec3i(AXIS) == vec3i(0, 1, 2));
    let start = vec3i(select(select(id.xyz, id.xzy, AXIS == 1), id.zxy, AXIS == 0));
    if any(start >= grid.size) {
        return;
    }
    let line = Line(vec3f(start), vec3f(along), vec3i(1, grid.size.x, grid.size.x * grid.size.y), name_shifts());
    let first = dot(start, line.strides);
    let stride = dot(along, line.strides);
    let cells = dot(along, grid.size);

    var stacked = 0;
    var top = Parabola(NO_CELL, 0.0, 0.0);
    var below = top;
    for (var i = 0; i < cells; i++) {
        var name: u32;
        if AXIS == 0 {
            name = select(NO_CELL, name_of(start + i * along, line.shifts), marks[first + i] > INSIDE);
        } else {
            name = earlier[first + i * stride];
        }
        if name != NO_CELL {
            let next = parabola_of(line, name);
            while (stacked > 1) & (meeting(top, next) <= meeting(below, top)) {
                stacked--;
                top = below;
                below = parabola_of(line, earlier[first + max(stacked - 2, 0) * stride]);
            }
            earlier[first + stacked * stride] = name;
            stacked++;
            below = top;
            top = next;
        }
    }
    for (var i = cells - 1; i >= 0; i--) {
        while (stacked > 1) & (f32(i) < meeting(below, top)) {
            stacked--;
            top = below;
            below = parabola_of(line, earlier[first + max(stacked - 2, 0) * stride]);
        }
        nearest[first + i * stride] = top.name;
    }
}
