//! What hardened functions do, with and without upsets. Run in debug and in release.

#![forbid(unsafe_code)]
#![deny(warnings)]

#[cfg(not(sitret_off))]
mod cases;
mod control_flow;
mod cycles;
mod examples;
#[cfg(not(sitret_off))]
mod limits;
mod markers;
mod once;
#[cfg(not(sitret_off))]
mod padding;
mod rig;
#[cfg(not(sitret_off))]
mod upsets;
