//! Every kernel against answers known from geometry, to tell whether a GPU computes correctly.

use glam::{DAffine3, DQuat, DVec2, DVec3, Vec3};
use wgpu::TextureFormat::Rgba8Unorm;

use crate::gpu::Image;
use crate::synthetic::{Material, Noise, Scene, Shape, look_at};
use crate::{
    Camera, Color, Depth, Error, FinishOptions, Frame, Gpu, Mask, Mesh, Odometry, Options, Photographs,
    PoseHint, Reconstruction, RenderStyle, Sensor, Slam, Tracking, TrackingMode, View, Volume, VolumeOptions,
    finish,
};

const CAMERA: Camera = Camera::new(160, 120, [150.0, 150.0, 79.5, 59.5]);
const SENSOR: Sensor = Sensor::new(CAMERA, 10_000.0).with_registered_color();
const RADIUS: f64 = 0.25;

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Run = fn(&Gpu) -> Outcome;

const CHECKS: [(&str, Run); 11] = [
    ("filter and normals", measuring),
    ("point-to-plane ICP", aligning_by_depth),
    ("photometric ICP", aligning_by_color),
    ("fusion and distances", fusing),
    ("noise, masks and crops", fusing_noisy_views),
    ("raycast and render", raycasting),
    ("marching cubes and paging", meshing),
    ("tracking against the model", tracking),
    ("keyframes and moving things", keeping_keyframes),
    ("texture baking", texturing),
    ("cloud registration", registering),
];

/// One part of [`self_test`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// What was checked.
    pub name: &'static str,
    /// What was wrong, if anything.
    pub problem: Option<String>,
}

/// Runs every kernel on small scenes whose answers are known. Each check runs when the iterator
/// reaches it, and all of them take a few seconds.
pub fn self_test(gpu: &Gpu) -> impl Iterator<Item = Check> {
    CHECKS
        .into_iter()
        .map(move |(name, run)| Check { name, problem: run(gpu).err().map(|error| error.to_string()) })
}

fn at_most(what: &str, value: f64, limit: f64) -> Outcome {
    if value <= limit {
        Ok(())
    } else {
        Err(format!("{what} is {value:.5}, and should be at most {limit}").into())
    }
}

/// NaN if there are no values, or if any is NaN, so that neither passes a check.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn pose_error(tracking: &Tracking, truth: DAffine3) -> Outcome {
    let found =
        tracking.world_from_camera.ok_or_else(|| format!("the frame was lost: {}", tracking.reason))?;
    let moved = (truth.inverse() * found).transform_point3(DVec3::Z).distance(DVec3::Z);
    at_most("the pose's error in metres", moved.max(found.translation.distance(truth.translation)), 0.002)
}

fn nudge() -> DAffine3 {
    DAffine3::from_rotation_translation(
        DQuat::from_scaled_axis(DVec3::new(0.01, -0.015, 0.02)),
        DVec3::new(0.02, -0.01, 0.015),
    )
}

fn wall(normal: DVec3) -> Scene {
    Scene::new().with(Shape::plane(DVec3::Z, normal), Material::textured([170, 170, 170]))
}

/// Two walls and a floor that meet ahead of the camera.
fn corner() -> Scene {
    let normals = [DVec3::new(0.8, 0.2, -0.6), DVec3::new(-0.8, 0.2, -0.6), DVec3::new(0.0, -0.8, -0.6)];
    normals.into_iter().fold(Scene::new(), |scene, normal| {
        scene.with(Shape::plane(1.5 * DVec3::Z, normal.normalize()), Material::textured([170, 170, 170]))
    })
}

/// A red sphere about the origin, fused from its six sides and eight corners.
fn scanned_sphere(gpu: &Gpu, memory_budget: Option<u64>) -> Result<Reconstruction, Error> {
    let scene = Scene::new().with(Shape::sphere(DVec3::ZERO, RADIUS), Material::plain([220, 30, 30]));
    let mut scan =
        Reconstruction::new(gpu, SENSOR, &Options { voxel_size: 0.02, memory_budget, ..Options::default() })?;
    let directions = (0..27).map(|i| DVec3::new((i % 3).into(), (i / 3 % 3).into(), (i / 9).into()) - 1.0);
    for direction in directions.filter(|direction| direction.length_squared() % 2.0 == 1.0) {
        let pose = look_at((direction + 0.01).normalize() * 0.9, DVec3::ZERO);
        scan.push(&scene.render(&SENSOR, pose, 0.0, Noise::None).with_pose(PoseHint::Known(pose)))?;
    }
    Ok(scan)
}

