//! Synthetic scenes.
