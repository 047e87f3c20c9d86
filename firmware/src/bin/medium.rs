//! The reference law with 64 sub-steps.

#![no_std]
#![no_main]

board::image! {
    reference::predict::<64>,
    state: reference::State = reference::State::START,
    sensor: Sensor, actuator: Actuator,
}
