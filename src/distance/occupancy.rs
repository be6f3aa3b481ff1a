//! A floor plan for a robot on wheels: what stands in a band above the floor, and where that band is free.

use glam::{DMat3, DQuat, DVec2, DVec3, IVec2, Vec3Swizzles};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::trajectory::Trajectory;
use crate::volume::{FreeSpace, Volume};

/// ROS's usual resolution, in metres. Larger voxels give larger cells.
const FINEST_CELL: f64 = 0.05;
const MAX_CELLS: f64 = 2e8;
/// The path's height is averaged over this many metres, so that it follows a slope but not a hand.
const LEVELLING: f64 = 5.0;
/// The band starts this many metres, or voxels, above the floor, and ends as far above the sensor.
const CLEARANCE: (f64, f64) = (0.12, 1.5);
/// The floor is the lowest level that has this share of the area of the largest.
const FLOOR_SHARE: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cell {
    Unknown,
    Free,
    Occupied,
}

pub(crate) struct OccupancyMap {
    /// Row by row, from the least y.
    pub cells: Vec<Cell>,
    pub size: IVec2,
    pub cell_size: f64,
    /// The first cell's outer corner, in the map's frame.
    pub corner: DVec2,
    pub map_from_world: DMat3,
    /// The band, from the sensor's path.
    pub heights: [f64; 2],
}

impl OccupancyMap {
    /// `mesh` is the volume's. Without `heights`, the band is found from the floor.
    pub fn new(
        volume: &Volume,
        mesh: &Mesh,
        (path, up): (&Trajectory, DVec3),
        heights: Option<[f64; 2]>,
    ) -> Result<Self> {
        let (voxel_size, map_from_world) = (volume.options().voxel_size, levelling(up));
        let path =
            Path::new(path.poses().iter().map(|pose| map_from_world * pose.world_from_camera.translation));
        let vertices: Vec<_> =
            mesh.positions.iter().map(|at| map_from_world * (mesh.origin + at.as_dvec3())).collect();
        let cell_size = voxel_size.max(FINEST_CELL);
        let places =
            || vertices.iter().map(|at| at.xy()).chain(path.0.iter().map(|at| DVec2::from(*at.geom())));
        let corner = ((places().fold(DVec2::MAX, DVec2::min) / cell_size).floor() - 2.0) * cell_size;
        let size = ((places().fold(DVec2::MIN, DVec2::max) - corner) / cell_size).ceil() + 2.0;
        if size.element_product() > MAX_CELLS {
            let cause =
                format!("the occupancy map would have {size} cells, and the limit is {MAX_CELLS} in all");
            return Err(Error::input(cause, "use a larger `voxel_size`, or a `crop`"));
        }
        let clearance = CLEARANCE.0.max(CLEARANCE.1 * voxel_size);
        let level = vertices.iter().zip(&mesh.normals).filter(|(_, normal)| normal.as_dvec3().dot(up) > 0.9);
        let floor = || {
            floor_among(
                level.step_by(vertices.len() / 100_000 + 1).map(|(at, _)| at.z - path.height_at(at.xy())),
                clearance,
            )
        };
        // Where no floor shows, the band is the sensor's own level.
        let heights =
            heights.unwrap_or_else(|| [floor().map_or(-clearance, |floor| floor + clearance), clearance]);
        let cells = vec![Cell::Unknown; size.element_product() as usize];
        let mut map = Self { cells, size: size.as_ivec2(), cell_size, corner, map_from_world, heights };

        let mut levels = vec![f32::NAN; map.cells.len()];
        let mut mark = |at: DVec3, cell: Cell| {
            let Some(index) = map.index_of(at.xy()).filter(|&index| map.cells[index] != cell) else { return };
            if levels[index].is_nan() {
                levels[index] = path.height_at(at.xy()) as f32;
            }
            if (heights[0]..=heights[1]).contains(&(at.z - f64::from(levels[index]))) {
                map.cells[index] = cell;
            }
        };
        let quarters = [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]]
            .map(|[x, y]| DVec3::new(x, y, 0.0) * voxel_size);
        for voxel in
            volume.free_space()?.blocks().flat_map(|(block, cells)| FreeSpace::voxels_of(block, cells))
        {
            let centre = map_from_world * (volume.origin() + (voxel.as_dvec3() + 0.5) * voxel_size);
            quarters.iter().for_each(|&quarter| mark(centre + quarter, Cell::Free));
        }
        for [a, b, c] in
            mesh.triangles.iter().map(|triangle| triangle.map(|vertex| vertices[vertex as usize]))
        {
            [a, b, c, a.midpoint(b), b.midpoint(c), c.midpoint(a)]
                .into_iter()
                .for_each(|at| mark(at, Cell::Occupied));
        }
        Ok(map)
    }

    fn index_of(&self, place: DVec2) -> Option<usize> {
        let cell = ((place - self.corner) / self.cell_size).floor().as_ivec2();
        (cell.min_element() >= 0 && cell.cmplt(self.size).all())
            .then(|| (cell.y * self.size.x + cell.x) as usize)
    }
}

/// The least turn that takes `up` to z. A camera's world also turns about that, so that x is ahead.
fn levelling(up: DVec3) -> DMat3 {
    let optical = DMat3::from_cols(DVec3::NEG_Y, DVec3::NEG_Z, DVec3::X);
    let axes = if -up.y > up.z.abs() { optical } else { DMat3::IDENTITY };
    DMat3::from_quat(DQuat::from_rotation_arc(axes * up, DVec3::Z)) * axes
}

/// Places along the path, each with the mean height of those around it.
struct Path(RTree<GeomWithData<[f64; 2], f64>>);

impl Path {
    fn new(positions: impl Iterator<Item = DVec3>) -> Self {
        let mut spaced: Vec<_> = positions.collect();
        spaced.dedup_by(|a, b| a.distance(*b) < LEVELLING / 20.0);
        let levelled = |(index, at): (usize, &DVec3)| {
            let around = &spaced[index.saturating_sub(20)..spaced.len().min(index + 21)];
            let near = || around.iter().filter(|other| other.distance(*at) < LEVELLING);
            GeomWithData::new(
                at.xy().to_array(),
                near().map(|other| other.z).sum::<f64>() / near().count() as f64,
            )
        };
        Self(RTree::bulk_load(spaced.iter().enumerate().map(levelled).collect()))
    }

    fn height_at(&self, place: DVec2) -> f64 {
        self.0.nearest_neighbor(place.to_array()).map_or(0.0, |nearest| nearest.data)
    }
}

/// `heights` are those of level surfaces, of which a layer is `thickness` thick.
fn floor_among(heights: impl Iterator<Item = f64>, thickness: f64) -> Option<f64> {
    let mut heights: Vec<_> = heights.filter(|&height| height < -thickness).collect();
    heights.sort_by(f64::total_cmp);
    let layers: Vec<_> = (0..heights.len())
        .map(|first| &heights[first..heights.partition_point(|&other| other < heights[first] + thickness)])
        .collect();
    let largest = layers.iter().map(|layer| layer.len()).max()?;
    let lowest = layers.iter().find(|layer| layer.len() as f64 >= FLOOR_SHARE * largest as f64)?[0];
    let near = layers.iter().filter(|layer| (lowest..lowest + thickness).contains(&layer[0]));
    near.max_by_key(|layer| layer.len()).map(|layer| layer[layer.len() / 2])
}
