//! The despin controller.

#![no_std]
#![no_main]

board::image! {
    despin::despin,
    state: pid::Pid<f32> = despin::controller(),
    sensor: Sensor, actuator: Actuator,
}
