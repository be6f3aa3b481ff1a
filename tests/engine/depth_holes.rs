//! Depth that was projected into a colour camera, and so has a grid of holes.

use depthfuse::glam::DAffine3;
use depthfuse::synthetic::{Noise, Scene};
use depthfuse::{Depth, Frame, Mask, Verdict, View, Volume, VolumeOptions};

use crate::common::gpu;
use crate::rig::*;

#[test]
fn a_grid_of_holes_tracks_and_fuses_like_whole_depth() {
    let scene = Scene::room();
    for sensor in [SMALL, MEDIUM] {
        let width = sensor.depth.width as usize;
        let [whole, holed] = [usize::MAX, 4].map(|spacing| {
            let mut rig = Rig::new(sensor, voxels(0.02));
            for index in 0..6 {
                let Frame { depth: Depth::U16(mut depth), .. } =
                    scene.render(&sensor, sweep(index), 0.0, Noise::None)
                else {
                    panic!("no depth")
                };
                let is_hole =
                    |pixel: &usize| [pixel % width, pixel / width].iter().any(|at| (at + 1) % spacing == 0);
                (0..depth.len()).filter(is_hole).for_each(|pixel| depth.to_mut()[pixel] = 0);
                let tracking = rig.scan.push(&Frame::new(index as f64 / 30.0, Depth::U16(depth))).unwrap();
                let error = pose_error(&tracking, sweep(0).inverse() * sweep(index));
                assert!(tracking.verdict == Verdict::Good && error < 0.01, "{tracking:?}");
            }
            rig.mesh().triangles.len() as f64
        });
        assert!((0.9..1.05).contains(&(holed / whole)), "{holed} of {whole}");
    }
}

/// Voxels are half a pixel wide, so a column of pixels shows in the mesh.
#[test]
fn no_edge_nor_background_nor_masked_pixel_is_filled_in() {
    let vertices_in_gap = |gap: f32, right: f32, is_masked: bool| {
        let depth = (0..160 * 120).map(|pixel| [1.0, gap, right][(pixel % 160_usize).clamp(79, 81) - 79]);
        let mask = (0..160 * 120).map(|pixel| u8::from(!is_masked || pixel % 160 != 80));
        let view = View::new(SMALL, Depth::F32(depth.collect()), DAffine3::IDENTITY)
            .with_mask(Mask::U8(mask.collect()));
        let mut volume = Volume::new(&gpu(), &VolumeOptions::new(0.004)).unwrap();
        (0..4).for_each(|_| volume.fuse(&view).unwrap());
        let columns = volume
            .mesh(0.0)
            .unwrap()
            .positions
            .into_iter()
            .map(|p| f64::from(p.x / p.z) * SMALL.depth.fx + SMALL.depth.cx);
        columns.filter(|column| (column - 80.0).abs() < 0.4).count()
    };
    assert!(vertices_in_gap(0.0, 1.0, false) > 200 && vertices_in_gap(f32::NAN, 1.0, false) > 200);
    for (gap, right, is_masked) in
        [(0.0, 1.2, false), (f32::INFINITY, 1.0, false), (1e10, 1.0, false), (1.0, 1.0, true)]
    {
        assert_eq!(vertices_in_gap(gap, right, is_masked), 0, "{gap}, {right}");
    }
}
