//! The thermal controller.

#![no_std]
#![no_main]

board::image! {
    thermal::regulate,
    state: thermal::Thermal = thermal::Thermal::START,
    plant: Plant,
}
