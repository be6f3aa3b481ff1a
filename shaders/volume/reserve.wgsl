// Makes the requested blocks the next span if they fit, so that the host need not wait for their number.
// If the list is full there may be more, and the view must be fused again when these exist.

// import volume/span

@group(0) @binding(1) var<storage, read> requests: array<BlockRecord>;

@compute @workgroup_size(1)
fn main() {
    span.first = slots_in_use();
    span.listed = min(atomicExchange(&span.requested, 0u), arrayLength(&requests));
    let fits = span.is_stuck == 0u && span.first + span.listed <= arrayLength(&slots);
    span.count = select(0u, span.listed, fits);
    span.is_stuck = u32(!fits || span.listed == arrayLength(&requests));
    atomicStore(&span.selected, 0u);
}
