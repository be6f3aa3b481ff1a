// Exact search of the box tree that src/registration/tree.rs builds, without a stack.
//
// A kernel sets `bound` and calls `search`. It also defines `visit(distances, first)`, which is
// given four points at a time and lowers `bound` as it finds what it wants.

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

struct Walk {
    query: vec3f,
    leaf_level: u32,
    level: u32,
    index: u32,
    // The squared distances to the node's children that are still to visit.
    distances: vec4f,
    // The child that the walk has just come back from.
    finished: u32,
    // A bit for each ancestor, the parent's lowest: whether it has another child within the bound.
    trail: u32,
    steps: u32,
    done: bool,
}

// The squared distances to the eight points from index `first` on.
struct Leaf {
    first: u32,
    a: vec4f,
    b: vec4f,
}

fn walk_from_root(query: vec3f, leaf_level: u32) -> Walk {
    return Walk(query, leaf_level, 0, 0, vec4f(), NO_SLOT, 0, 0, false);
}

// Goes back to the nearest ancestor that has more to offer.
fn climb(walk: ptr<function, Walk>) {
    let skipped = firstTrailingBit((*walk).trail) & 15;
    let child = (*walk).index >> (2 * skipped);
    (*walk).done = (*walk).trail == 0 || (*walk).steps > MAX_STEPS;
    (*walk).level -= skipped + 1;
    (*walk).index = child >> 2;
    (*walk).finished = child & 3;
    (*walk).trail >>= skipped + 1;
}

// Goes on to the next node whose children are leaves, or until the walk is done.
fn descend(walk: ptr<function, Walk>) {
    loop {
        let node = load_node((*walk).level, (*walk).index);
        (*walk).distances = after(squared_distances((*walk).query, node.a, node.b), (*walk).finished);
        (*walk).steps++;
        if (*walk).level + 1 == (*walk).leaf_level {
            break;
        }
        let within = dot(vec4u((*walk).distances < vec4f(bound)), vec4u(1));
        if within == 0 {
            climb(walk);
        } else {
            (*walk).level++;
            (*walk).index = 4 * (*walk).index + slot_of_least((*walk).distances);
            (*walk).finished = NO_SLOT;
            (*walk).trail = 2 * (*walk).trail + u32(within > 1);
        }
        if (*walk).done {
            break;
        }
    }
}

// The nearest of the node's leaves that has not been taken.
fn take_leaf(walk: ptr<function, Walk>) -> Leaf {
    let slot = slot_of_least((*walk).distances);
    let index = 4 * (*walk).index + slot;
    let node = load_node((*walk).leaf_level, index);
    (*walk).distances = select((*walk).distances, vec4f(NEVER), SLOTS == vec4u(slot));
    (*walk).steps++;
    let query = (*walk).query;
    return Leaf(8 * index, squared_distances(query, node.a, node.a), squared_distances(query, node.b, node.b));
}

fn has_leaf(walk: Walk) -> bool {
    return least(walk.distances) < bound;
}

// The two inner loops keep neighbouring invocations in step. All test at their ends, because a
// software driver runs a loop's whole body once it has begun.
fn search(query: vec3f, leaf_level: u32) {
    var walk = walk_from_root(query, leaf_level);
    loop {
        descend(&walk);
        if walk.done {
            break;
        }
        loop {
            let leaf = take_leaf(&walk);
            visit(leaf.a, leaf.first);
            visit(leaf.b, leaf.first + 4);
            if !has_leaf(walk) {
                break;
            }
        }
        climb(&walk);
        if walk.done {
            break;
        }
    }
}
