//! Points of two clouds whose surroundings look alike.

use glam::{UVec4, Vec3, Vec4, Vec4Swizzles};

use super::level::{Level, Shape};
use super::samples::Samples;
use crate::error::Result;
use crate::gpu::{Bindings, Gpu, Uniform, shader_struct};

/// However small the other cloud, one keeps at most this many points.
const MAX_POINTS: f64 = 20_000.0;
/// A descriptor reaches this many voxels. In a 2D scan it reaches this share of the radius, at least.
const REACH_VOXELS: f64 = 8.0;
const LEAST_REACH_IN_2D: f64 = 0.35;
/// A point with fewer neighbours is a stray.
const MIN_NEIGHBOURS: f32 = 4.0;
/// For each point asked for, so many of the smaller cloud's look for a match, the least flat first.
const QUERY_SHARE: f64 = 0.6;

shader_struct! {
    struct Description in "registration/describe" {
        count: u32,
        leaf_level: u32,
        radius: f32,
        lines: u32,
    }
}

shader_struct! {
    struct Feature in "registration/describe" {
        position: Vec4,
        normal: Vec4,
        inner: UVec4,
        outer: UVec4,
    }
}

impl Feature {
    /// The share of the neighbours whose normals are parallel to its own, out of 255².
    fn flatness(&self) -> u32 {
        (self.inner.y & 255).pow(2) + (self.outer.y & 255).pow(2)
    }
}

/// The source's, then the target's.
#[derive(Clone, Copy)]
pub struct Match {
    pub points: [Vec3; 2],
    pub normals: [Vec3; 2],
}

/// The matches, and about how far a right one may be out of place. `radius` is the smaller cloud's.
/// Both are thinned to one voxel size, which leaves a geometric mean of about so many `points`.
pub async fn find(
    gpu: &Gpu,
    clouds: [&Samples; 2],
    shape: Shape,
    radius: f64,
    points: usize,
) -> Result<(Vec<Match>, f64)> {
    let (thinned, voxel) = thin(clouds, radius, points as f64);
    let mut levels = [Level::new(gpu, &thinned[0], voxel)?, Level::new(gpu, &thinned[1], voxel)?];
    let least = if shape == Shape::Lines { LEAST_REACH_IN_2D * radius } else { 0.0 };
    let reach = (REACH_VOXELS * levels[0].resolution.max(levels[1].resolution)).max(least);
    let mut features = [
        describe(gpu, &mut levels[0], shape, reach).await?,
        describe(gpu, &mut levels[1], shape, reach).await?,
    ];

    let asking = usize::from(features[1].len() < features[0].len());
    features[asking].sort_by_key(Feature::flatness);
    features[asking].truncate(features[asking].len().min((QUERY_SHARE * points as f64) as usize) & !1);
    let likest = resemble(gpu, &features[asking], &features[1 - asking]).await?;
    let matched = features[asking].iter().zip(likest).filter_map(|(query, other)| {
        let mut pair = [query, features[1 - asking].get(other as usize)?];
        pair.rotate_left(asking);
        Some(Match { points: pair.map(|one| one.position.xyz()), normals: pair.map(|one| one.normal.xyz()) })
    });
    Ok((matched.collect(), reach / REACH_VOXELS))
}

fn thin(clouds: [&Samples; 2], radius: f64, points: f64) -> ([Samples; 2], f64) {
    let bare = clouds.map(|cloud| Samples { points: cloud.points.clone(), normals: Vec::new() });
    let mut voxel = 2.0 * radius / points.sqrt();
    for _ in 0..2 {
        // A surface has voxels in inverse proportion to their size squared.
        let [a, b] = bare.each_ref().map(|cloud| cloud.thinned(voxel).points.len() as f64);
        voxel *= ((a * b).sqrt() / points).max(a.max(b) / MAX_POINTS).sqrt().max(0.6);
    }
    (bare.map(|cloud| cloud.thinned(voxel)), voxel)
}

async fn describe(gpu: &Gpu, level: &mut Level, shape: Shape, reach: f64) -> Result<Vec<Feature>> {
    level.estimate_axes(gpu, shape, 1)?;
    let Level { count, leaf_level, .. } = *level;
    let description =
        Description { count, leaf_level, radius: reach as f32, lines: (shape == Shape::Lines).into() };
    let output = gpu.buffer("features", u64::from(count) * size_of::<Feature>() as u64);
    let resources: &Bindings = &[
        ("description", &Uniform::of(gpu, description)),
        ("nodes", &level.nodes),
        ("points", &level.points),
        ("axes", level.axes(shape)),
        ("features", &output),
    ];
    let mut commands = gpu.commands();
    commands.dispatch(&gpu.kernel("registration/describe", &[])?.bind(gpu, resources)?, [count, 1, 1]);
    let mut features: Vec<Feature> = commands.read(&output, count as usize).await?;
    features.retain(|feature| feature.position.w >= MIN_NEIGHBOURS);
    Ok(features)
}

/// For each of an even number of queries, the index of the most similar candidate.
async fn resemble(gpu: &Gpu, queries: &[Feature], candidates: &[Feature]) -> Result<Vec<u32>> {
    let descriptors =
        |features: &[Feature]| Vec::from_iter(features.iter().flat_map(|one| [one.inner, one.outer]));
    let counts = UVec4::new(queries.len() as u32 / 2, candidates.len() as u32, 0, 0);
    let output = gpu.buffer("likest", 4 * queries.len() as u64);
    let resources: &Bindings = &[
        ("counts", &Uniform::of(gpu, counts)),
        ("queries", &gpu.buffer_of("queries", &descriptors(queries))),
        (
            "candidates",
            &crate::gpu::Image::list(
                gpu,
                "descriptors",
                descriptors(candidates),
                wgpu::TextureFormat::Rgba32Uint,
            ),
        ),
        ("likest", &output),
    ];
    let mut commands = gpu.commands();
    commands.dispatch(&gpu.kernel("registration/resemble", &[])?.bind(gpu, resources)?, [counts.x, 1, 1]);
    commands.read(&output, queries.len()).await
}
