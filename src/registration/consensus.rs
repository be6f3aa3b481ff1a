//! Poses from sets of matches that keep their distances and angles (SC²-PCR, Chen et al. 2022).

use std::cmp::Reverse;

use glam::{DAffine3, DMat3, DVec3, Vec3};

use super::Dof;
use super::matches::Match;
use crate::solve::fit_rigid;

/// In units of a match's error: how much a distance may change, how far apart two matches must be to say
/// anything, and how near a pose must bring a match.
const STRETCH: f32 = 1.5;
const LEAST_DISTANCE: f32 = 3.0;
const INLIER: f32 = 2.2;
/// With a scale to find, a distance may also change by this share.
const SCALE_SLACK: f32 = 0.06;
/// How much the cosines between normals and the joining line may change.
const BEND: f32 = 0.25;
/// cos 35°.
const PARALLEL: f32 = 0.82;
const SEEDS: usize = 250;
/// A seed's set grows to at most this size, and needs at least the other.
const SET_SIZES: [usize; 2] = [16, 3];

#[derive(Clone, Copy)]
pub struct Hypothesis {
    pub target_from_source: DAffine3,
    /// The matches that it explains, and no better one does.
    pub support: usize,
}

pub struct Consensus {
    /// With the source as the initial transform puts it.
    pub matches: Vec<Match>,
    pub error: f32,
    pub dof: Dof,
    pub scales: bool,
}

impl Consensus {
    /// Distinct poses, the best supported first.
    pub fn hypotheses(mut self) -> Vec<Hypothesis> {
        let (dof, error) = (self.dof, self.error);
        self.matches.retain(|Match { points: [p, q], normals: [m, n] }| {
            (dof == Dof::Six || (m.z.abs() - n.z.abs()).abs() < BEND)
                && (dof != Dof::Three || (p.z - q.z).abs() < INLIER * error)
        });
        let friends = self.friends();
        let shared = |a: usize, b: usize| {
            friends[a].iter().zip(&friends[b]).map(|(a, b)| (a & b).count_ones()).sum::<u32>()
        };
        let mut seeds: Vec<usize> = (0..friends.len()).collect();
        seeds.sort_by_cached_key(|&seed| {
            Reverse(members(&friends[seed]).map(|other| shared(seed, other)).sum::<u32>())
        });

        let (mut is_explained, mut found, mut tried) = (vec![false; friends.len()], Vec::new(), 0);
        for seed in seeds {
            if is_explained[seed] || tried == SEEDS {
                continue;
            }
            tried += 1;
            let mut others: Vec<usize> = members(&friends[seed]).collect();
            others.sort_by_cached_key(|&other| Reverse(shared(seed, other)));
            let mut set = vec![seed];
            for other in others {
                if set.len() < SET_SIZES[0]
                    && set.iter().all(|&member| friends[member][other / 64] >> (other % 64) & 1 == 1)
                {
                    set.push(other);
                }
            }
            if let Some((pose, inliers)) = self.grown(set) {
                inliers.iter().for_each(|&inlier| is_explained[inlier] = true);
                found.push((pose, inliers));
            }
        }
        found.sort_by_key(|(_, inliers)| Reverse(inliers.len()));
        is_explained.fill(false);
        let distinct = found.into_iter().filter_map(|(target_from_source, inliers)| {
            let support =
                inliers.iter().filter(|&&inlier| !std::mem::replace(&mut is_explained[inlier], true)).count();
            (2 * support > inliers.len()).then_some(Hypothesis { target_from_source, support })
        });
        distinct.collect()
    }

    /// For each match, a bit for each other that one motion could explain with it.
    fn friends(&self) -> Vec<Vec<u64>> {
        let count = self.matches.len();
        let mut friends = vec![vec![0; count.div_ceil(64)]; count];
        for (i, a) in self.matches.iter().enumerate() {
            for (j, _) in self.matches[..i].iter().enumerate().filter(|(_, b)| self.agree(a, b)) {
                friends[i][j / 64] |= 1 << (j % 64);
                friends[j][i / 64] |= 1 << (i % 64);
            }
        }
        friends
    }

