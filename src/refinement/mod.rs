//! Joint refinement: the poses, depth corrections and camera with which overlapping views agree best in shape and in
//! brightness (after BAD SLAM, Schöps et al. 2019).

mod estimate;
mod image;
mod pairs;
mod problem;
mod solver;
#[cfg(test)]
mod tests;
mod tiles;

pub(crate) use self::image::SmallView;
pub(crate) use self::pairs::choose_pairs;
#[cfg(feature = "formats")]
pub(crate) use self::pairs::outliers;
pub(crate) use self::problem::{Problem, Unknowns};
pub(crate) use self::solver::Refined;
