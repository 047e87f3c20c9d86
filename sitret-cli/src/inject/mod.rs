//! The parts of `sitret inject`.

pub mod args;
#[cfg_attr(not(feature = "emulator"), path = "no_engine.rs")]
pub mod engine;
pub mod text;
