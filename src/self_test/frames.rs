//! Checks of measuring, tracking, refining and texturing.

use std::ops::ControlFlow;

use glam::{DAffine3, DVec2, DVec3, Vec3};
use wgpu::TextureFormat::{self, R16Uint, R32Float, Rgba8Unorm};

use super::rig::{CAMERA, Outcome, SENSOR, at_most, corner, mean, nudge, pose_error, wall};
use crate::finish::{bake, draw};
use crate::gpu::Image;
use crate::keyframes::Images;
use crate::refinement::{Problem, Refined, Unknowns};
use crate::solve::view_change;
use crate::synthetic::{Material, Noise, Shape};
use crate::{
    Color, Depth, Error, Frame, Gpu, Mesh, Odometry, Options, Photographs, Reconstruction, Sensor, Slam,
    TrackingMode, View,
};

fn as_texture<T: bytemuck::Pod>(gpu: &Gpu, format: TextureFormat, depths: &[T]) -> Depth<'static> {
    let image = Image::new(gpu, "self-test depth", CAMERA.size(), format);
    image.write(gpu, depths);
    Depth::Texture(image.texture)
}

pub async fn measuring(gpu: &Gpu) -> Outcome {
    let normal = DVec3::new(0.3, -0.4, -1.0).normalize();
    let truth = |pixel: usize| {
        let ray = CAMERA.unproject(DVec2::new((pixel % 160) as f64, (pixel / 160) as f64), 1.0);
        ray * normal.z / ray.dot(normal)
    };
    // A millimetre up and down from pixel to pixel, which the filter must take out.
    let rough =
        |pixel: usize| (truth(pixel).z + [0.001, -0.001, 0.0][(pixel % 160 + pixel / 160) % 3]) as f32;
    let depth = as_texture(gpu, R32Float, &Vec::from_iter((0..CAMERA.pixel_count()).map(rough)));
    let map = Odometry::new(gpu, SENSOR, &Options::default())?.whole_map(&Frame::new(0.0, depth)).await?;
    let inner = || (2..118).flat_map(|y| (2..158).map(move |x| 160 * y + x));
    at_most(
        "the vertices' error in metres",
        mean(inner().map(|i| map.vertices[i].as_dvec3().distance(truth(i)))),
        0.0003,
    )?;
    at_most("the normals' error", mean(inner().map(|i| map.normals[i].as_dvec3().distance(normal))), 0.01)
}

pub async fn aligning_by_depth(gpu: &Gpu) -> Outcome {
    let [reference, live] =
        [DAffine3::IDENTITY, nudge()].map(|pose| corner().render(&SENSOR, pose, 0.0, Noise::None));
    let Depth::U16(units) = &live.depth else { return Err("the scene's depth is not of integers".into()) };
    let live = Frame::new(0.0, as_texture(gpu, R16Uint, units));
    let mut odometry =
        Odometry::new(gpu, SENSOR, &Options { tracking: TrackingMode::Depth, ..Options::default() })?;
    pose_error(&odometry.follow(&reference, &live, DAffine3::IDENTITY).await?, nudge())
}

/// Only colour can tell a slide along a wall. The live colour comes as a texture.
pub async fn aligning_by_color(gpu: &Gpu) -> Outcome {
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
        &Odometry::new(gpu, SENSOR, &Options::default())?
            .follow(&reference, &live, DAffine3::IDENTITY)
            .await?,
        nudge(),
    )
}

/// The model of another scene is reset first, and must leave nothing behind.
pub async fn tracking(gpu: &Gpu) -> Outcome {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    scan.advance(&corner().render(&SENSOR, DAffine3::from_translation(0.1 * DVec3::Z), 0.0, Noise::None))
        .await?;
    scan.reset()?;
    scan.advance(&corner().render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None)).await?;
    let tracking = scan.advance(&corner().render(&SENSOR, nudge(), 1.0, Noise::None)).await?;
    at_most("the share of pixels without a match", 1.0 - tracking.overlap * tracking.inlier_share, 0.2)?;
    pose_error(&tracking, nudge())
}

