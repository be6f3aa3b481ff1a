//! Saving a scan with its keyframes, and carrying on from one.

use std::path::Path;

use super::Slam;
use super::piece::Piece;
use super::pieces::Parked;
use super::upkeep::Upkeep;
use crate::camera::Sensor;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::keyframes::{Map, Store};
use crate::options::Options;
use crate::reconstruction::{Reconstruction, World};
use crate::snapshot::{self, Pieces, Scan, Snapshot};
use crate::tracking::Place;
use crate::volume::Volume;

impl Slam {
    /// Writes a snapshot, whole or not at all, of the main piece's model and of all keyframes.
    /// It changes nothing, so a model that is not complete is copied, and the copy completed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut all = vec![(&self.scan.world, &self.piece)];
        all.extend(self.apart.iter().map(|parked| (&parked.world, &parked.piece)));
        let mut maps: Vec<Map> = all.iter().map(|(_, piece)| piece.map.clone()).collect();
        if let Some((open, composer)) = self.piece.open.zip(self.composer.as_ref()) {
            let images = self.scan.gpu.block_on(composer.images())?;
            open.add_to(&mut maps[0], &images, &mut Store::default(), self.scan.options().voxel_size)?;
        }
        let main = self.main_piece().map_or(0, |other| other + 1);
        maps.swap(0, main);
        let (world, Piece { upkeep, .. }) = all[main];
        let has_base = upkeep.base.is_some() || upkeep.is_edited || upkeep.has_missed(&world.volume);
        let whole = (!upkeep.is_complete())
            .then(|| self.completed_copy(upkeep, &maps[0], &world.volume))
            .transpose()?;
        let (upkeep, volume) =
            whole.as_ref().map_or((upkeep, &world.volume), |(upkeep, volume)| (upkeep, volume));
        let pieces = Pieces { maps, has_base, visits: upkeep.visits.clone(), ..Pieces::default() };
        snapshot::save(path.as_ref(), volume, &Scan { pieces, ..self.scan.scan_of(world)? })
    }

    fn completed_copy(&self, upkeep: &Upkeep, map: &Map, volume: &Volume) -> Result<(Upkeep, Volume)> {
        self.scan.gpu.block_on(async {
            let mut volume = volume.try_clone()?;
            let mut upkeep = upkeep.without_base();
            upkeep.complete(map, &mut volume).await.map(|()| (upkeep, volume))
        })
    }

    /// Carries on from a snapshot, as [`Reconstruction::resume`] does. If it has no keyframes, its model
    /// stays where it is, and only what comes after is corrected.
    pub fn resume(gpu: &Gpu, sensor: Sensor, options: &Options, mut snapshot: Snapshot) -> Result<Self> {
        let Pieces { maps, has_base, visits, store } = std::mem::take(&mut snapshot.scan.pieces);
        let mut slam =
            Self { store, ..Self::around(Reconstruction::resume(gpu, sensor, options, snapshot)?) };
        let (has_keyframes, mut maps) = (!maps.is_empty(), maps.into_iter());
        slam.piece = resumed(maps.next().unwrap_or_default(), 0);
        let Self { piece, scan, .. } = &mut slam;
        (piece.is_resumed, piece.upkeep.visits) = (!scan.world.volume.is_empty(), visits);
        piece.upkeep.is_edited = has_base || !has_keyframes && piece.is_resumed;
        piece.upkeep.own_changes_of(&scan.world.volume);
        for (map, birth) in maps.zip(1..) {
            let mut world = World::around(gpu.block_on(async { slam.empty_volume() })?);
            (world.trajectory, world.state.stats) = (map.trajectory(), slam.scan.world.state.stats);
            for keyframe in &map.keyframes {
                let (world_from_camera, thumbnail) = (keyframe.world_from_camera, keyframe.thumbnail.clone());
                world.state.places.insert(Place { world_from_camera, thumbnail });
            }
            let mut piece = resumed(map, birth);
            piece.upkeep.add(0..piece.map.keyframes.len());
            slam.apart.push(Parked { world, piece });
            slam.search.births = birth;
        }
        Ok(slam)
    }
}

fn resumed(map: Map, birth: usize) -> Piece {
    let mut piece = Piece { birth, resumed_keyframes: map.keyframes.len(), map, ..Piece::default() };
    piece.anchor_at(piece.map.frames.last().and_then(|frame| frame.keyframe));
    piece
}
