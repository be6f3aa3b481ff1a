// `slots` lists every slot once, those in use first. A span is a stretch of that list.

// import volume/voxel

struct Span {
    first: u32,
    count: u32,
    // Whether new blocks get their voxels from `transfer`, or start unseen.
    filled: u32,
}

@group(0) @binding(0) var<uniform> span: Span;
@group(0) @binding(1) var<storage, read> slots: array<u32>;
