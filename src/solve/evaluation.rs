//! Trajectory error.
