//! The engine, on small assembly programs and on the examples.

#![cfg(feature = "emulator")]

mod campaigns;
mod counted;
mod exceptions;
#[path = "../common/firmware.rs"]
mod firmware;
mod program;
mod refusals;
mod settings;
