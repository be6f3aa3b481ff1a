//! Checks of fusion, and of all that is read from a volume.

use glam::{DAffine3, DVec3, IVec3};

use super::rig::{CAMERA, Outcome, SENSOR, at_most, mean, wall};
use crate::synthetic::{Material, Noise, Scene, Shape, look_at};
use crate::{
    Depth, Error, Gpu, Mask, Options, PoseHint, Reconstruction, RenderStyle, View, Volume, VolumeOptions,
};

const RADIUS: f64 = 0.25;

/// A red sphere about the origin, fused from its six sides and eight corners.
pub async fn scanned_sphere(gpu: &Gpu, memory_budget: Option<u64>) -> Result<Reconstruction, Error> {
    let scene = Scene::new().with(Shape::sphere(DVec3::ZERO, RADIUS), Material::plain([220, 30, 30]));
    let mut scan =
        Reconstruction::new(gpu, SENSOR, &Options { voxel_size: 0.02, memory_budget, ..Options::default() })?;
    let directions = (0..27).map(|i| DVec3::new((i % 3).into(), (i / 3 % 3).into(), (i / 9).into()) - 1.0);
    for direction in directions.filter(|direction| direction.length_squared() % 2.0 == 1.0) {
        let pose = look_at((direction + 0.01).normalize() * 0.9, DVec3::ZERO);
        scan.advance(&scene.render(&SENSOR, pose, 0.0, Noise::None).with_pose(PoseHint::Known(pose))).await?;
    }
    Ok(scan)
}

pub async fn fusing(gpu: &Gpu) -> Outcome {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    scan.advance(&wall(DVec3::NEG_Z).render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None)).await?;
    let points: Vec<_> =
        (-20..20).map(f64::from).map(|i| DVec3::new(0.017 * i, -0.013 * i, 1.0 + 0.001 * i)).collect();
    let found: Option<Vec<_>> = scan.volume().query(&points).await?.into_iter().collect();
    let found = found.ok_or("a point near the surface has no distance")?;
    let errors =
        points.iter().zip(&found).map(|(point, found)| (f64::from(found.distance) - (1.0 - point.z)).abs());
    at_most("the distances' error in metres", mean(errors), 1e-4)?;
    at_most(
        "the gradients' error",
        mean(found.iter().map(|found| found.gradient.as_dvec3().distance(DVec3::NEG_Z))),
        0.01,
    )
}

/// A wall gives way to a farther one. It is carved away, and then its blocks go.
pub async fn collecting(gpu: &Gpu) -> Outcome {
    let mut volume = Volume::new(gpu, &VolumeOptions::new(0.04))?;
    for depth in std::iter::once(1.0).chain([2.5; 33]) {
        let wall = Depth::F32(vec![depth; CAMERA.pixel_count()].into());
        volume.add_view(&View::new(SENSOR, wall, DAffine3::IDENTITY)).await?;
    }
    let is_left = |block: IVec3| block.z < 5 && block.truncate().abs().max_element() < 1;
    let left = volume.contents().await?.blocks.iter().filter(|block| is_left(block.record.block)).count();
    at_most("the number of empty blocks", left as f64, 0.0)?;
    let positions = volume.whole_mesh(0.0).await?.positions;
    at_most("the error in metres", mean(positions.iter().map(|p| (f64::from(p.z) - 2.5).abs())), 0.001)
}

/// Without the estimates of noise and mismatch, nothing is smoothed and the fade is narrow.
pub async fn fusing_noisy_views(gpu: &Gpu) -> Outcome {
    let mut rng = fastrand::Rng::with_seed(1);
    let lower_half = Some([DVec3::new(-1.0, 0.0, 0.0), DVec3::splat(2.0)]);
    let mut volume = Volume::new(gpu, &VolumeOptions { crop: lower_half, ..VolumeOptions::new(0.01) })?;
    let left_half = Mask::U8((0..CAMERA.pixel_count()).map(|pixel| u8::from(pixel % 160 < 80)).collect());
    let mut fuse_wall = async |volume: &mut Volume, depth: f32| {
        let rough = Depth::F32((0..CAMERA.pixel_count()).map(|_| depth + 0.01 * (rng.f32() - 0.5)).collect());
        volume.add_view(&View::new(SENSOR, rough, DAffine3::IDENTITY).with_mask(left_half.clone())).await
    };
    fuse_wall(&mut volume, 1.035).await?;
    let positions = volume.whole_mesh(0.0).await?.positions;
    at_most(
        "the share of the surface that the mask or the box hides",
        mean(positions.iter().map(|p| f64::from(p.x > 0.01 || p.y < -0.01))),
        0.0,
    )?;
    at_most(
        "the roughness in metres",
        mean(positions.iter().map(|p| (f64::from(p.z) - 1.035).abs())),
        0.0014,
    )?;
    // A second wall, two voxels nearer, must meet the first half way.
    fuse_wall(&mut volume, 1.015).await?;
    let depth = mean(volume.whole_mesh(0.0).await?.positions.iter().map(|position| position.z.into()));
    at_most("the mean surface's error in metres", (depth - 1.025).abs(), 0.001)
}

