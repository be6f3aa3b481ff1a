//! Fewer triangles, by collapsing edges in order of their quadric error (Garland and Heckbert 1997).

use optimesh::simplifier::{
    AttributesMut, SIMPLIFY_PRUNE, SimplifyTarget, VertexData, VertexDataMut, simplify_sloppy,
    simplify_with_update,
};

use crate::mesh::Mesh;

const VERTEX_BYTES: usize = size_of::<glam::Vec3>();

/// Leaves at most `target` triangles. Specks go once they are smaller than the error elsewhere.
pub(super) fn simplify(mesh: &mut Mesh, target: usize) {
    let (count, target_index_count) = (mesh.positions.len(), 3 * target);
    let (kept, _) = simplify_with_update(
        mesh.triangles.as_flattened_mut(),
        &mut VertexDataMut {
            positions: bytemuck::cast_slice_mut(&mut mesh.positions),
            count,
            stride: VERTEX_BYTES,
        },
        &mut AttributesMut { data: &mut [], stride: 0, weights: &[], count: 0 },
        None,
        &SimplifyTarget { target_index_count, target_error: 1.0, options: SIMPLIFY_PRUNE },
    );
    mesh.triangles.truncate(kept / 3);
    if kept > target_index_count {
        // Collapses keep every handle and hole. Clustering vertices does not.
        let vertices =
            VertexData { positions: bytemuck::cast_slice(&mesh.positions), count, stride: VERTEX_BYTES };
        let indices = mesh.triangles.as_flattened().to_vec();
        let (kept, _) = simplify_sloppy(
            mesh.triangles.as_flattened_mut(),
            &indices,
            &vertices,
            None,
            target_index_count,
            1.0,
        );
        mesh.triangles.truncate(kept.min(target_index_count) / 3);
    }
    mesh.remove_small_pieces(1);
}
