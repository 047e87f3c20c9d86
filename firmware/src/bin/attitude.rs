//! The attitude filter. Its board is described in `attitude.toml`.

#![no_std]
#![no_main]

board::image! {
    attitude::estimate,
    state: attitude::Filter = attitude::filter(),
    imu: Sensor, autopilot: Actuator,
}
