//! Point-cloud files.
