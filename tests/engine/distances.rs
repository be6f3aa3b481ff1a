//! The Euclidean distance field.

use depthfuse::glam::{DVec3, UVec3, dvec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{View, Volume, VolumeOptions};

use crate::common::gpu;
use crate::rig::{GREY, SMALL, wall};

const BOX: [DVec3; 2] = [dvec3(-0.6, -0.5, 0.2), dvec3(0.6, 0.5, 2.2)];
const BALL: DVec3 = dvec3(0.1, 0.0, 1.2);

fn fuse(volume: &mut Volume, has_ball: bool, rounds: usize) {
    let mut scene: Scene = wall(2.0, Material::plain(GREY));
    if has_ball {
        scene = scene.with(Shape::sphere(BALL, 0.2), Material::plain(GREY));
    }
    for x in [-0.5, 0.0, 0.5].repeat(rounds) {
        let pose = look_at(DVec3::X * x, BALL);
        volume.fuse(&View::new(SMALL, scene.render(&SMALL, pose, 0.0, Noise::None).depth, pose)).unwrap();
    }
}

fn scanned() -> Volume {
    let mut options = VolumeOptions::new(0.02);
    options.free_space = true;
    let mut volume = Volume::new(&gpu(), &options).unwrap();
    fuse(&mut volume, true, 1);
    volume
}

#[test]
fn observed_cells_are_within_a_cell_of_the_distance_to_the_mesh() {
    let mut volume = scanned();
    let surface = volume.points(0.0).unwrap().points;
    for cell in [0.013, 0.04, 0.1] {
        let grid = volume.distance_field(BOX[0], BOX[1], cell).unwrap().to_grid().unwrap();
        let end = BOX[0] + grid.size.as_dvec3() * cell;
        let inside: Vec<_> = surface.iter().filter(|at| at.clamp(BOX[0], end) == **at).collect();
        let observed =
            Vec::from_iter((0..grid.size.element_product()).filter(|&i| grid.observed[i as usize]));
        assert!(observed.len() > grid.observed.len() / 3);
        for &i in observed.iter().step_by(observed.len() / 1500 + 1) {
            let at = grid.first_centre
                + UVec3::new(i % grid.size.x, i / grid.size.x % grid.size.y, i / (grid.size.x * grid.size.y))
                    .as_dvec3()
                    * cell;
            let (found, exact) = (
                f64::from(grid.distances[i as usize]),
                inside.iter().map(|other| other.distance(at)).fold(9.0, f64::min),
            );
            assert!((found.abs() - exact).abs() < cell.max(0.015), "{found} for {exact} at {at}");
            // Within a cell or two voxels of the mesh, the sign may be either. So it may within half a voxel of the
            // ball's outline, which the mesh does not reach.
            let height = (2.0 - at.z).min(at.distance(BALL) - 0.2);
            let is_near = exact < cell.max(0.04) || height.abs() < 0.01;
            assert!(is_near || (found < 0.0) == (height < 0.0), "{found} at {at}");
        }
    }
}

#[test]
fn it_tells_free_from_unknown_survives_a_snapshot_and_follows_a_removal() {
    let folder = tempfile::tempdir().unwrap();
    scanned().save(folder.path().join("volume")).unwrap();
    let mut volume = Volume::load(&gpu(), folder.path().join("volume")).unwrap();
    let points = [BALL - DVec3::Z / 2.0, BALL, DVec3::splat(9.0), DVec3::NAN];
    let field = volume.distance_field(BOX[0], BOX[1], 0.04).unwrap();
    let [Some(before), None, None, None] = field.signed_distances(&points).unwrap()[..] else { panic!() };
    assert!((before.distance - 0.3).abs() < 0.01 && before.gradient.z < -0.95, "{before:?}");
    let layer = field.slice(2, 1.8).unwrap();
    assert!(
        layer.size == UVec3::new(30, 25, 1)
            && layer.distances.iter().all(|distance| (distance.abs() - 0.2).abs() < 0.06)
    );

    fuse(&mut volume, false, 6);
    let after = volume.distance_field(BOX[0], BOX[1], 0.04).unwrap().signed_distances(&points).unwrap();
    assert!(
        (after[0].unwrap().distance - 1.3).abs() < 0.01 && (after[1].unwrap().distance - 0.8).abs() < 0.01,
        "{after:?}"
    );
}

#[test]
fn what_cannot_be_computed_is_refused() {
    let mut plain = Volume::new(&gpu(), &VolumeOptions::new(0.02)).unwrap();
    let mut refusal =
        |[min, max]: [DVec3; 2], cell| plain.distance_field(min, max, cell).unwrap_err().to_string();
    assert!(refusal(BOX, 0.1).contains("free_space") && refusal([BOX[1], BOX[0]], 0.1).contains("empty"));
    assert!(
        refusal(BOX, f64::NAN).contains("cell size")
            && refusal([DVec3::ZERO, DVec3::splat(99.0)], 0.1).contains("limits")
    );
}
