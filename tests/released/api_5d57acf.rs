//! The public items that release 5d57acf added, each used as its signature allowed. This only has to compile.
#![allow(warnings, clippy::all, reason = "a listing, which nothing calls")]

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;

use depthfuse::*;

mod asset_items {
    use super::*;
    fn fields(Asset { mesh, texture, glb_from_world, invented_area, .. }: Asset) -> (Mesh, Option<Texture>, glam::DAffine3, f64) { (mesh, texture, glb_from_world, invented_area) }
    fn write(a: &Asset, b: impl AsRef<Path>) -> Result<()> { Asset::write(a, b) }
    fn traits(a: Asset) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq { a }
}

mod cloud_items {
    use super::*;
    fn fields(Cloud { times, triangles, .. }: Cloud) -> (Vec<f64>, Vec<[u32; 3]>) { (times, triangles) }
    fn transform(a: &mut Cloud, b: glam::DAffine3) { Cloud::transform(a, b) }
}

mod distance_field_items {
    use super::*;
    fn size(a: &DistanceField) -> glam::UVec3 { DistanceField::size(a) }
    fn signed_distances(a: &DistanceField, b: &[glam::DVec3]) -> Result<Vec<Option<SignedDistance>>> { DistanceField::signed_distances(a, b) }
    fn to_grid(a: &DistanceField) -> Result<DistanceGrid> { DistanceField::to_grid(a) }
    fn slice(a: &DistanceField, b: usize, c: f64) -> Result<DistanceGrid> { DistanceField::slice(a, b, c) }
    fn to_texture(a: &DistanceField) -> Result<wgpu::Texture> { DistanceField::to_texture(a) }
    fn traits(a: DistanceField) -> impl Send + Sync + Unpin + Debug { a }
}