fn measuring(gpu: &Gpu) -> Outcome {
    let normal = DVec3::new(0.3, -0.4, -1.0).normalize();
    let truth = |pixel: usize| {
        let ray = CAMERA.unproject(DVec2::new((pixel % 160) as f64, (pixel / 160) as f64), 1.0);
        ray * normal.z / ray.dot(normal)
    };
    // A millimetre up and down from pixel to pixel, which the filter must take out.
    let rough = |pixel: usize| {
        (truth(pixel).z + if (pixel + pixel / 160).is_multiple_of(2) { 0.001 } else { -0.001 }) as f32
    };
    let depth = Depth::F32((0..CAMERA.pixel_count()).map(rough).collect());
    let map = Odometry::new(gpu, SENSOR, &Options::default())?.measure(&Frame::new(0.0, depth))?;
    let inner = || (2..118).flat_map(|y| (2..158).map(move |x| 160 * y + x));
    at_most(
        "the vertices' error in metres",
        mean(inner().map(|i| map.vertices[i].as_dvec3().distance(truth(i)))),
        0.0003,
    )?;
    at_most("the normals' error", mean(inner().map(|i| map.normals[i].as_dvec3().distance(normal))), 0.01)
}

fn aligning_by_depth(gpu: &Gpu) -> Outcome {
    let [reference, live] =
        [DAffine3::IDENTITY, nudge()].map(|pose| corner().render(&SENSOR, pose, 0.0, Noise::None));
    let mut odometry =
        Odometry::new(gpu, SENSOR, &Options { tracking: TrackingMode::Depth, ..Options::default() })?;
    pose_error(&odometry.align(&reference, &live, DAffine3::IDENTITY)?, nudge())
}

/// Only colour can tell a slide along a wall. The live colour comes as a texture.
fn aligning_by_color(gpu: &Gpu) -> Outcome {
    let [reference, live] =
        [DAffine3::IDENTITY, nudge()].map(|pose| wall(DVec3::NEG_Z).render(&SENSOR, pose, 0.0, Noise::None));
    let image = Image::new(gpu, "self-test colour", CAMERA.size(), Rgba8Unorm);
    match &live.color {
        Some(Color::Rgb(bytes)) => {
            image.write(gpu, &bytes.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255]).collect::<Vec<_>>())
        }
        Some(Color::Rgba(bytes)) => image.write(gpu, bytes),
        _ => return Err("the scene has no colour".into()),
    }
    let live = live.with_color(Color::Texture(image.texture));
    pose_error(
        &Odometry::new(gpu, SENSOR, &Options::default())?.align(&reference, &live, DAffine3::IDENTITY)?,
        nudge(),
    )
}

fn fusing(gpu: &Gpu) -> Outcome {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    scan.push(&wall(DVec3::NEG_Z).render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None))?;
    let points: Vec<_> =
        (-20..20).map(f64::from).map(|i| DVec3::new(0.017 * i, -0.013 * i, 1.0 + 0.001 * i)).collect();
    let found: Option<Vec<_>> = scan.signed_distances(&points)?.into_iter().collect();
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

/// Without the estimates of noise and mismatch, nothing is smoothed and the fade is narrow.
fn fusing_noisy_views(gpu: &Gpu) -> Outcome {
    let mut rng = fastrand::Rng::with_seed(1);
    let lower_half = Some([DVec3::new(-1.0, 0.0, 0.0), DVec3::splat(2.0)]);
    let mut volume = Volume::new(gpu, &VolumeOptions { crop: lower_half, ..VolumeOptions::new(0.01) })?;
    let left_half = Mask::U8((0..CAMERA.pixel_count()).map(|pixel| u8::from(pixel % 160 < 80)).collect());
    let mut fuse_wall = |volume: &mut Volume, depth: f32| {
        let rough = Depth::F32((0..CAMERA.pixel_count()).map(|_| depth + 0.01 * (rng.f32() - 0.5)).collect());
        volume.fuse(&View::new(SENSOR, rough, DAffine3::IDENTITY).with_mask(left_half.clone()))
    };
    fuse_wall(&mut volume, 1.035)?;
    let positions = volume.mesh(0.0)?.positions;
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
    fuse_wall(&mut volume, 1.015)?;
    let depth = mean(volume.mesh(0.0)?.positions.iter().map(|position| position.z.into()));
    at_most("the mean surface's error in metres", (depth - 1.025).abs(), 0.001)
}

fn raycasting(gpu: &Gpu) -> Outcome {
    let mut scan = scanned_sphere(gpu, None)?;
    let pose = look_at(DVec3::new(0.2, -0.1, -0.3), DVec3::ZERO);
    let map = scan.raycast(&CAMERA, pose)?;
    let points = || map.vertices.iter().map(|vertex| pose.transform_point3(vertex.as_dvec3()));
    at_most("the hits' error in metres", mean(points().map(|point| (point.length() - RADIUS).abs())), 0.003)?;
    let normals = points()
        .zip(&map.normals)
        .map(|(point, normal)| pose.transform_vector3(normal.as_dvec3()).distance(point.normalize()));
    at_most("the normals' error", mean(normals), 0.15)?;
    let picture = scan.render_to_host(&CAMERA, pose, RenderStyle::Color)?;
    let wrong = picture
        .as_chunks()
        .0
        .iter()
        .map(|&[red, green, _, alpha]| f64::from(red / 2 <= green || alpha != 255));
    at_most("the share of pixels that are not red", mean(wrong), 0.01)
}

