//! The engine, on small assembly programs and on the examples.

#![cfg(feature = "emulator")]

mod counted;
mod exceptions;
mod program;
mod refusals;
mod settings;
