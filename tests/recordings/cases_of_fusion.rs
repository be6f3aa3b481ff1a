//! The cases in which a shortcut of fusion showed.

use std::collections::HashMap;

use crate::case::case;

#[test]
#[ignore = "needs the real data"]
fn a_phones_floor_has_no_steps_at_the_edges_of_blocks() {
    const VOXEL: f64 = 0.005;
    let scan = case("phone-tiles");
    for preset in ["fast", "balanced", "quality"] {
        scan.scan(&format!(". --poses dataset --voxel-size {VOXEL} --preset {preset}"));
        // The floor's height on each vertical line of voxels; y is up.
        let points = scan.mesh().points;
        let on_lines = points.iter().map(|point| (*point / VOXEL, point.y));
        let on_lines =
            on_lines.filter(|(at, _)| (at.x - at.x.round()).abs() + (at.z - at.z.round()).abs() < 1e-3);
        let heights: HashMap<_, _> =
            on_lines.map(|(at, y)| ([at.x, at.z].map(|side| side.round() as i32), y)).collect();
        // Its second differences inside blocks, and across their edges.
        let mut bends = [Vec::new(), Vec::new()];
        for (&[x, z], height) in &heights {
            for (along, [dx, dz]) in [(x, [1, 0]), (z, [0, 1])] {
                let ends = heights.get(&[x - dx, z - dz]).zip(heights.get(&[x + dx, z + dz]));
                let bend = ends.map(|(before, after)| (before + after - 2.0 * height).abs());
                bends[usize::from([0, 7].contains(&(along & 7)))].extend(bend);
            }
        }
        let [inside, across] = bends.map(|mut bends| {
            bends.sort_by(f64::total_cmp);
            bends[bends.len() * 3 / 4]
        });
        assert!(inside < 0.1 * VOXEL && across < 1.1 * inside, "{preset}: {across} against {inside}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn depth_with_a_grid_of_holes_tracks_and_fuses() {
    let scan = case("registered-depth-grid");
    assert_eq!(scan.scan(". --depth-scale 10000 --poses dataset --refine-poses")["frames"], 4);
    let one = scan.scan(". --depth-scale 10000 --poses dataset --voxel-size 0.003 --max-depth 1 --frames 1");
    assert!(one["triangles"].as_u64().unwrap() > 35_000, "{}", one["triangles"]);
}
