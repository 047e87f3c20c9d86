//! The reference law with 400 sub-steps.

#![no_std]
#![no_main]

board::image! {
    reference::predict::<400>,
    state: reference::State = reference::State::START,
    sensor: Sensor, actuator: Actuator,
}