/// A ball that comes into view must stay out of the model, and out of the keyframe.
pub async fn keeping_keyframes(gpu: &Gpu) -> Outcome {
    let mut slam = Slam::new(gpu, SENSOR, &Options { voxel_size: 0.02, ..Options::default() })?;
    slam.0.advance(&corner().render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::Kinect { seed: 1 })).await?;
    let visited = corner().with(Shape::sphere(0.7 * DVec3::Z, 0.1), Material::plain([220, 30, 30]));
    for time in 1..4 {
        slam.0.advance(&visited.render(&SENSOR, nudge(), time.into(), Noise::Kinect { seed: 1 })).await?;
    }
    slam.finish_async().await?;
    let error = |point: DVec3| corner().distance(point).abs();
    let astray = slam
        .reconstruction()
        .volume()
        .whole_mesh(0.0)
        .await?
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

/// A view whose pose and depth are both off must come to lie on another.
pub async fn refining(gpu: &Gpu) -> Outcome {
    let small = |(pose, scale): (DAffine3, f64)| {
        let Frame { depth, color, .. } = corner().render(&SENSOR, pose, 0.0, Noise::None);
        let sensor = Sensor { depth_scale: SENSOR.depth_scale / scale, ..SENSOR };
        Images::of_view(&View { color, ..View::new(sensor, depth, pose) })
            .map(|own| own.for_refinement(2, true, None))
    };
    let problem = Problem {
        views: &[small((DAffine3::IDENTITY, 1.0))?, small((nudge(), 1.03))?],
        poses: &[DAffine3::IDENTITY, DAffine3::from_rotation_z(0.01) * nudge()],
        pairs: &[[0, 1]],
        unknowns: Unknowns { poses: true, depth: true, camera: false },
        is_fixed: &[true, false],
        edges: &[],
    };
    let solved = problem.solve(gpu, &mut |_| ControlFlow::Continue(())).await?;
    let Refined { estimate, disagreement: [before, after] } = solved.ok_or("the views do not overlap")?;
    at_most("the share of the disagreement that is left", after / before, 0.02)?;
    let ratio = (estimate.depths[0].scale - estimate.depths[1].scale).exp();
    at_most("the error of the scale", (ratio - 1.03).abs(), 0.003)?;
    at_most("the pose's error in radians", view_change(estimate.poses[1], nudge(), 1.0), 0.003)
}

/// A square without colours must come to look like its photograph.
pub async fn texturing(gpu: &Gpu) -> Outcome {
    let Frame { depth, color, .. } = wall(DVec3::NEG_Z).render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None);
    let mut photographs = Photographs::default();
    photographs.add(&View { color, ..View::new(SENSOR, depth, DAffine3::IDENTITY) })?;
    let positions =
        [[-0.6, -0.5], [-0.6, 0.5], [0.6, 0.5], [0.6, -0.5]].map(|[x, y]| Vec3::new(x, y, 1.0)).into();
    let square = Mesh { positions, triangles: vec![[0, 1, 2], [0, 2, 3]], ..Mesh::default() };
    let textured = (&square, &bake(gpu, &square, &square, &photographs, &mut |_| {}).await?);
    let drawn = draw(gpu, textured, CAMERA, DAffine3::IDENTITY).await?;
    let seen = photographs.all[0].images()?.rgb.unwrap_or_default();
    let gap = |(drawn, seen): (Option<([u8; 3], f32)>, &[u8])| {
        drawn.map_or(255, |(texel, _)| texel[1].abs_diff(seen[1])).into()
    };
    at_most("the colours' error, of 255", mean(drawn.into_iter().zip(seen.chunks(3)).map(gap)), 4.0)
}

pub async fn registering(gpu: &Gpu) -> Outcome {
    crate::registration::self_test(gpu).await.map_err(|error| match error {
        Error::Gpu(difference) => difference.into(),
        other => other.into(),
    })
}
