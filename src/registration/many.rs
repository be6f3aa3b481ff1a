//! Aligning many scans: each pair, and then a pose graph over those that fit.

use glam::{DAffine3, DVec3};
use nalgebra::Matrix6;

use super::samples::Extent;
use super::{Options, Registration, Target};
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::solve::{Edge, PoseGraph, adjoint};

/// Every pair is tried.
const MAX_SCANS: usize = 100;
/// The standard deviation of a pair's pose, as a share of its narrowest gate.
const SPREAD: f64 = 0.1;

/// What [`align`] finds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// For each scan, unless it could not be placed. The world is the frame of the first that could.
    pub world_from_scan: Vec<Option<DAffine3>>,
    /// The pairs that place them: the target's and the source's index, and their own registration.
    pub pairs: Vec<([usize; 2], Registration)>,
    /// Pairs that seemed to fit, and that the others contradict.
    pub contradicted: Vec<[usize; 2]>,
}

/// Places the largest group of scans that overlap each other. `progress` hears the share of the pairs done.
pub fn align(
    gpu: &Gpu,
    scans: &[Cloud],
    options: &Options,
    mut progress: impl FnMut(f64),
) -> Result<Alignment> {
    let count = scans.len();
    if !(2..=MAX_SCANS).contains(&count) {
        return Err(Error::input(format!("there are {count} scans"), format!("give from 2 to {MAX_SCANS}")));
    }
    if options.scale {
        return Err(Error::input(
            "many scans are aligned rigidly",
            "leave out `scale`, and register each that needs one",
        ));
    }
    let extent = |(scan, number)| Ok(Extent::of(scan, &format!("scan number {number}"))?.middle);
    let middles = scans.iter().zip(1..).map(extent).collect::<Result<Vec<_>>>()?;
    let (mut pairs, mut done) = (Vec::new(), 0.0);
    for first in 0..count - 1 {
        let target = Target::new(gpu, &scans[first], options)?;
        for (second, source) in scans.iter().enumerate().skip(first + 1) {
            match target.register(source, DAffine3::IDENTITY) {
                Ok(result) if result.converged() => pairs.push(([first, second], result)),
                // A scan of another size may have too few points at this one's.
                Ok(_) | Err(Error::Input { .. }) => {}
                Err(error) => return Err(error),
            }
            done += 2.0 / (count * (count - 1)) as f64;
            progress(f64::min(done, 1.0));
        }
    }
    pairs.sort_by(|(_, a), (_, b)| (b.overlap * b.agreement).total_cmp(&(a.overlap * a.agreement)));
    Ok(place(&middles, pairs))
}

/// The best pairs form a tree. Each of the rest closes a loop, if the graph lets it.
fn place(middles: &[DVec3], pairs: Vec<([usize; 2], Registration)>) -> Alignment {
    // Each pose is of its scan's middle, and each group is named by its first scan, which is fixed.
    let mut groups = Vec::from_iter(0..middles.len());
    let mut graph = PoseGraph {
        poses: vec![DAffine3::IDENTITY; groups.len()],
        is_fixed: vec![true; groups.len()],
        edges: Vec::new(),
    };
    let mut alignment =
        Alignment { world_from_scan: Vec::new(), pairs: Vec::new(), contradicted: Vec::new() };
    for (ends @ [first, second], result) in pairs {
        let edge = edge(ends, &result, middles);
        if groups[first] != groups[second] {
            let motion = graph.poses[first] * edge.first_from_second * graph.poses[second].inverse();
            let (kept, moved) = (groups[first].min(groups[second]), groups[first].max(groups[second]));
            let motion = if kept == groups[first] { motion } else { motion.inverse() };
            for (group, pose) in groups.iter_mut().zip(&mut graph.poses).filter(|(group, _)| **group == moved)
            {
                (*group, *pose) = (kept, motion * *pose);
            }
            graph.is_fixed[moved] = false;
            graph.edges.push(edge);
        } else if let Some(closed) = graph.clone().with_loop(&[edge]) {
            graph = closed;
        } else {
            alignment.contradicted.push(ends);
            continue;
        }
        alignment.pairs.push((ends, result));
    }
    let size = |group: &usize| groups.iter().filter(|other| *other == group).count();
    let largest = (0..groups.len()).rev().max_by_key(size).filter(|group| size(group) > 1);
    let placed = |scan: usize| {
        let world_from_middle =
            DAffine3::from_translation(middles[largest.filter(|&group| group == groups[scan])?]);
        Some(world_from_middle * graph.poses[scan] * DAffine3::from_translation(-middles[scan]))
    };
    alignment.world_from_scan = (0..groups.len()).map(placed).collect();
    alignment.pairs.retain(|([first, _], _)| Some(groups[*first]) == largest);
    alignment
}

fn edge(ends: [usize; 2], result: &Registration, middles: &[DVec3]) -> Edge {
    let [target, source] = ends.map(|end| middles[end]);
    let about_pivot = Matrix6::from(result.information);
    let strength =
        about_pivot.fixed_view::<3, 3>(3, 3).trace() / 3.0 * (SPREAD * result.max_distance).powi(2);
    let pivot_from_middle = adjoint(DAffine3::from_translation(target - result.pivot));
    Edge {
        ends,
        first_from_second: DAffine3::from_translation(-target)
            * result.target_from_source
            * DAffine3::from_translation(source),
        information: pivot_from_middle.transpose() * about_pivot * pivot_from_middle / strength,
    }
}
