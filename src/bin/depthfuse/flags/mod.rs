//! The flags that several commands share.

mod adapter;
mod engine;
mod input;
mod mesh;
mod registration;

pub use adapter::AdapterFlag;
pub use engine::{BudgetFlag, EngineFlags};
pub use input::InputFlags;
pub use mesh::MeshFlags;
pub use registration::RegistrationFlags;
