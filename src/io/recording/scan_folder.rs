//! A folder with a cloud file for each of a lidar's scans, alone or as KITTI lays them out.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::scans::{Scans, StoredScan};
use crate::io::listing::{Listing, name, timed};
use crate::io::poses::PoseFile;
use crate::io::{cloud, rows, text};

/// A file with fewer points is something else, such as a matrix.
const MIN_POINTS: usize = 50;
const MAX_LIST_BYTES: u64 = 64 << 20;

/// `None` unless several files of one ending are clouds.
pub(super) fn read(folder: &Listing) -> Option<Scans> {
    let mut by_ending: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for file in folder.files.iter().filter(|file| cloud::format_by_ending(&cloud::ending_of(file)).is_some())
    {
        by_ending.entry(cloud::ending_of(file)).or_default().push(file.clone());
    }
    let format_of = |(_, file): &(f64, PathBuf)| {
        let file = cloud::read_in(&folder.system, file).ok()?;
        (file.cloud.points.len() >= MIN_POINTS).then_some(file.format)
    };
    let series = by_ending.into_values().map(timed).filter(|files| files.len() > 1);
    let series = series.filter_map(|files| Some((files.iter().take(5).find_map(format_of)?, files)));
    let (format, files) = series.max_by_key(|(_, files)| files.len())?;
    let stored = |(time, file): (f64, PathBuf)| {
        let system = folder.system.clone();
        StoredScan { time, read: Arc::new(move || cloud::read_in(&system, &file).map(|file| file.cloud)) }
    };
    let mut scans = Scans {
        format: format.to_string(),
        source: folder.path.display().to_string(),
        all: files.into_iter().map(stored).collect(),
        own_poses: None,
        warnings: Vec::new(),
        files: folder.system.clone(),
        folder: Some(folder.path.clone()),
    };
    scans.own_poses =
        own_poses(&scans, &folder.path).map(|path| (path.clone(), PoseFile::read_in(&scans.files, &path)));
    if let Some(times) = listed_times(&scans) {
        scans.all.iter_mut().zip(times).for_each(|(scan, time)| scan.time = time);
    }
    Some(scans)
}

fn own_poses(scans: &Scans, folder: &Path) -> Option<PathBuf> {
    let beside =
        scans.surroundings().flat_map(|near| ["poses.txt", "groundtruth.txt"].map(|name| near.join(name)));
    // KITTI's sequences/01/velodyne has poses/01.txt.
    let of_sequence = folder.parent().and_then(|sequence| {
        Some(sequence.parent()?.parent()?.join("poses").join(format!("{}.txt", name(sequence))))
    });
    beside
        .chain([folder.with_file_name(format!("{}.txt", name(folder)))])
        .chain(of_sequence)
        .find(|path| scans.files.is_file(path))
}

/// Those of a `times.txt`, by the files' numbers or else in order.
fn listed_times(scans: &Scans) -> Option<Vec<f64>> {
    let read = |near: &Path| text::read(&scans.files, &near.join("times.txt"), MAX_LIST_BYTES).ok();
    let list = scans.surroundings().find_map(read)?;
    let time = |row: rows::Row| row.numbers()?.last().copied().map(rows::seconds);
    let listed = rows::rows(&list)
        .map(time)
        .collect::<Option<Vec<_>>>()
        .filter(|times| times.is_sorted_by(|a, b| a < b))?;
    if listed.len() == scans.all.len() {
        return Some(listed);
    }
    scans
        .all
        .iter()
        .map(|scan| listed.get(scan.time as usize).copied().filter(|_| scan.time.fract() == 0.0))
        .collect()
}
