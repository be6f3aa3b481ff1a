// Exact search of the box tree that src/registration/tree.rs builds, without a stack.
//
// The importing kernel defines `visit(squared_distances, first)`, which is shown the four points
// from index `first` on. It sets `bound` before the search and lowers it as it finds what it wants.

@group(0) @binding(0) var nodes: texture_2d<f32>;

// Nothing at this squared distance or beyond is of interest.
var<private> bound: f32;

const NEVER = 3e38;
const SLOTS = vec4u(0, 1, 2, 3);
const NO_SLOT = 4u;
// Only a query that is about equally far from tens of thousands of points takes this many. It
// then keeps the best so far, rather than stall the device or meet a driver's own loop limit.
const MAX_STEPS = 16384u;

// Six texels: the lower and upper corners of four boxes, or twice four points.
struct Node {
    a: mat3x4f,
    b: mat3x4f,
}

fn load_node(level: u32, index: u32) -> Node {
    // The levels above hold 1 + 4 + 16 + … nodes.
    let node = (0x55555555u & ((1u << (2 * level)) - 1)) + index;
    let at = vec2u(6 * (node & 255), node >> 8);
    return Node(load_columns(at), load_columns(at + vec2u(3, 0)));
}

fn load_columns(at: vec2u) -> mat3x4f {
    return mat3x4f(
        textureLoad(nodes, at, 0),
        textureLoad(nodes, at + vec2u(1, 0), 0),
        textureLoad(nodes, at + vec2u(2, 0), 0),
    );
}

fn squared_distances(query: vec3f, lower: mat3x4f, upper: mat3x4f) -> vec4f {
    let x = query.x - min(max(query.xxxx, lower[0]), upper[0]);
    let y = query.y - min(max(query.yyyy, lower[1]), upper[1]);
    let z = query.z - min(max(query.zzzz, lower[2]), upper[2]);
    return x * x + y * y + z * z;
}

fn least(values: vec4f) -> f32 {
    return min(min(values.x, values.y), min(values.z, values.w));
}

fn slot_of_least(values: vec4f) -> u32 {
    let value = least(values);
    return select(select(select(3u, 2u, values.z == value), 1u, values.y == value), 0u, values.x == value);
}

// Children are taken by distance, then by slot. Hides `slot` and those that come before it.
fn after(distances: vec4f, slot: u32) -> vec4f {
    let last = -least(select(vec4f(1), -distances, SLOTS == vec4u(slot)));
    let later = (distances > vec4f(last)) | ((distances == vec4f(last)) & (SLOTS > vec4u(slot)));
    return select(vec4f(NEVER), distances, later);
}

struct Cursor {
    level: u32,
    index: u32,
    // The child that the walk has just come back from.
    finished: u32,
    // A bit for each ancestor, the parent's lowest: whether it has another child within the bound.
    trail: u32,
    done: bool,
}

// Goes back to the nearest ancestor that has more to offer.
fn climb(at: Cursor) -> Cursor {
    let skipped = firstTrailingBit(at.trail) & 15;
    let child = at.index >> (2 * skipped);
    return Cursor(at.level - skipped - 1, child >> 2, child & 3, at.trail >> (skipped + 1), at.trail == 0);
}

// The two inner loops keep neighbouring invocations in step, and test at their ends because a
// software driver runs a loop's whole body once it has begun.
fn search(query: vec3f, leaf_level: u32) {
    var at = Cursor(0, 0, NO_SLOT, 0, false);
    var steps = 0u;
    loop {
        var distances: vec4f;
        loop {
            let node = load_node(at.level, at.index);
            distances = after(squared_distances(query, node.a, node.b), at.finished);
            steps++;
            if at.level + 1 == leaf_level {
                break;
            }
            let within = dot(vec4u(distances < vec4f(bound)), vec4u(1));
            if within == 0 {
                at = climb(at);
            } else {
                let trail = 2 * at.trail + u32(within > 1);
                at = Cursor(at.level + 1, 4 * at.index + slot_of_least(distances), NO_SLOT, trail, false);
            }
            if at.done {
                break;
            }
        }
        if at.done {
            break;
        }
        loop {
            let slot = slot_of_least(distances);
            let leaf = 4 * at.index + slot;
            let node = load_node(leaf_level, leaf);
            visit(squared_distances(query, node.a, node.a), 8 * leaf);
            visit(squared_distances(query, node.b, node.b), 8 * leaf + 4);
            distances = select(distances, vec4f(NEVER), SLOTS == vec4u(slot));
            steps++;
            if !(least(distances) < bound) {
                break;
            }
        }
        at = climb(at);
        if at.done || steps > MAX_STEPS {
            break;
        }
    }
}
