// Counts the submissions of one readback. It ends their compute pass, and the count is read with the
// results. Metal reports no aborted command buffer, so this is how the host tells new from old.

@group(0) @binding(0) var<storage, read_write> sequence: u32;

@compute @workgroup_size(1)
fn main() {
    sequence++;
}
