//! The tracker. Its board is described in `kalman.toml`.

#![no_std]
#![no_main]

board::image! {
    kalman::track,
    state: kalman::Track = kalman::unknown(),
    radar: Sensor, mount: Actuator,
}
