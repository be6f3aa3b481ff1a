// Empties the hash table. An invocation takes the 32 entries of one word of claims.

// import volume/table

@group(0) @binding(0) var<storage, read_write> claims: array<u32>;
@group(0) @binding(1) var entries: texture_storage_2d<rg32uint, write>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var claimed = claims[id.x]; claimed != 0u; claimed &= claimed - 1u) {
        textureStore(entries, table_texel(id.x * 32u + firstTrailingBit(claimed)), vec4u(0u));
    }
    claims[id.x] = 0u;
}