pub async fn raycasting(gpu: &Gpu) -> Outcome {
    let mut scan = scanned_sphere(gpu, None).await?;
    let pose = look_at(DVec3::new(0.2, -0.1, -0.3), DVec3::ZERO);
    let map = scan.volume().surface_map(&CAMERA, pose).await?;
    let points = || map.vertices.iter().map(|vertex| pose.transform_point3(vertex.as_dvec3()));
    at_most("the hits' error in metres", mean(points().map(|point| (point.length() - RADIUS).abs())), 0.003)?;
    let normals = points()
        .zip(&map.normals)
        .map(|(point, normal)| pose.transform_vector3(normal.as_dvec3()).distance(point.normalize()));
    at_most("the normals' error", mean(normals), 0.15)?;
    let picture = scan.volume().draw_to_host(&CAMERA, pose, RenderStyle::Color).await?;
    let wrong = picture
        .as_chunks()
        .0
        .iter()
        .map(|&[red, green, _, alpha]| f64::from(red / 2 <= green || alpha != 255));
    at_most("the share of pixels that are not red", mean(wrong), 0.01)
}

/// Cropping sends the blocks that the box cuts to the host, and meshing brings them back.
pub async fn meshing(gpu: &Gpu) -> Outcome {
    let mut scan = scanned_sphere(gpu, Some(1 << 20)).await?;
    scan.volume().keep_voxels(IVec3::splat(-15), IVec3::splat(15)).await?;
    let mesh = scan.volume().whole_mesh(0.0).await?;
    at_most(
        "the vertices' error in metres",
        mean(mesh.positions.iter().map(|p| (f64::from(p.length()) - RADIUS).abs())),
        0.003,
    )?;
    let normals = mesh
        .positions
        .iter()
        .zip(&mesh.normals)
        .map(|(position, normal)| normal.distance(position.normalize()).into());
    at_most("the normals' error", mean(normals), 0.15)?;
    at_most(
        "the share of vertices that are not red",
        mean(mesh.colors.iter().map(|[red, green, _]| f64::from(red / 2 <= *green))),
        0.01,
    )?;
    // Only a closed surface that is wound outwards encloses the sphere's volume.
    let corners =
        mesh.triangles.iter().map(|triangle| triangle.map(|i| mesh.positions[i as usize].as_dvec3()));
    let volume: f64 = corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
    at_most(
        "the volume's relative error",
        (volume / (4.0 / 3.0 * std::f64::consts::PI * RADIUS.powi(3)) - 1.0).abs(),
        0.04,
    )?;
    // A sphere's V − E + F is 2, and E = 3 F / 2.
    at_most(
        "the number of cracks and holes",
        (mesh.positions.len() as f64 - mesh.triangles.len() as f64 / 2.0 - 2.0).abs(),
        0.0,
    )
}

/// A wall, once from a camera and once from points. Only the camera sees the space near the origin.
pub async fn measuring_distances(gpu: &Gpu) -> Outcome {
    let mut volume = Volume::new(gpu, &VolumeOptions { free_space: true, ..VolumeOptions::new(0.04) })?;
    let depth = Depth::F32(vec![1.0; CAMERA.pixel_count()].into());
    volume.add_view(&View::new(SENSOR, depth, DAffine3::IDENTITY)).await?;
    let beside = (0..2500).map(|i| DVec3::new(0.8, 0.02 * f64::from(i % 50) - 0.5, 0.02 * f64::from(i / 50)));
    volume.add_points(&Vec::from_iter(beside), DVec3::new(0.4, 0.0, 0.5)).await?;
    let field = volume.measure_distances(DVec3::new(-0.5, -0.5, 0.0), DVec3::splat(1.2), 0.05).await?;
    let found = field
        .look_up(&[DVec3::new(0.0, 0.0, 0.4), DVec3::new(0.6, 0.0, 0.5), DVec3::new(-0.45, 0.0, 0.05)])
        .await?;
    let [Some(ahead), Some(beside), None] = found[..] else {
        return Err("free space is not told from unknown".into());
    };
    at_most(
        "the distances' error in metres",
        f64::from((ahead.distance - 0.6).abs() + (beside.distance - 0.2).abs()),
        0.02,
    )?;
    let texture = field.export()?;
    let first: Vec<[f32; 2]> = gpu.commands().read_texture(&texture).await?;
    at_most(
        "the texture's error in metres",
        f64::from(first[0][0] - field.download().await?.distances[0]).abs(),
        1e-6,
    )
}
