// `slots` lists every slot once, those in use first. A span is the last stretch of those, with what the
// kernels of a view count. The host reads it as the view's receipt.

// import volume/voxel

struct Span {
    first: u32,
    count: u32,
    // Set by the first view whose blocks did not fit. From that one on, views change no voxel.
    is_stuck: u32,
    // How many new blocks the last view listed.
    listed: u32,
    // The same while it lists them.
    requested: atomic<u32>,
    // How many blocks the last view changed.
    selected: atomic<u32>,
    // How many of the slots in use hold a block that has been collected.
    collected: atomic<u32>,
}

// The revision of a block that has been collected. It is not in the table, and only waits to give up its slot.
const COLLECTED = 0xffffffffu;

@group(0) @binding(30) var<storage, read_write> span: Span;
@group(0) @binding(31) var<storage, read> slots: array<u32>;

fn slots_in_use() -> u32 {
    return span.first + span.count;
}
