//! The reference law with a second reading, as two blocks.

#![no_std]
#![no_main]

board::image! {
    reference::verify,
    state: reference::State = reference::State::START,
    sensor: Sensor, actuator: Actuator,
}
