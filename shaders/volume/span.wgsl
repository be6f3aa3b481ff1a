// `slots` lists every slot once, those in use first. A span is the last stretch of those.

// import volume/voxel

struct Span {
    first: u32,
    count: u32,
    // Whether new blocks get their voxels from `transfer`, or start unseen.
    filled: u32,
    // The revision of the first view whose blocks did not fit, or 0. From that one on, views change nothing.
    stuck_at: u32,
    // Whether a free slot may hold the voxels of an earlier block. If not, it is blank already.
    has_freed: u32,
}

@group(0) @binding(30) var<storage, read_write> span: Span;
@group(0) @binding(31) var<storage, read> slots: array<u32>;
