// Makes the requested blocks the next span if they fit, so that the host need not wait for their number.

// import volume/span
// import volume/view

@group(0) @binding(1) var<storage, read> request_count: u32;
@group(0) @binding(2) var<storage, read> requests: array<BlockRecord>;

@compute @workgroup_size(1)
fn main() {
    let first = span.first + span.count;
    let fits = request_count < arrayLength(&requests) && first + request_count <= arrayLength(&slots);
    let stuck_at = select(span.stuck_at, view.revision, span.stuck_at == 0u && !fits);
    span = Span(first, select(0u, request_count, stuck_at == 0u), 0u, stuck_at, span.has_freed);
}