/// Cropping sends the blocks that the box cuts to the host, and meshing brings them back.
fn meshing(gpu: &Gpu) -> Outcome {
    let mut scan = scanned_sphere(gpu, Some(1 << 20))?;
    scan.crop(DVec3::splat(-RADIUS - 0.05), DVec3::splat(RADIUS + 0.05))?;
    let mesh = scan.mesh(0.0)?;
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

/// The model of another scene is reset first, and must leave nothing behind.
fn tracking(gpu: &Gpu) -> Outcome {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    scan.push(&corner().render(&SENSOR, DAffine3::from_translation(0.1 * DVec3::Z), 0.0, Noise::None))?;
    scan.reset()?;
    scan.push(&corner().render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None))?;
    let tracking = scan.push(&corner().render(&SENSOR, nudge(), 1.0, Noise::None))?;
    at_most("the share of pixels without a match", 1.0 - tracking.overlap * tracking.inlier_share, 0.2)?;
    pose_error(&tracking, nudge())
}

/// A ball that comes into view must stay out of the model, and out of the keyframe.
fn keeping_keyframes(gpu: &Gpu) -> Outcome {
    let mut slam = Slam::new(gpu, SENSOR, &Options { voxel_size: 0.02, ..Options::default() })?;
    slam.push(&corner().render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::Kinect { seed: 1 }))?;
    let visited = corner().with(Shape::sphere(0.7 * DVec3::Z, 0.1), Material::plain([220, 30, 30]));
    for time in 1..4 {
        slam.push(&visited.render(&SENSOR, nudge(), time.into(), Noise::Kinect { seed: 1 }))?;
    }
    slam.finish()?;
    let error = |point: DVec3| corner().distance(point).abs();
    let astray = slam
        .reconstruction()
        .mesh(0.0)?
        .positions
        .into_iter()
        .map(|at| f64::from(error(at.as_dvec3()) > 0.1));
    at_most("the share of the model that is the ball", mean(astray), 0.0)?;
    let depths = slam.photographs().all.first().ok_or("there is no keyframe")?.images()?.depths;
    let errors = depths
        .iter()
        .enumerate()
        .filter(|(_, depth)| **depth > 0.0)
        .map(|(i, &depth)| error(CAMERA.ray(i) * f64::from(depth)));
    at_most("the keyframe's error in metres", mean(errors), 0.0015)
}

/// A square without colours must come to look like its photograph.
fn texturing(gpu: &Gpu) -> Outcome {
    let Frame { depth, color, .. } = wall(DVec3::NEG_Z).render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None);
    let mut photographs = Photographs::default();
    photographs.add(&View { color, ..View::new(SENSOR, depth, DAffine3::IDENTITY) })?;
    let positions =
        [[-0.6, -0.5], [-0.6, 0.5], [0.6, 0.5], [0.6, -0.5]].map(|[x, y]| Vec3::new(x, y, 1.0)).into();
    let square = Mesh { positions, triangles: vec![[0, 1, 2], [0, 2, 3]], ..Mesh::default() };
    let asset =
        finish(gpu, square, &photographs, &FinishOptions { texture: true, ..Default::default() }, |_| {})?;
    let textured = (&asset.mesh, asset.texture.as_ref().ok_or("there is no texture")?);
    let drawn = gpu.block_on(crate::finish::draw(gpu, textured, CAMERA, DAffine3::IDENTITY))?;
    let seen = photographs.all[0].images()?.rgb.unwrap_or_default();
    let gap = |(drawn, seen): (Option<([u8; 3], f32)>, &[u8])| {
        drawn.map_or(255, |(texel, _)| texel[1].abs_diff(seen[1])).into()
    };
    at_most("the colours' error, of 255", mean(drawn.into_iter().zip(seen.chunks(3)).map(gap)), 4.0)
}

fn registering(gpu: &Gpu) -> Outcome {
    gpu.block_on(crate::registration::self_test(gpu)).map_err(|error| match error {
        Error::Gpu(difference) => difference.into(),
        other => other.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{for_tests, shaders};

    #[test]
    fn every_check_passes_in_both_shapes_of_the_kernels() {
        for gpu in for_tests().both_shapes() {
            let failed: Vec<_> = self_test(&gpu).filter(|check| check.problem.is_some()).collect();
            assert!(failed.is_empty(), "{failed:#?}");
        }
    }

    #[test]
    fn a_check_fails_whichever_kernel_is_broken() {
        let unnoticed = |kernel: &String| {
            self_test(&for_tests().with_idle_kernel(kernel)).all(|check| check.problem.is_none())
        };
        let is_kernel = |name: &String| shaders::compose(name).unwrap().contains("fn main(");
        let unnoticed: Vec<_> = shaders::names().filter(is_kernel).filter(unnoticed).collect();
        assert!(unnoticed.is_empty(), "{unnoticed:?}");
    }
}
