//! The public items of release 8959f17, each used as its signature allowed. This only has to compile.
#![allow(warnings, clippy::all, reason = "a listing, which nothing calls")]

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::ops::Sub;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;

use depthfuse::glam::{DAffine3, DQuat, DVec2, DVec3, Vec3};
use depthfuse::io::{cloud, mesh, poses, recording};
use depthfuse::*;

fn same_type(a: Recording) -> recording::Recording { a }

mod background_items {
    use super::*;
    fn new(a: Reconstruction) -> Background { Background::new(a) }
    fn push(a: &Background, b: Frame<'static>) -> Pending<Tracking> { Background::push(a, b) }
    fn run<T: Send + 'static>(a: &Background, b: impl FnOnce(&mut Reconstruction) -> Result<T> + Send + 'static) -> Pending<T> { Background::run(a, b) }
    fn finish(a: Background) -> Reconstruction { Background::finish(a) }
    fn traits(a: Background) -> impl Send + Sync + Unpin + Debug { a }
}

mod camera_items {
    use super::*;
    fn fields(Camera { width, height, fx, fy, cx, cy, .. }: Camera) -> (u32, u32, f64, f64, f64, f64) { (width, height, fx, fy, cx, cy) }
    const MAX_SIDE: u32 = Camera::MAX_SIDE;
    const fn new(a: u32, b: u32, c: [f64; 4]) -> Camera { Camera::new(a, b, c) }
    fn intrinsics(a: &Camera) -> [f64; 4] { Camera::intrinsics(a) }
    fn resized(a: &Camera, b: u32, c: u32) -> Camera { Camera::resized(a, b, c) }
    fn project(a: &Camera, b: DVec3) -> DVec2 { Camera::project(a, b) }
    fn unproject(a: &Camera, b: DVec2, c: f64) -> DVec3 { Camera::unproject(a, b, c) }
    fn traits(a: Camera) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod check_items {
    use super::*;
    fn fields(Check { name, problem, .. }: Check) -> (&'static str, Option<String>) { (name, problem) }
    fn traits(a: Check) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug { a }
}

mod cloud_items {
    use super::*;
    fn fields(Cloud { points, normals, colors, intensities, weights, planar, .. }: Cloud) -> (Vec<DVec3>, Vec<Vec3>, Vec<[u8; 3]>, Vec<f32>, Vec<f32>, bool) { (points, normals, colors, intensities, weights, planar) }
    fn new(a: Vec<DVec3>) -> Cloud { Cloud::new(a) }
    fn traits(a: Cloud) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq { a }
}

mod color_items {
    use super::*;
    fn variants<'a>(a: Color<'a>) { match a { Color::Rgb(a) => drop::<Cow<'a, [u8]>>(a), Color::Rgba(a) => drop::<Cow<'a, [u8]>>(a), Color::Texture(a) => drop::<wgpu::Texture>(a), _ => {} } }
    fn traits(a: Color<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod depth_items {
    use super::*;
    fn variants<'a>(a: Depth<'a>) { match a { Depth::U16(a) => drop::<Cow<'a, [u16]>>(a), Depth::F32(a) => drop::<Cow<'a, [f32]>>(a), Depth::Texture(a) => drop::<wgpu::Texture>(a), _ => {} } }
    fn traits(a: Depth<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod error_items {
    use super::*;
    fn variants(a: Error) { match a { Error::File { path, cause, remedy, .. } => drop::<(PathBuf, String, String)>((path, cause, remedy)), Error::Input { cause, remedy, .. } => drop::<(String, String)>((cause, remedy)), Error::NoAdapter(a) => drop::<String>(a), Error::OutOfMemory => {} Error::DeviceLost => {} Error::Gpu(a) => drop::<String>(a), _ => {} } }
    fn traits(a: Error) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + std::error::Error + Display { a }
}

mod frame_items {
    use super::*;
    fn fields<'a>(Frame { time, depth, color, color_delay, pose, .. }: Frame<'a>) -> (f64, Depth<'a>, Option<Color<'a>>, f64, PoseHint) { (time, depth, color, color_delay, pose) }
    fn new<'a>(a: f64, b: Depth<'a>) -> Frame<'a> { Frame::new(a, b) }
    fn with_color<'a>(a: Frame<'a>, b: Color<'a>) -> Frame<'a> { Frame::with_color(a, b) }
    fn with_pose<'a>(a: Frame<'a>, b: PoseHint) -> Frame<'a> { Frame::with_pose(a, b) }
    fn traits(a: Frame<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod gpu_items {
    use super::*;
    fn new() -> Result<Gpu> { Gpu::new() }
    fn adapters() -> Vec<wgpu::Adapter> { Gpu::adapters() }
    fn find_adapter(a: Option<&str>) -> Result<wgpu::Adapter> { Gpu::find_adapter(a) }
    fn open(a: &wgpu::Adapter, b: wgpu::Features) -> Result<Gpu> { Gpu::open(a, b) }
    fn time_kernels(a: &Gpu, b: impl FnOnce() -> Result<()>) -> Result<BTreeMap<&'static str, Duration>> { Gpu::time_kernels(a, b) }
    fn usage(a: &Gpu) -> GpuUsage { Gpu::usage(a) }
    fn from_device(a: wgpu::Device, b: wgpu::Queue) -> Gpu { Gpu::from_device(a, b) }
    fn device(a: &Gpu) -> &wgpu::Device { Gpu::device(a) }
    fn queue(a: &Gpu) -> &wgpu::Queue { Gpu::queue(a) }
    fn wait(a: &Gpu) -> Result<()> { Gpu::wait(a) }
    fn traits(a: Gpu) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod gpu_mesh_items {
    use super::*;
    fn fields(GpuMesh { parts, remeshed_blocks, .. }: GpuMesh) -> (Vec<MeshBuffers>, usize) { (parts, remeshed_blocks) }
    fn traits(a: GpuMesh) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod gpu_usage_items {
    use super::*;
    fn fields(GpuUsage { dispatches, submissions, readbacks, bytes_read, allocations, .. }: GpuUsage) -> (u64, u64, u64, u64, u64) { (dispatches, submissions, readbacks, bytes_read, allocations) }
    fn traits(a: GpuUsage) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq + Sub<Output = GpuUsage> { a }
}

mod mesh_items {
    use super::*;
    fn fields(Mesh { positions, normals, colors, triangles, .. }: Mesh) -> (Vec<Vec3>, Vec<Vec3>, Vec<[u8; 3]>, Vec<[u32; 3]>) { (positions, normals, colors, triangles) }
    fn remove_small_pieces(a: &mut Mesh, b: usize) { Mesh::remove_small_pieces(a, b) }
    fn traits(a: Mesh) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq { a }
}

mod mesh_buffers_items {
    use super::*;
    fn fields(MeshBuffers { vertices, indices, index_count, .. }: MeshBuffers) -> (wgpu::Buffer, wgpu::Buffer, u32) { (vertices, indices, index_count) }
    const VERTEX_LAYOUT: wgpu::VertexBufferLayout<'static> = MeshBuffers::VERTEX_LAYOUT;
    fn traits(a: MeshBuffers) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod odometry_items {
    use super::*;
    fn new(a: &Gpu, b: Sensor, c: &Options) -> Result<Odometry> { Odometry::new(a, b, c) }
    fn measure(a: &mut Odometry, b: &Frame<'_>) -> Result<SurfaceMap> { Odometry::measure(a, b) }
    fn align(a: &mut Odometry, b: &Frame<'_>, c: &Frame<'_>, d: DAffine3) -> Result<Tracking> { Odometry::align(a, b, c, d) }
    fn traits(a: Odometry) -> impl Send + Sync + Unpin { a }
}

mod options_items {
    use super::*;
    fn fields(Options { voxel_size, max_depth, preset, tracking, weighting, memory_budget, time_stages, .. }: Options) -> (f64, f64, Preset, TrackingMode, Weighting, Option<u64>, bool) { (voxel_size, max_depth, preset, tracking, weighting, memory_budget, time_stages) }
    fn validate(a: &Options) -> Result<()> { Options::validate(a) }
    fn traits(a: Options) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Default { a }
}

mod pending_items {
    use super::*;
    fn try_take<T>(a: &mut Pending<T>) -> Option<Result<T>> { Pending::try_take(a) }
    fn wait<T>(a: Pending<T>) -> Result<T> { Pending::wait(a) }
    fn traits(a: Pending<u8>) -> impl Send + Unpin + UnwindSafe + RefUnwindSafe + Debug { a }
}

mod pose_hint_items {
    use super::*;
    fn variants(a: PoseHint) { match a { PoseHint::None => {} PoseHint::Prior(a) => drop::<DAffine3>(a), PoseHint::Known(a) => drop::<DAffine3>(a), _ => {} } }
    fn traits(a: PoseHint) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq { a }
}

mod preset_items {
    use super::*;
    fn variants(a: Preset) { match a { Preset::Fast => {} Preset::Balanced => {} Preset::Quality => {} _ => {} } }
    fn traits(a: Preset) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod reason_items {
    use super::*;
    fn variants(a: Reason) { match a { Reason::Aligned => {} Reason::FirstFrame => {} Reason::KnownPose => {} Reason::Relocalized => {} Reason::Degenerate => {} Reason::PoorFit => {} Reason::NoDepth => {} Reason::NoOverlap => {} Reason::ShapeMismatch => {} Reason::ColorMismatch => {} Reason::Ambiguous => {} _ => {} } }
    fn verdict(a: Reason) -> Verdict { Reason::verdict(a) }
    fn traits(a: Reason) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Display { a }
}

mod reconstruction_items {
    use super::*;
    fn mesh(a: &mut Reconstruction, b: f32) -> Result<Mesh> { Reconstruction::mesh(a, b) }
    fn points(a: &mut Reconstruction, b: f32) -> Result<Cloud> { Reconstruction::points(a, b) }
    fn gpu_mesh(a: &mut Reconstruction, b: f32) -> Result<GpuMesh> { Reconstruction::gpu_mesh(a, b) }
    fn render(a: &mut Reconstruction, b: &Camera, c: DAffine3, d: RenderStyle, e: &wgpu::Texture) -> Result<()> { Reconstruction::render(a, b, c, d, e) }
    fn render_to_host(a: &mut Reconstruction, b: &Camera, c: DAffine3, d: RenderStyle) -> Result<Vec<u8>> { Reconstruction::render_to_host(a, b, c, d) }
    fn raycast(a: &mut Reconstruction, b: &Camera, c: DAffine3) -> Result<SurfaceMap> { Reconstruction::raycast(a, b, c) }
    fn signed_distances(a: &mut Reconstruction, b: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> { Reconstruction::signed_distances(a, b) }
    fn save(a: &Reconstruction, b: impl AsRef<Path>) -> Result<()> { Reconstruction::save(a, b) }
    fn load(a: &Gpu, b: impl AsRef<Path>) -> Result<Reconstruction> { Reconstruction::load(a, b) }
    fn resume(a: &Gpu, b: Sensor, c: &Options, d: Snapshot) -> Result<Reconstruction> { Reconstruction::resume(a, b, c, d) }
    fn new(a: &Gpu, b: Sensor, c: &Options) -> Result<Reconstruction> { Reconstruction::new(a, b, c) }
    fn push(a: &mut Reconstruction, b: &Frame<'_>) -> Result<Tracking> { Reconstruction::push(a, b) }
    fn reset(a: &mut Reconstruction) -> Result<()> { Reconstruction::reset(a) }
    fn crop(a: &mut Reconstruction, b: DVec3, c: DVec3) -> Result<()> { Reconstruction::crop(a, b, c) }
    fn trajectory(a: &Reconstruction) -> &Trajectory { Reconstruction::trajectory(a) }
    fn world_from_camera(a: &Reconstruction) -> DAffine3 { Reconstruction::world_from_camera(a) }
    fn sensor(a: &Reconstruction) -> Sensor { Reconstruction::sensor(a) }
    fn options(a: &Reconstruction) -> &Options { Reconstruction::options(a) }
    fn volume_usage(a: &Reconstruction) -> VolumeUsage { Reconstruction::volume_usage(a) }
    fn stage_times(a: &Reconstruction) -> StageTimes { Reconstruction::stage_times(a) }
    fn traits(a: Reconstruction) -> impl Send + Sync + Unpin + Debug { a }
}

mod render_style_items {
    use super::*;
    fn variants(a: RenderStyle) { match a { RenderStyle::Shaded => {} RenderStyle::Color => {} RenderStyle::Normals => {} RenderStyle::Depth => {} _ => {} } }
    fn traits(a: RenderStyle) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod root_items {
    use super::*;
    fn result(a: Result<u8, u16>) -> std::result::Result<u8, u16> { a }
    fn fit_rigid(a: &[DVec3], b: &[DVec3], c: Option<&[f64]>) -> Result<DAffine3> { depthfuse::fit_rigid(a, b, c) }
    fn self_test(a: &Gpu) -> impl Iterator<Item = Check> { depthfuse::self_test(a) }
}

mod sensor_items {
    use super::*;
    fn fields(Sensor { depth, depth_scale, color, color_from_depth, color_is_approximate, .. }: Sensor) -> (Camera, f64, Option<Camera>, DAffine3, bool) { (depth, depth_scale, color, color_from_depth, color_is_approximate) }
    const fn new(a: Camera, b: f64) -> Sensor { Sensor::new(a, b) }
    const fn with_registered_color(a: Sensor) -> Sensor { Sensor::with_registered_color(a) }
    const fn with_color(a: Sensor, b: Camera, c: DAffine3) -> Sensor { Sensor::with_color(a, b, c) }
    fn traits(a: Sensor) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod signed_distance_items {
    use super::*;
    fn fields(SignedDistance { distance, gradient, .. }: SignedDistance) -> (f32, Vec3) { (distance, gradient) }
    fn traits(a: SignedDistance) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod snapshot_items {
    use super::*;
    fn read(a: impl AsRef<Path>) -> Result<Snapshot> { Snapshot::read(a) }
    fn sensor(a: &Snapshot) -> Sensor { Snapshot::sensor(a) }
    fn options(a: &Snapshot) -> Options { Snapshot::options(a) }
    fn traits(a: Snapshot) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe { a }
}

mod stage_times_items {
    use super::*;
    fn fields(StageTimes { measure, predict, track, fuse, .. }: StageTimes) -> (Duration, Duration, Duration, Duration) { (measure, predict, track, fuse) }
    fn traits(a: StageTimes) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod surface_map_items {
    use super::*;
    fn fields(SurfaceMap { camera, vertices, normals, .. }: SurfaceMap) -> (Camera, Vec<Vec3>, Vec<Vec3>) { (camera, vertices, normals) }
    fn traits(a: SurfaceMap) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug { a }
}

mod timed_pose_items {
    use super::*;
    fn fields(TimedPose { time, world_from_camera }: TimedPose) -> (f64, DAffine3) { (time, world_from_camera) }
    fn traits(a: TimedPose) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod tracking_items {
    use super::*;
    fn fields(Tracking { verdict, reason, world_from_camera, overlap, inlier_share, rmse, iterations, information, free_directions, color_weight, .. }: Tracking) -> (Verdict, Reason, Option<DAffine3>, f64, f64, f64, u32, [[f64; 6]; 6], Vec<Twist>, f64) { (verdict, reason, world_from_camera, overlap, inlier_share, rmse, iterations, information, free_directions, color_weight) }
    fn trusted_pose(a: &Tracking) -> Option<DAffine3> { Tracking::trusted_pose(a) }
    fn traits(a: Tracking) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod tracking_mode_items {
    use super::*;
    fn variants(a: TrackingMode) { match a { TrackingMode::Auto => {} TrackingMode::Depth => {} TrackingMode::Rgbd => {} _ => {} } }
    fn traits(a: TrackingMode) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod trajectory_items {
    use super::*;
    fn poses(a: &Trajectory) -> &[TimedPose] { Trajectory::poses(a) }
    fn insert(a: &mut Trajectory, b: f64, c: DAffine3) { Trajectory::insert(a, b, c) }
    fn nearest(a: &Trajectory, b: f64, c: f64) -> Option<&TimedPose> { Trajectory::nearest(a, b, c) }
    fn interpolate(a: &Trajectory, b: f64, c: f64) -> Option<DAffine3> { Trajectory::interpolate(a, b, c) }
    fn traits(a: Trajectory) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + FromIterator<TimedPose> { a }
}

mod twist_items {
    use super::*;
    fn fields(Twist { rotation, translation }: Twist) -> (DVec3, DVec3) { (rotation, translation) }
    fn traits(a: Twist) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq { a }
}

mod verdict_items {
    use super::*;
    fn variants(a: Verdict) { match a { Verdict::Good => {} Verdict::Weak => {} Verdict::Lost => {} } }
    fn traits(a: Verdict) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Display { a }
}

mod volume_usage_items {
    use super::*;
    fn fields(VolumeUsage { gpu_blocks, host_blocks, gpu_bytes, dropped_blocks, .. }: VolumeUsage) -> (u64, u64, u64, u64) { (gpu_blocks, host_blocks, gpu_bytes, dropped_blocks) }
    fn traits(a: VolumeUsage) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod weighting_items {
    use super::*;
    fn variants(a: Weighting) { match a { Weighting::AngleAndDistance => {} Weighting::Constant => {} _ => {} } }
    fn traits(a: Weighting) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod evaluation_statistics_items {
    use super::*;
    fn fields(evaluation::Statistics { rmse, mean, median, max, .. }: evaluation::Statistics) -> (f64, f64, f64, f64) { (rmse, mean, median, max) }
    fn traits(a: evaluation::Statistics) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod evaluation_trajectory_error_items {
    use super::*;
    fn fields(evaluation::TrajectoryError { pairs, truth_from_estimate, ate, rpe_translation, rpe_rotation, .. }: evaluation::TrajectoryError) -> (usize, DAffine3, evaluation::Statistics, evaluation::Statistics, evaluation::Statistics) { (pairs, truth_from_estimate, ate, rpe_translation, rpe_rotation) }
    fn traits(a: evaluation::TrajectoryError) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod evaluation_items {
    use super::*;
    fn evaluate(a: &Trajectory, b: &Trajectory) -> Result<evaluation::TrajectoryError> { evaluation::evaluate(a, b) }
}

mod io_cloud_cloud_file_items {
    use super::*;
    fn fields(cloud::CloudFile { cloud, dropped, format, .. }: cloud::CloudFile) -> (Cloud, usize, cloud::Format) { (cloud, dropped, format) }
    fn traits(a: cloud::CloudFile) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod io_cloud_format_items {
    use super::*;
    fn variants(a: cloud::Format) { match a { cloud::Format::Ply => {} cloud::Format::Pcd => {} cloud::Format::Text => {} cloud::Format::Vtk => {} cloud::Format::Kitti => {} cloud::Format::Las => {} _ => {} } }
    fn traits(a: cloud::Format) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Display { a }
}

mod io_cloud_items {
    use super::*;
    fn check_ending(a: impl AsRef<Path>) -> Result<()> { cloud::check_ending(a) }
    fn read(a: impl AsRef<Path>) -> Result<cloud::CloudFile> { cloud::read(a) }
    fn write(a: impl AsRef<Path>, b: &Cloud) -> Result<()> { cloud::write(a, b) }
}

mod io_mesh_items {
    use super::*;
    fn check_ending(a: impl AsRef<Path>) -> Result<()> { mesh::check_ending(a) }
    fn write(a: impl AsRef<Path>, b: &Mesh) -> Result<()> { mesh::write(a, b) }
}

mod io_poses_pose_file_items {
    use super::*;
    fn fields(poses::PoseFile { trajectory, has_times, skipped, .. }: poses::PoseFile) -> (Trajectory, bool, usize) { (trajectory, has_times, skipped) }
    fn read(a: impl AsRef<Path>) -> Result<poses::PoseFile> { poses::PoseFile::read(a) }
    fn traits(a: poses::PoseFile) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug { a }
}

mod io_poses_items {
    use super::*;
    fn read(a: impl AsRef<Path>) -> Result<Trajectory> { poses::read(a) }
    fn write_tum(a: impl AsRef<Path>, b: &Trajectory) -> Result<()> { poses::write_tum(a, b) }
}

mod io_recording_frames_items {
    use super::*;
    fn color_error(a: &recording::Frames) -> Option<&Error> { recording::Frames::color_error(a) }
    fn traits(a: recording::Frames) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Iterator<Item = Result<Frame<'static>>> + ExactSizeIterator { a }
}

mod io_recording_intrinsics_items {
    use super::*;
    fn variants(a: recording::Intrinsics) { match a { recording::Intrinsics::Values(a) => drop::<[f64; 4]>(a), recording::Intrinsics::File(a) => drop::<PathBuf>(a), _ => {} } }
    fn traits(a: recording::Intrinsics) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod io_recording_recording_items {
    use super::*;
    fn open(a: impl AsRef<Path>) -> Result<recording::Recording> { recording::Recording::open(a) }
    fn open_with(a: impl AsRef<Path>, b: &recording::RecordingOptions) -> Result<recording::Recording> { recording::Recording::open_with(a, b) }
    fn sensor(a: &recording::Recording) -> Sensor { recording::Recording::sensor(a) }
    fn len(a: &recording::Recording) -> usize { recording::Recording::len(a) }
    fn times(a: &recording::Recording) -> impl ExactSizeIterator<Item = f64> { recording::Recording::times(a) }
    fn ground_truth(a: &recording::Recording) -> Option<&Trajectory> { recording::Recording::ground_truth(a) }
    fn match_poses(a: &recording::Recording, b: &poses::PoseFile) -> Trajectory { recording::Recording::match_poses(a, b) }
    fn info(a: &recording::Recording) -> &recording::RecordingInfo { recording::Recording::info(a) }
    fn frames(a: &recording::Recording) -> recording::Frames { recording::Recording::frames(a) }
    fn traits(a: recording::Recording) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug { a }
}

mod io_recording_recording_info_items {
    use super::*;
    fn fields(recording::RecordingInfo { format, frames_source, intrinsics_source, depth_scale_source, color_source, poses_path, missing, warnings, .. }: recording::RecordingInfo) -> (&'static str, String, String, String, String, Option<PathBuf>, Vec<f64>, Vec<String>) { (format, frames_source, intrinsics_source, depth_scale_source, color_source, poses_path, missing, warnings) }
    fn traits(a: recording::RecordingInfo) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod io_recording_recording_options_items {
    use super::*;
    fn fields(recording::RecordingOptions { intrinsics, depth_scale, no_color, depth_topic, color_topic, .. }: recording::RecordingOptions) -> (Option<recording::Intrinsics>, Option<f64>, bool, Option<String>, Option<String>) { (intrinsics, depth_scale, no_color, depth_topic, color_topic) }
    fn traits(a: recording::RecordingOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod io_items {
    use super::*;
    fn write_atomically(a: impl AsRef<Path>, b: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>) -> Result<()> { depthfuse::io::write_atomically(a, b) }
}

mod registration_dof_items {
    use super::*;
    fn variants(a: registration::Dof) { match a { registration::Dof::Six => {} registration::Dof::Four => {} registration::Dof::Three => {} _ => {} } }
    fn traits(a: registration::Dof) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq { a }
}

mod registration_loss_items {
    use super::*;
    fn variants(a: registration::Loss) { match a { registration::Loss::Squared => {} registration::Loss::Huber => {} registration::Loss::Cauchy => {} registration::Loss::Tukey => {} _ => {} } }
    fn traits(a: registration::Loss) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod registration_method_items {
    use super::*;
    fn variants(a: registration::Method) { match a { registration::Method::PointToPlane => {} registration::Method::PointToPoint => {} registration::Method::PointToLine => {} registration::Method::Gicp => {} _ => {} } }
    fn traits(a: registration::Method) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod registration_options_items {
    use super::*;
    fn fields(registration::Options { method, dof, voxel_size, max_distance, trim, loss, max_iterations, .. }: registration::Options) -> (registration::Method, Option<registration::Dof>, Option<f64>, Option<f64>, f64, registration::Loss, u32) { (method, dof, voxel_size, max_distance, trim, loss, max_iterations) }
    fn traits(a: registration::Options) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Default { a }
}

mod registration_registration_items {
    use super::*;
    fn fields(registration::Registration { target_from_source, stop, iterations, overlap, rmse, agreement, information, free_directions, pivot, dof, voxel_size, max_distance, .. }: registration::Registration) -> (DAffine3, registration::Stop, u32, f64, f64, f64, [[f64; 6]; 6], Vec<Twist>, DVec3, registration::Dof, f64, f64) { (target_from_source, stop, iterations, overlap, rmse, agreement, information, free_directions, pivot, dof, voxel_size, max_distance) }
    fn converged(a: &registration::Registration) -> bool { registration::Registration::converged(a) }
    fn traits(a: registration::Registration) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod registration_stop_items {
    use super::*;
    fn variants(a: registration::Stop) { match a { registration::Stop::Converged => {} registration::Stop::IterationLimit => {} registration::Stop::NoOverlap => {} registration::Stop::Mismatch => {} _ => {} } }
    fn traits(a: registration::Stop) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Display { a }
}

mod registration_target_items {
    use super::*;
    fn new(a: &Gpu, b: &Cloud, c: &registration::Options) -> Result<registration::Target> { registration::Target::new(a, b, c) }
    fn register(a: &registration::Target, b: &Cloud, c: DAffine3) -> Result<registration::Registration> { registration::Target::register(a, b, c) }
    fn traits(a: registration::Target) -> impl Send + Sync + Unpin + Debug { a }
}

mod registration_items {
    use super::*;
    fn register(a: &Gpu, b: &Cloud, c: &Cloud, d: &registration::Options) -> Result<registration::Registration> { registration::register(a, b, c, d) }
    fn warm_up(a: &Gpu) -> Result<()> { registration::warm_up(a) }
}

mod synthetic_demo_items {
    use super::*;
    fn new() -> synthetic::Demo { synthetic::Demo::new() }
    fn sensor(a: &synthetic::Demo) -> Sensor { synthetic::Demo::sensor(a) }
    fn len(a: &synthetic::Demo) -> usize { synthetic::Demo::len(a) }
    fn frame(a: &synthetic::Demo, b: usize) -> Frame<'static> { synthetic::Demo::frame(a, b) }
    fn truth(a: &synthetic::Demo) -> Trajectory { synthetic::Demo::truth(a) }
    fn scene(a: &synthetic::Demo) -> &synthetic::Scene { synthetic::Demo::scene(a) }
    fn traits(a: synthetic::Demo) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod synthetic_material_items {
    use super::*;
    fn plain(a: [u8; 3]) -> synthetic::Material { synthetic::Material::plain(a) }
    fn textured(a: [u8; 3]) -> synthetic::Material { synthetic::Material::textured(a) }
    fn traits(a: synthetic::Material) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod synthetic_noise_items {
    use super::*;
    fn variants(a: synthetic::Noise) { match a { synthetic::Noise::None => {} synthetic::Noise::Kinect { seed, .. } => drop::<(u64)>((seed)), _ => {} } }
    fn traits(a: synthetic::Noise) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod synthetic_scene_items {
    use super::*;
    fn new() -> synthetic::Scene { synthetic::Scene::new() }
    fn room() -> synthetic::Scene { synthetic::Scene::room() }
    fn with(a: synthetic::Scene, b: synthetic::Shape, c: synthetic::Material) -> synthetic::Scene { synthetic::Scene::with(a, b, c) }
    fn distance(a: &synthetic::Scene, b: DVec3) -> f64 { synthetic::Scene::distance(a, b) }
    fn render(a: &synthetic::Scene, b: &Sensor, c: DAffine3, d: f64, e: synthetic::Noise) -> Frame<'static> { synthetic::Scene::render(a, b, c, d, e) }
    fn traits(a: synthetic::Scene) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod synthetic_shape_items {
    use super::*;
    fn sphere(a: DVec3, b: f64) -> synthetic::Shape { synthetic::Shape::sphere(a, b) }
    fn cuboid(a: DVec3, b: DVec3) -> synthetic::Shape { synthetic::Shape::cuboid(a, b) }
    fn plane(a: DVec3, b: DVec3) -> synthetic::Shape { synthetic::Shape::plane(a, b) }
    fn cylinder(a: DVec3, b: DVec3, c: f64) -> synthetic::Shape { synthetic::Shape::cylinder(a, b, c) }
    fn rotated(a: synthetic::Shape, b: DQuat) -> synthetic::Shape { synthetic::Shape::rotated(a, b) }
    fn moved(a: synthetic::Shape, b: DAffine3) -> synthetic::Shape { synthetic::Shape::moved(a, b) }
    fn traits(a: synthetic::Shape) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod synthetic_items {
    use super::*;
    fn look_at(a: DVec3, b: DVec3) -> DAffine3 { synthetic::look_at(a, b) }
}
