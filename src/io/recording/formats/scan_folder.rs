//! A folder with a cloud file for each of a lidar's scans, alone or as KITTI lays them out.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::io::cloud::{self, Format};
use crate::io::listing::{Listing, name};
use crate::io::poses::PoseFile;
use crate::io::recording::scans::{Scans, StoredScan};
use crate::io::series::{numbers_in_name, timed_aloud};
use crate::io::{rows, text, times};
use crate::warning::Warning;

/// A file with fewer points is something else, such as a matrix.
const MIN_POINTS: usize = 50;
/// So many files, spread over a series, are tried to tell whether it is of scans.
const SAMPLES: usize = 8;
const MAX_LIST_BYTES: u64 = 64 << 20;

/// The longest series of files with one ending that are scans, among those with or without numbers in their names.
pub fn read(folder: &Listing, are_numbered: bool) -> Option<Scans> {
    let mut by_ending: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for file in &folder.files {
        let ending = cloud::ending_of(file);
        if cloud::format_by_ending(&ending).is_some() {
            by_ending.entry(ending).or_default().push(file.clone());
        }
    }
    let series = (by_ending.into_values().map(timed_aloud))
        .filter(|(files, _)| files.len() > 1 && numbers_in_name(&files[0].1).is_empty() != are_numbered);
    let series = series.filter_map(|(files, warnings)| {
        let spread = files.iter().step_by(files.len().div_ceil(SAMPLES));
        let mut formats = spread.map(|(_, file)| format_of_scan(folder, file));
        // Tables of all kinds lie beside recordings, so without numbers each must be a scan.
        let may_be_tables = !are_numbered && ["txt", "csv", "tsv"].contains(&&*cloud::ending_of(&files[0].1));
        let format = if may_be_tables {
            formats.try_fold(None, |_, format| format.map(Some))?
        } else {
            formats.find_map(|format| format)
        };
        Some((format?, files, warnings))
    });
    let (format, files, mut warnings) = series.max_by_key(|(_, files, _)| files.len())?;
    if !are_numbered {
        let (count, first) = (files.len(), files[0].1.display());
        let message = format!(
            "{count} files without numbers, such as {first}, are taken for a lidar's scans in the order of their names; \
             if they are not, give the scans' own folder"
        );
        warnings.push(Warning::new("times_doubtful", message));
    }
    let stored = |(time, file): (f64, PathBuf)| {
        let system = folder.system.clone();
        StoredScan { time, read: Arc::new(move || cloud::read_in(&system, &file)) }
    };
    let mut scans = Scans {
        format: format.to_string(),
        source: folder.path.display().to_string(),
        all: files.into_iter().map(stored).collect(),
        own_poses: None,
        warnings,
        files: folder.system.clone(),
        folder: Some(folder.path.clone()),
    };
    scans.own_poses =
        own_poses(&scans, &folder.path).map(|path| (path.clone(), PoseFile::read_in(&scans.files, &path)));
    if let Some(list) = scans.file_nearby("times.txt") {
        let warning = take_listed_times(&mut scans, &list).unwrap_or_else(|cause| {
            let message = format!("{cause}, so the scans go by the numbers in their names");
            Some(Warning::new("times_doubtful", message))
        });
        scans.warnings.extend(warning);
    }
    Some(scans)
}

/// `None` also for a mesh, and for a table of poses.
fn format_of_scan(folder: &Listing, path: &Path) -> Option<Format> {
    let file = cloud::read_in(&folder.system, path).ok()?;
    let are_poses = file.format == Format::Text && PoseFile::read_in(&folder.system, path).is_ok();
    (file.cloud.points.len() >= MIN_POINTS && file.cloud.triangles.is_empty() && !are_poses)
        .then_some(file.format)
}

fn own_poses(scans: &Scans, folder: &Path) -> Option<PathBuf> {
    let beside = ["poses.txt", "groundtruth.txt"].into_iter().find_map(|name| scans.file_nearby(name));
    // KITTI's sequences/01/velodyne has poses/01.txt.
    let of_sequence = folder.parent().and_then(|sequence| {
        Some(sequence.parent()?.parent()?.join("poses").join(format!("{}.txt", name(sequence))))
    });
    (beside.into_iter().chain([folder.with_file_name(format!("{}.txt", name(folder)))]))
        .chain(of_sequence)
        .find(|path| scans.files.is_file(path))
}

/// Gives the scans the times of a list, in order or else by the files' numbers. An error says why it cannot.
fn take_listed_times(scans: &mut Scans, list: &Path) -> Result<Option<Warning>, String> {
    let text = text::read(&scans.files, list, MAX_LIST_BYTES).map_err(|error| error.to_string())?;
    let is_title = |row: &rows::Row| rows::number(&row.fields[0]).is_none();
    let rows = Vec::from_iter(rows::rows(&text).skip_while(is_title));
    // A line may have the scan's number too, before its time or after.
    let last = Vec::from_iter(rows.iter().map(|row| row.fields.last()?.parse::<u32>().ok()));
    let last_counts =
        last.windows(2).all(|pair| pair[1].is_some() && pair[0].and_then(|n| n.checked_add(1)) == pair[1]);
    let stamp = |row: &rows::Row| row.fields[if last_counts { 0 } else { row.fields.len() - 1 }].clone();
    let (lines, stamps): (Vec<_>, Vec<_>) = rows.iter().map(|row| (row.line, stamp(row))).unzip();
    let (mut listed, padding) = match times::without_leading_zeros(list, &stamps) {
        Some((listed, warning)) => (listed, Some(warning)),
        None => {
            (stamps.iter().map(|stamp| rows::number(stamp).map_or(f64::NAN, times::seconds)).collect(), None)
        }
    };
    let replaced = Vec::from_iter(times::make_ascending(&mut listed).into_iter().map(|place| lines[place]));
    let by_number =
        |scan: &StoredScan| listed.get(scan.time as usize).copied().filter(|_| scan.time.fract() == 0.0);
    let own = if listed.len() == scans.all.len() {
        Some(listed.clone())
    } else {
        scans.all.iter().map(by_number).collect()
    };
    let own = own.ok_or_else(|| {
        format!("{}: has {} times for {} scans", list.display(), listed.len(), scans.all.len())
    })?;
    scans.all.iter_mut().zip(own).for_each(|(scan, time)| scan.time = time);
    Ok(times::replaced_warning(list, "line", &replaced).or(padding))
}