    fn agree(&self, a: &Match, b: &Match) -> bool {
        let lines = [a.points[0] - b.points[0], a.points[1] - b.points[1]];
        let lengths = [lines[0].length(), lines[1].length()];
        let slack = STRETCH * self.error + if self.scales { SCALE_SLACK * lengths[1] } else { 0.0 };
        if (lengths[0] - lengths[1]).abs() > slack || lengths[1] < LEAST_DISTANCE * self.error {
            return false;
        }
        let [before, after] = [0, 1].map(|side| {
            let (line, m, n) = (lines[side] / lengths[side], a.normals[side], b.normals[side]);
            Vec3::new(m.dot(line), n.dot(line), m.dot(n)).abs()
        });
        before.abs_diff_eq(after, BEND) && (self.dof == Dof::Six || (lines[0].z - lines[1].z).abs() < slack)
    }

    /// The pose of a set, fitted again to all that it explains, and those.
    fn grown(&self, mut set: Vec<usize>) -> Option<(DAffine3, Vec<usize>)> {
        let mut pose = DAffine3::IDENTITY;
        for _ in 0..3 {
            pose = self.fit(&set)?;
            let motion = pose.as_affine3a();
            let is_explained = |&index: &usize| {
                let Match { points: [p, q], normals: [m, n] } = self.matches[index];
                motion.transform_point3(p).distance_squared(q) < (INLIER * self.error).powi(2)
                    && motion.transform_vector3(m).dot(n).abs() > PARALLEL
            };
            set = (0..self.matches.len()).filter(is_explained).collect();
        }
        (set.len() >= SET_SIZES[1]).then_some((pose, set))
    }

    fn fit(&self, set: &[usize]) -> Option<DAffine3> {
        let [(from, source), (to, target)] = [0, 1].map(|side| {
            let points: Vec<DVec3> =
                set.iter().map(|&index| self.matches[index].points[side].as_dvec3()).collect();
            let mean = points.iter().sum::<DVec3>() / points.len() as f64;
            (mean, Vec::from_iter(points.iter().map(|point| point - mean)))
        });
        let mut linear = match self.dof {
            _ if set.len() < SET_SIZES[1] => return None,
            Dof::Six => fit_rigid(&source, &target, None).ok()?.matrix3,
            _ => {
                let turn: glam::DVec2 = source
                    .iter()
                    .zip(&target)
                    .map(|(p, q)| (p.truncate() * glam::dvec2(1.0, -1.0)).rotate(q.truncate()))
                    .sum();
                DMat3::from_rotation_z(turn.to_angle())
            }
        };
        if self.scales {
            let [before, after] =
                [source, target].map(|arms| arms.iter().map(|arm| arm.length_squared()).sum::<f64>());
            linear *= (after / before).sqrt();
        }
        let shift = to - linear * from;
        let pose = DAffine3::from_mat3_translation(
            linear,
            if self.dof == Dof::Three { shift.with_z(0.0) } else { shift },
        );
        pose.is_finite().then_some(pose)
    }
}

fn members(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(word, &bits)| {
        let rest = std::iter::successors(Some(bits), |rest| Some(rest & rest.wrapping_sub(1)));
        rest.take_while(|&rest| rest != 0).map(move |rest| 64 * word + rest.trailing_zeros() as usize)
    })
}

#[cfg(test)]
mod tests {
    use glam::DQuat;

    use super::*;

    #[test]
    fn three_right_matches_in_a_hundred_give_the_pose() {
        for seed in 0..12 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (dof, mut random) = ([Dof::Six, Dof::Four][seed as usize % 2], || {
                DVec3::new(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0
            });
            let axis = if dof == Dof::Six { random() } else { DVec3::Z * random().z };
            let truth = DAffine3::from_rotation_translation(DQuat::from_scaled_axis(3.0 * axis), random());
            let matched = |index: usize| {
                let (p, m) = (random(), random().normalize());
                let (q, n) =
                    if index < 30 { (p + 0.01 * random(), -m) } else { (random(), random().normalize()) };
                let (points, normals) = ([p, truth.transform_point3(q)], [m, truth.transform_vector3(n)]);
                Match {
                    points: points.map(|point| point.as_vec3()),
                    normals: normals.map(|normal| normal.as_vec3()),
                }
            };
            let best =
                Consensus { matches: (0..1000).map(matched).collect(), error: 0.02, dof, scales: false }
                    .hypotheses()[0];
            assert!(best.support >= 30 && best.target_from_source.abs_diff_eq(truth, 0.02), "{seed}");
        }
    }
}
