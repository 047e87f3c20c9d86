//! The reference law.

#![no_std]
#![no_main]

board::image! {
    reference::step,
    state: reference::State = reference::State::START,
    sensor: Sensor, actuator: Actuator,
}
