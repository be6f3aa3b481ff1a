//! What a user can set, for every front end.
//!
//! Each group of settings is a plain struct. Its fields are the command line's flags, by clap, and the
//! keywords of Python and the options of JavaScript, by serde. A field's doc comment is its help. So a new setting
//! takes a field, and its use in the group's function. `tests/settings.rs` then writes its type for Python
//! and TypeScript.

mod engine;
mod given;
mod input;
mod job;
mod mesh;
mod registration;
mod spelling;
mod text;

pub use engine::{BudgetSettings, EngineSettings, ScanSettings, VolumeSettings};
pub use given::{Given, choice, names};
pub use input::InputSettings;
pub use job::{AdapterSettings, JobSettings, ReconstructSettings};
pub use mesh::{FinishSettings, MeshSettings};
pub use registration::RegistrationSettings;
pub use spelling::{Spelling, harmless};
