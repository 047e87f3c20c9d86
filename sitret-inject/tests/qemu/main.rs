//! The images on QEMU, with its own loader, boards and reset.

#![cfg(feature = "emulator")]

mod control;
mod driver;
#[path = "../common/firmware.rs"]
mod firmware;
mod outputs;
mod stub;