mod distance_grid_items {
    use super::*;
    fn fields(DistanceGrid { size, first_centre, distances, observed, .. }: DistanceGrid) -> (glam::UVec3, glam::DVec3, Vec<f32>, Vec<bool>) { (size, first_centre, distances, observed) }
    fn traits(a: DistanceGrid) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod finish_options_items {
    use super::*;
    fn fields(FinishOptions { triangles, fill_holes, texture, .. }: FinishOptions) -> (Option<usize>, bool, bool) { (triangles, fill_holes, texture) }
    fn traits(a: FinishOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod frame_items {
    use super::*;
    fn fields(Frame { sensor, .. }: Frame<'static>) -> Option<Sensor> { sensor }
}

mod gpu_items {
    use super::*;
    async fn new_async() -> Result<Gpu> { Gpu::new_async().await }
    fn describe(a: &wgpu::AdapterInfo) -> String { Gpu::describe(a) }
}

mod lidar_slam_items {
    use super::*;
    async fn push_async(a: &mut LidarSlam, b: &Sweep) -> Result<Tracking> { LidarSlam::push_async(a, b).await }
    async fn finish_async(a: &mut LidarSlam) -> Result<()> { LidarSlam::finish_async(a).await }
    fn new(a: &Gpu, b: &Options) -> Result<LidarSlam> { LidarSlam::new(a, b) }
    fn push(a: &mut LidarSlam, b: &Sweep) -> Result<Tracking> { LidarSlam::push(a, b) }
    fn finish(a: &mut LidarSlam) -> Result<()> { LidarSlam::finish(a) }
    fn volume(a: &mut LidarSlam) -> &mut Volume { LidarSlam::volume(a) }
    fn trajectory(a: &LidarSlam) -> &Trajectory { LidarSlam::trajectory(a) }
    fn loops(a: &LidarSlam) -> &[Loop] { LidarSlam::loops(a) }
    fn stage_times(a: &LidarSlam) -> StageTimes { LidarSlam::stage_times(a) }
    fn traits(a: LidarSlam) -> impl Send + Sync + Unpin + Debug { a }
}

mod loop_items {
    use super::*;
    fn fields(Loop { times, correction, .. }: Loop) -> ([f64; 2], Twist) { (times, correction) }
    fn traits(a: Loop) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod mask_items {
    use super::*;
    fn u8_variant(a: Cow<'static, [u8]>) -> Mask<'static> { Mask::U8(a) }
    fn texture_variant(a: wgpu::Texture) -> Mask<'static> { Mask::Texture(a) }
    fn traits(a: Mask<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod mesh_items {
    use super::*;
    fn fields(Mesh { origin, .. }: Mesh) -> glam::DVec3 { origin }
    fn enclosed_volume(a: &Mesh) -> f64 { Mesh::enclosed_volume(a) }
}

mod mesh_options_items {
    use super::*;
    fn fields(MeshOptions { min_weight, min_piece, .. }: MeshOptions) -> (f32, usize) { (min_weight, min_piece) }
    fn traits(a: MeshOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq { a }
}

mod mesh_size_items {
    use super::*;
    fn fields(MeshSize { vertices, triangles, .. }: MeshSize) -> (u64, u64) { (vertices, triangles) }
    fn traits(a: MeshSize) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod options_items {
    use super::*;
    fn fields(Options { min_depth, crop, truncation, max_weight, carving, free_space, .. }: Options) -> (Option<f64>, Option<[glam::DVec3; 2]>, f64, f64, bool, bool) { (min_depth, crop, truncation, max_weight, carving, free_space) }
    fn for_known_poses() -> Options { Options::for_known_poses() }
    fn for_lidar(a: &Sweep) -> Options { Options::for_lidar(a) }
}

mod photographs_items {
    use super::*;
    fn add(a: &mut Photographs, b: &View<'_>) -> Result<()> { Photographs::add(a, b) }
    fn len(a: &Photographs) -> usize { Photographs::len(a) }
    fn is_empty(a: &Photographs) -> bool { Photographs::is_empty(a) }
    fn traits(a: Photographs) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Default { a }
}

mod reason_items {
    use super::*;
    fn other_piece_variant() -> Reason { Reason::OtherPiece }
}

mod reconstruction_items {
    use super::*;
    async fn push_async(a: &mut Reconstruction, b: &Frame<'_>) -> Result<Tracking> { Reconstruction::push_async(a, b).await }
    fn volume(a: &mut Reconstruction) -> &mut Volume { Reconstruction::volume(a) }
}

mod recording_items {
    use super::*;
    fn may_be_at(a: impl AsRef<Path>) -> bool { Recording::may_be_at(a) }
}

mod slam_items {
    use super::*;
    async fn push_async(a: &mut Slam, b: &Frame<'_>) -> Result<Tracking> { Slam::push_async(a, b).await }
    fn other_pieces(a: &Slam) -> usize { Slam::other_pieces(a) }
    fn exchange_piece(a: &mut Slam, b: usize) -> Result<()> { Slam::exchange_piece(a, b) }
    fn save(a: &Slam, b: impl AsRef<Path>) -> Result<()> { Slam::save(a, b) }
    fn resume(a: &Gpu, b: Sensor, c: &Options, d: Snapshot) -> Result<Slam> { Slam::resume(a, b, c, d) }
    fn new(a: &Gpu, b: Sensor, c: &Options) -> Result<Slam> { Slam::new(a, b, c) }
    fn push(a: &mut Slam, b: &Frame<'_>) -> Result<Tracking> { Slam::push(a, b) }
    fn complete(a: &mut Slam) -> Result<()> { Slam::complete(a) }
    fn finish(a: &mut Slam) -> Result<()> { Slam::finish(a) }
    async fn finish_async(a: &mut Slam) -> Result<()> { Slam::finish_async(a).await }
    fn reconstruction(a: &mut Slam) -> &mut Reconstruction { Slam::reconstruction(a) }
    fn trajectory(a: &Slam) -> &Trajectory { Slam::trajectory(a) }
    fn loops(a: &Slam) -> &[Loop] { Slam::loops(a) }
    fn photographs(a: &Slam) -> Photographs { Slam::photographs(a) }
    fn traits(a: Slam) -> impl Send + Sync + Unpin + Debug { a }
}

mod snapshot_items {
    use super::*;
    fn write(a: &Snapshot, b: impl AsRef<Path>) -> Result<()> { Snapshot::write(a, b) }
    fn merge(a: &mut Snapshot, b: Snapshot) -> Result<()> { Snapshot::merge(a, b) }
    fn photographs(a: &Snapshot) -> Photographs { Snapshot::photographs(a) }
    fn volume_options(a: &Snapshot) -> VolumeOptions { Snapshot::volume_options(a) }
}

mod sweep_items {
    use super::*;
    fn fields(Sweep { time, points, delays, pose, .. }: Sweep) -> (f64, Vec<glam::Vec3>, Vec<f32>, PoseHint) { (time, points, delays, pose) }
    fn new(a: f64, b: Vec<glam::Vec3>) -> Sweep { Sweep::new(a, b) }
    fn traits(a: Sweep) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod texture_items {
    use super::*;
    fn fields(Texture { width, height, texels, coordinates, .. }: Texture) -> (u32, u32, Vec<[u8; 3]>, Vec<[glam::Vec2; 3]>) { (width, height, texels, coordinates) }
    fn traits(a: Texture) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq { a }
}

mod timed_pose_items {
    use super::*;
    fn fields(TimedPose { world_from_camera, .. }: TimedPose) -> glam::DAffine3 { world_from_camera }
}

mod twist_items {
    use super::*;
    fn fields(Twist { translation, .. }: Twist) -> glam::DVec3 { translation }
}

mod view_items {
    use super::*;
    fn fields(View { sensor, depth, world_from_camera, color, mask, weights, .. }: View<'static>) -> (Sensor, Depth<'static>, glam::DAffine3, Option<Color<'static>>, Option<Mask<'static>>, Option<Weights<'static>>) { (sensor, depth, world_from_camera, color, mask, weights) }
    fn new(a: Sensor, b: Depth<'static>, c: glam::DAffine3) -> View<'static> { View::new(a, b, c) }
    fn with_color(a: View<'static>, b: Color<'static>) -> View<'static> { View::with_color(a, b) }
    fn with_mask(a: View<'static>, b: Mask<'static>) -> View<'static> { View::with_mask(a, b) }
    fn with_weights(a: View<'static>, b: Weights<'static>) -> View<'static> { View::with_weights(a, b) }
    fn traits(a: View<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod volume_items {
    use super::*;
    async fn fuse_async(a: &mut Volume, b: &View<'_>) -> Result<()> { Volume::fuse_async(a, b).await }
    async fn fuse_points_async(a: &mut Volume, b: &[glam::DVec3], c: glam::DVec3) -> Result<()> { Volume::fuse_points_async(a, b, c).await }
    async fn mesh_async(a: &mut Volume, b: f32) -> Result<Mesh> { Volume::mesh_async(a, b).await }
    async fn write_mesh_async(a: &mut Volume, b: &mut dyn std::io::Write, c: &Path, d: &MeshOptions) -> Result<MeshSize> { Volume::write_mesh_async(a, b, c, d).await }
    async fn render_async(a: &mut Volume, b: &Camera, c: glam::DAffine3, d: RenderStyle, e: &wgpu::Texture) -> Result<()> { Volume::render_async(a, b, c, d, e).await }
    async fn render_to_host_async(a: &mut Volume, b: &Camera, c: glam::DAffine3, d: RenderStyle) -> Result<Vec<u8>> { Volume::render_to_host_async(a, b, c, d).await }
    async fn raycast_async(a: &mut Volume, b: &Camera, c: glam::DAffine3) -> Result<SurfaceMap> { Volume::raycast_async(a, b, c).await }
    async fn signed_distances_async(a: &mut Volume, b: &[glam::DVec3]) -> Result<Vec<Option<SignedDistance>>> { Volume::signed_distances_async(a, b).await }
    fn distance_field(a: &mut Volume, b: glam::DVec3, c: glam::DVec3, d: f64) -> Result<DistanceField> { Volume::distance_field(a, b, c, d) }
    fn save(a: &Volume, b: impl AsRef<Path>) -> Result<()> { Volume::save(a, b) }
    fn load(a: &Gpu, b: impl AsRef<Path>) -> Result<Volume> { Volume::load(a, b) }
    fn resume(a: &Gpu, b: &VolumeOptions, c: Snapshot) -> Result<Volume> { Volume::resume(a, b, c) }
    fn merge(a: &mut Volume, b: &Volume) -> Result<()> { Volume::merge(a, b) }
    fn voxels(a: &Volume, b: Option<&[glam::IVec3]>) -> Result<Voxels> { Volume::voxels(a, b) }
    fn changed_blocks(a: &mut Volume) -> Result<Vec<glam::IVec3>> { Volume::changed_blocks(a) }
    fn mesh(a: &mut Volume, b: f32) -> Result<Mesh> { Volume::mesh(a, b) }
    fn write_mesh(a: &mut Volume, b: impl AsRef<Path>, c: &MeshOptions) -> Result<MeshSize> { Volume::write_mesh(a, b, c) }
    fn why_no_surface(a: &mut Volume) -> Error { Volume::why_no_surface(a) }
    fn points(a: &mut Volume, b: f32) -> Result<Cloud> { Volume::points(a, b) }
    fn gpu_mesh(a: &mut Volume, b: f32) -> Result<GpuMesh> { Volume::gpu_mesh(a, b) }
    fn render(a: &mut Volume, b: &Camera, c: glam::DAffine3, d: RenderStyle, e: &wgpu::Texture) -> Result<()> { Volume::render(a, b, c, d, e) }
    fn render_to_host(a: &mut Volume, b: &Camera, c: glam::DAffine3, d: RenderStyle) -> Result<Vec<u8>> { Volume::render_to_host(a, b, c, d) }
    fn raycast(a: &mut Volume, b: &Camera, c: glam::DAffine3) -> Result<SurfaceMap> { Volume::raycast(a, b, c) }
    fn signed_distances(a: &mut Volume, b: &[glam::DVec3]) -> Result<Vec<Option<SignedDistance>>> { Volume::signed_distances(a, b) }
    fn fuse_points(a: &mut Volume, b: &[glam::DVec3], c: glam::DVec3) -> Result<()> { Volume::fuse_points(a, b, c) }
    fn new(a: &Gpu, b: &VolumeOptions) -> Result<Volume> { Volume::new(a, b) }
    fn fuse(a: &mut Volume, b: &View<'_>) -> Result<()> { Volume::fuse(a, b) }
    fn confine(a: &mut Volume, b: glam::DVec3, c: glam::DVec3) { Volume::confine(a, b, c) }
    fn skip(a: &mut Volume, b: glam::DAffine3) -> Result<()> { Volume::skip(a, b) }
    fn reset(a: &mut Volume) -> Result<()> { Volume::reset(a) }
    fn crop(a: &mut Volume, b: glam::DVec3, c: glam::DVec3) -> Result<()> { Volume::crop(a, b, c) }
    fn options(a: &Volume) -> &VolumeOptions { Volume::options(a) }
    fn origin(a: &Volume) -> glam::DVec3 { Volume::origin(a) }
    fn usage(a: &Volume) -> VolumeUsage { Volume::usage(a) }
    fn traits(a: Volume) -> impl Send + Sync + Unpin + Debug { a }
}

mod volume_options_items {
    use super::*;
    fn fields(VolumeOptions { voxel_size, truncation, min_depth, max_depth, crop, weighting, max_weight, carving, free_space, memory_budget, .. }: VolumeOptions) -> (f64, f64, f64, f64, Option<[glam::DVec3; 2]>, Weighting, f64, bool, bool, Option<u64>) { (voxel_size, truncation, min_depth, max_depth, crop, weighting, max_weight, carving, free_space, memory_budget) }
    const fn new(a: f64) -> VolumeOptions { VolumeOptions::new(a) }
    fn from(a: Options) -> VolumeOptions { a.into() }
    fn traits(a: VolumeOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq { a }
}

mod volume_usage_items {
    use super::*;
    fn fields(VolumeUsage { gpu_is_full, .. }: VolumeUsage) -> bool { gpu_is_full }
}

mod voxels_items {
    use super::*;
    fn fields(Voxels { coordinates, distances, weights, colors, .. }: Voxels) -> (Vec<glam::IVec3>, Vec<f32>, Vec<f32>, Vec<[u8; 3]>) { (coordinates, distances, weights, colors) }
    fn traits(a: Voxels) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq { a }
}

mod weights_items {
    use super::*;
    fn f32_variant(a: Cow<'static, [f32]>) -> Weights<'static> { Weights::F32(a) }
    fn texture_variant(a: wgpu::Texture) -> Weights<'static> { Weights::Texture(a) }
    fn traits(a: Weights<'static>) -> impl Send + Sync + Unpin + Clone + Debug { a }
}

mod dataset_dataset_items {
    use super::*;
    fn description(a: &dataset::Dataset) -> Vec<(&'static str, String)> { dataset::Dataset::description(a) }
    fn to_json(a: &dataset::Dataset) -> String { dataset::Dataset::to_json(a) }
    fn open(a: impl AsRef<Path>, b: &dataset::DatasetOptions) -> Result<dataset::Dataset> { dataset::Dataset::open(a, b) }
    fn inspect(a: impl AsRef<Path>, b: &dataset::DatasetOptions) -> Result<dataset::Dataset> { dataset::Dataset::inspect(a, b) }
    fn demo() -> dataset::Dataset { dataset::Dataset::demo() }
    fn check_depth(a: &mut dataset::Dataset, b: &Options) -> Result<()> { dataset::Dataset::check_depth(a, b) }
    fn sensor(a: &dataset::Dataset) -> Sensor { dataset::Dataset::sensor(a) }
    fn len(a: &dataset::Dataset) -> usize { dataset::Dataset::len(a) }
    fn frame(a: &mut dataset::Dataset, b: usize) -> Option<Frame<'static>> { dataset::Dataset::frame(a, b) }
    fn warnings(a: &dataset::Dataset) -> Vec<String> { dataset::Dataset::warnings(a) }
    fn has_poses(a: &dataset::Dataset) -> bool { dataset::Dataset::has_poses(a) }
    fn traits(a: dataset::Dataset) -> impl Send + Unpin + Debug + Iterator<Item = Frame<'static>> { a }
}

mod dataset_dataset_options_items {
    use super::*;
    fn fields(dataset::DatasetOptions { recording, start, stride, frames, poses, pose_convention, pose_scale, quaternion_w_first, refine_poses, .. }: dataset::DatasetOptions) -> (io::recording::RecordingOptions, usize, Option<NonZeroUsize>, Option<NonZeroUsize>, dataset::PoseSource, Option<dataset::PoseConvention>, Option<f64>, bool, bool) { (recording, start, stride, frames, poses, pose_convention, pose_scale, quaternion_w_first, refine_poses) }
    fn traits(a: dataset::DatasetOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod dataset_input_items {
    use super::*;
    fn frames_variant(a: dataset::Dataset) -> dataset::Input { dataset::Input::Frames(a) }
    fn sweeps_variant(a: Box<dataset::Sweeps>) -> dataset::Input { dataset::Input::Sweeps(a) }
    fn open(a: impl AsRef<Path>, b: &dataset::DatasetOptions) -> Result<dataset::Input> { dataset::Input::open(a, b) }
    fn open_among(a: &io::FileSet, b: impl AsRef<Path>, c: &dataset::DatasetOptions) -> Result<dataset::Input> { dataset::Input::open_among(a, b, c) }
    fn default_options(a: &dataset::Input) -> Options { dataset::Input::default_options(a) }
    fn len(a: &dataset::Input) -> usize { dataset::Input::len(a) }
    fn reach(a: &dataset::Input) -> Option<f64> { dataset::Input::reach(a) }
    fn description(a: &dataset::Input) -> Vec<(&'static str, String)> { dataset::Input::description(a) }
    fn warnings(a: &dataset::Input) -> Vec<String> { dataset::Input::warnings(a) }
    fn from(a: dataset::Dataset) -> dataset::Input { a.into() }
    fn traits(a: dataset::Input) -> impl Send + Unpin + Debug { a }
}

mod dataset_pose_convention_items {
    use super::*;
    fn camera_to_world_variant() -> dataset::PoseConvention { dataset::PoseConvention::CameraToWorld }
    fn world_to_camera_variant() -> dataset::PoseConvention { dataset::PoseConvention::WorldToCamera }
    fn opengl_variant() -> dataset::PoseConvention { dataset::PoseConvention::Opengl }
    fn opengl_world_to_camera_variant() -> dataset::PoseConvention { dataset::PoseConvention::OpenglWorldToCamera }
    fn ros_variant() -> dataset::PoseConvention { dataset::PoseConvention::Ros }
    fn ros_world_to_camera_variant() -> dataset::PoseConvention { dataset::PoseConvention::RosWorldToCamera }
    fn ned_variant() -> dataset::PoseConvention { dataset::PoseConvention::Ned }
    fn ned_world_to_camera_variant() -> dataset::PoseConvention { dataset::PoseConvention::NedWorldToCamera }
    fn unity_variant() -> dataset::PoseConvention { dataset::PoseConvention::Unity }
    fn unity_world_to_camera_variant() -> dataset::PoseConvention { dataset::PoseConvention::UnityWorldToCamera }
    const ALL: &[dataset::PoseConvention] = dataset::PoseConvention::ALL;
    fn name(a: dataset::PoseConvention) -> &'static str { dataset::PoseConvention::name(a) }
    fn world_from_camera(a: dataset::PoseConvention, b: glam::DAffine3) -> glam::DAffine3 { dataset::PoseConvention::world_from_camera(a, b) }
    fn traits(a: dataset::PoseConvention) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + Display + PartialEq + Eq { a }
}

mod dataset_pose_source_items {
    use super::*;
    fn auto_variant() -> dataset::PoseSource { dataset::PoseSource::Auto }
    fn none_variant() -> dataset::PoseSource { dataset::PoseSource::None }
    fn recording_variant() -> dataset::PoseSource { dataset::PoseSource::Recording }
    fn file_variant(a: PathBuf) -> dataset::PoseSource { dataset::PoseSource::File(a) }
    fn traits(a: dataset::PoseSource) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq { a }
}

mod dataset_sweeps_items {
    use super::*;
    fn traits(a: dataset::Sweeps) -> impl Send + Unpin + Debug + Iterator<Item = Sweep> { a }
}

mod io_file_set_items {
    use super::*;
    fn add(a: &mut io::FileSet, b: impl AsRef<Path>, c: u64, d: impl Fn(u64, &mut [u8]) -> std::io::Result<()> + Send + Sync + RefUnwindSafe + 'static) { io::FileSet::add(a, b, c, d) }
    fn traits(a: io::FileSet) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default { a }
}

mod io_cloud_cloud_file_items {
    use super::*;
    fn fields(io::cloud::CloudFile { warnings, .. }: io::cloud::CloudFile) -> Vec<String> { warnings }
}

mod io_cloud_format_items {
    use super::*;
    fn e57_variant() -> io::cloud::Format { io::cloud::Format::E57 }
    fn stl_variant() -> io::cloud::Format { io::cloud::Format::Stl }
    fn obj_variant() -> io::cloud::Format { io::cloud::Format::Obj }
    fn glb_variant() -> io::cloud::Format { io::cloud::Format::Glb }
}

mod io_recording_intrinsics_items {
    use super::*;
    fn camera_variant(a: Camera) -> io::recording::Intrinsics { io::recording::Intrinsics::Camera(a) }
}

mod io_recording_recording_options_items {
    use super::*;
    fn fields(io::recording::RecordingOptions { lidar_topic, pose_topic, masks, ray_distance, earlier_sensor, .. }: io::recording::RecordingOptions) -> (Option<String>, Option<String>, Option<PathBuf>, bool, Option<Sensor>) { (lidar_topic, pose_topic, masks, ray_distance, earlier_sensor) }
}

mod job_job_items {
    use super::*;
    fn fields(job::Job { out, options, mesh, finish, writes_obj, loop_closure, occupancy_map, occupancy_heights, resume, save, save_every, wording, .. }: job::Job) -> (PathBuf, Options, MeshOptions, FinishOptions, bool, Option<bool>, Option<PathBuf>, Option<[f64; 2]>, Option<Snapshot>, Option<PathBuf>, Duration, fn(&str) -> String) { (out, options, mesh, finish, writes_obj, loop_closure, occupancy_map, occupancy_heights, resume, save, save_every, wording) }
    fn new(a: impl Into<PathBuf>) -> job::Job { job::Job::new(a) }
    fn run(a: job::Job, b: &Gpu, c: impl Into<dataset::Input>, d: impl FnMut(job::Progress<'_>) -> ControlFlow<()>) -> Result<job::Report> { job::Job::run(a, b, c, d) }
    fn start(a: &mut job::Job, b: &Gpu, c: impl Into<dataset::Input>) -> Result<job::Scanning> { job::Job::start(a, b, c) }
    fn traits(a: job::Job) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe { a }
}

mod job_progress_items {
    use super::*;
    fn frame_variant(a: &'static Tracking) -> job::Progress<'static> { job::Progress::Frame(a) }
    fn warning_variant(a: &'static str) -> job::Progress<'static> { job::Progress::Warning(a) }
    fn finishing_variant(a: f64) -> job::Progress<'static> { job::Progress::Finishing(a) }
    fn traits(a: job::Progress<'static>) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug { a }
}

mod job_report_items {
    use super::*;
    fn into_result(a: job::Report) -> Result<()> { job::Report::into_result(a) }
    fn error(a: &job::Report) -> Option<&Error> { job::Report::error(a) }
    fn to_json(a: &job::Report) -> String { job::Report::to_json(a) }
    fn summary(a: &job::Report) -> Vec<(&'static str, String)> { job::Report::summary(a) }
    fn traits(a: job::Report) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Default { a }
}

mod job_scanning_items {
    use super::*;
    async fn step(a: &mut job::Scanning, b: &mut impl FnMut(job::Progress<'_>) -> ControlFlow<()>) -> bool { job::Scanning::step(a, b).await }
    async fn end(a: &mut job::Scanning, b: &mut impl FnMut(job::Progress<'_>) -> ControlFlow<()>) { job::Scanning::end(a, b).await }
    fn volume(a: &mut job::Scanning) -> &mut Volume { job::Scanning::volume(a) }
    fn trajectory(a: &job::Scanning) -> &Trajectory { job::Scanning::trajectory(a) }
    fn up(a: &job::Scanning) -> glam::DVec3 { job::Scanning::up(a) }
    fn report(a: &job::Scanning) -> &job::Report { job::Scanning::report(a) }
    fn traits(a: job::Scanning) -> impl Send + Unpin + Debug { a }
}

mod registration_alignment_items {
    use super::*;
    fn fields(registration::Alignment { world_from_scan, pairs, contradicted, .. }: registration::Alignment) -> (Vec<Option<glam::DAffine3>>, Vec<([usize; 2], registration::Registration)>, Vec<[usize; 2]>) { (world_from_scan, pairs, contradicted) }
    fn traits(a: registration::Alignment) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod registration_deviation_items {
    use super::*;
    fn fields(registration::Deviation { cloud, mean, rms, median, p95, max, .. }: registration::Deviation) -> (Cloud, f64, f64, f64, f64, f64) { (cloud, mean, rms, median, p95, max) }
    fn traits(a: registration::Deviation) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq { a }
}

mod registration_options_items {
    use super::*;
    fn fields(registration::Options { search, scale, .. }: registration::Options) -> (registration::Search, bool) { (search, scale) }
}

mod registration_registration_items {
    use super::*;
    fn fields(registration::Registration { scale, rival, .. }: registration::Registration) -> (f64, Option<f64>) { (scale, rival) }
    fn traits(a: registration::Registration) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Display + PartialEq { a }
}

mod registration_search_items {
    use super::*;
    fn auto_variant() -> registration::Search { registration::Search::Auto }
    fn local_variant() -> registration::Search { registration::Search::Local }
    fn global_variant() -> registration::Search { registration::Search::Global }
    fn traits(a: registration::Search) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq { a }
}

mod registration_stop_items {
    use super::*;
    fn sliver_variant() -> registration::Stop { registration::Stop::Sliver }
    fn ambiguous_variant() -> registration::Stop { registration::Stop::Ambiguous }
    fn remedy(a: registration::Stop) -> &'static str { registration::Stop::remedy(a) }
}

mod registration_target_items {
    use super::*;
    async fn register_async(a: &registration::Target, b: &Cloud, c: glam::DAffine3) -> Result<registration::Registration> { registration::Target::register_async(a, b, c).await }
}

fn io_cloud_read_among(a: &io::FileSet, b: impl AsRef<Path>) -> Result<io::cloud::CloudFile> { depthfuse::io::cloud::read_among(a, b) }
fn io_poses_write_tum_to(a: &mut dyn std::io::Write, b: &Trajectory) -> std::io::Result<()> { depthfuse::io::poses::write_tum_to(a, b) }
fn job_finish_snapshot(a: &Gpu, b: Snapshot, c: impl AsRef<Path>, d: (&MeshOptions, &FinishOptions), e: Option<u64>, f: impl FnMut(f64)) -> Result<Asset> { depthfuse::job::finish_snapshot(a, b, c, d, e, f) }
fn job_mesh_snapshot(a: &Gpu, b: Snapshot, c: impl AsRef<Path>, d: &MeshOptions, e: Option<u64>) -> Result<MeshSize> { depthfuse::job::mesh_snapshot(a, b, c, d, e) }
fn job_preview_registration(a: impl AsRef<Path>, b: &Cloud, c: &Cloud, d: glam::DAffine3, e: &registration::Registration) -> Result<()> { depthfuse::job::preview_registration(a, b, c, d, e) }
fn registration_align(a: &Gpu, b: &[Cloud], c: &registration::Options, d: impl FnMut(f64)) -> Result<registration::Alignment> { depthfuse::registration::align(a, b, c, d) }
fn registration_deviation(a: &Cloud, b: &Cloud, c: glam::DAffine3) -> Result<registration::Deviation> { depthfuse::registration::deviation(a, b, c) }
async fn self_test_async(a: &Gpu, b: impl FnMut(Check)) { depthfuse::self_test_async(a, b).await }
