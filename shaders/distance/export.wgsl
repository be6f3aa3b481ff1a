// Copies the field into a texture of (distance, observed). One invocation takes a column along z.

// import distance/grid

@group(0) @binding(1) var<storage, read> field: array<u32>;
@group(0) @binding(2) var destination: texture_storage_3d<rg32float, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var cell = vec3i(id); all(cell < grid.size); cell.z++) {
        let word = field[index_of(cell)];
        textureStore(destination, cell, vec4f(bitcast<f32>(word & ~1u), f32(word & 1u), 0.0, 0.0));
    }
}
