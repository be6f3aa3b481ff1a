//! The wasm under `js/`, which checks arguments and lets one call run at a time. Options come as the command
//! line's flags, so that both have one parser, one set of defaults and the same messages.
#![cfg(target_family = "wasm")]

mod convert;
mod device;
#[path = "../../../src/bin/depthfuse/flags/engine.rs"]
mod engine_flags;
mod files;
#[path = "../../../src/bin/depthfuse/flags/input.rs"]
mod input_flags;
mod model;
mod registration;
#[path = "../../../src/bin/depthfuse/flags/registration.rs"]
mod registration_flags;
#[expect(dead_code, reason = "errors with causes are the binary's")]
#[path = "../../../src/bin/depthfuse/wording.rs"]
mod wording;
