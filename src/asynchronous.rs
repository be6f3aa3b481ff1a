//! For a browser, where nothing may block: the async twins of the functions that wait for the GPU.
//! Elsewhere they block as those do.

use std::io::Write;
use std::path::Path;

use glam::{DAffine3, DVec3};

use crate::io::Sink;
use crate::registration::{Registration, Target};
use crate::{
    Camera, Cloud, Frame, Mesh, MeshOptions, MeshSize, Reconstruction, RenderStyle, Result, SignedDistance,
    SurfaceMap, Tracking, View, Volume,
};

impl Volume {
    /// [`Self::fuse`], for a browser.
    pub async fn fuse_async(&mut self, view: &View<'_>) -> Result<()> {
        self.gpu.clone().run(self.add_view(view)).await
    }

    /// [`Self::fuse_points`], for a browser.
    pub async fn fuse_points_async(&mut self, points: &[DVec3], origin: DVec3) -> Result<()> {
        self.gpu.clone().run(self.add_points(points, origin)).await
    }

    /// [`Self::mesh`], for a browser.
    pub async fn mesh_async(&mut self, min_weight: f32) -> Result<Mesh> {
        self.gpu.clone().run(self.whole_mesh(min_weight)).await
    }

    /// [`Self::write_mesh`] into a stream, in the format that `name` ends in.
    pub async fn write_mesh_async(
        &mut self,
        stream: &mut dyn Write,
        name: &Path,
        options: &MeshOptions,
    ) -> Result<MeshSize> {
        self.gpu.clone().run(self.stream_mesh(&mut Sink { stream, name }, options)).await
    }

    /// [`Self::render`], for a browser.
    pub async fn render_async(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.gpu.clone().run(self.draw(camera, world_from_camera, style, target)).await
    }

    /// [`Self::render_to_host`], for a browser.
    pub async fn render_to_host_async(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
        style: RenderStyle,
    ) -> Result<Vec<u8>> {
        self.gpu.clone().run(self.draw_to_host(camera, world_from_camera, style)).await
    }

    /// [`Self::raycast`], for a browser.
    pub async fn raycast_async(
        &mut self,
        camera: &Camera,
        world_from_camera: DAffine3,
    ) -> Result<SurfaceMap> {
        self.gpu.clone().run(self.surface_map(camera, world_from_camera)).await
    }

    /// [`Self::signed_distances`], for a browser.
    pub async fn signed_distances_async(&mut self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        self.gpu.clone().run(self.query(points)).await
    }
}

impl Reconstruction {
    /// [`Self::push`], for a browser.
    pub async fn push_async(&mut self, frame: &Frame<'_>) -> Result<Tracking> {
        self.gpu.clone().run(self.advance(frame)).await
    }
}

impl Target {
    /// [`Self::register`], for a browser.
    pub async fn register_async(&self, source: &Cloud, initial: DAffine3) -> Result<Registration> {
        self.gpu.run(self.place(source, initial)).await
    }
}
