//! A reconstruction's model. These are its [`Volume`]'s functions, with weights counted from a metre.

use glam::{DAffine3, DVec3};

use super::Reconstruction;
use crate::camera::Camera;
use crate::cloud::Cloud;
use crate::error::Result;
use crate::mesh::{Mesh, MeshOptions};
use crate::surface::SurfaceMap;
use crate::volume::{GpuMesh, RenderStyle, SignedDistance, Volume, VolumeUsage};

impl Reconstruction {
    /// The model, for all that is not repeated here: its voxels, or a mesh straight to a file.
    pub fn volume(&mut self) -> &mut Volume {
        &mut self.world.volume
    }

    /// The surface as an indexed mesh in host memory. It is empty if nothing was fused.
    ///
    /// Surface that was seen with less than `min_weight` is left out, so 0 keeps everything. A frame
    /// adds cos θ / distance: 1 when it looks straight on from a metre away.
    pub fn mesh(&mut self, min_weight: f32) -> Result<Mesh> {
        self.world.volume.mesh(self.in_volume_units(min_weight))
    }

    /// The vertices of [`Self::mesh`], with their normals and colours.
    pub fn points(&mut self, min_weight: f32) -> Result<Cloud> {
        self.world.volume.points(self.in_volume_units(min_weight))
    }

    /// See [`Volume::gpu_mesh`]; `min_weight` is as for [`Self::mesh`].
    pub fn gpu_mesh(&mut self, min_weight: f32) -> Result<GpuMesh> {
        self.world.volume.gpu_mesh(self.in_volume_units(min_weight))
    }

    /// See [`Volume::render`].
    pub fn render(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.world.volume.render(camera, world_from_camera, style, target)
    }

    /// See [`Volume::render_to_host`].
    pub fn render_to_host(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
    ) -> Result<Vec<u8>> {
        self.world.volume.render_to_host(camera, world_from_camera, style)
    }

    /// See [`Volume::raycast`].
    pub fn raycast(&mut self, camera: &Camera, world_from_camera: DAffine3) -> Result<SurfaceMap> {
        self.world.volume.raycast(camera, world_from_camera)
    }

    /// See [`Volume::signed_distances`].
    pub fn signed_distances(&mut self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        self.world.volume.signed_distances(points)
    }

    /// See [`Volume::crop`].
    pub fn crop(&mut self, min: DVec3, max: DVec3) -> Result<()> {
        self.world.volume.crop(min, max)
    }

    /// See [`Volume::usage`].
    pub fn volume_usage(&self) -> VolumeUsage {
        self.world.volume.usage()
    }

    fn in_volume_units(&self, min_weight: f32) -> f32 {
        self.world.volume.options().mesh_options(MeshOptions { min_weight, min_piece: 0 }).min_weight
    }
}
