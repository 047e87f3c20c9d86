//! Keeps a battery warm. `build.rs` hardens `control.rs`, and this includes the result.

#![no_std]
#![forbid(unsafe_code)]

include!(concat!(env!("OUT_DIR"), "/control.rs"));
