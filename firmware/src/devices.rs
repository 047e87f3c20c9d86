//! Handles of no size, as a HAL's are.

use crate::port;

pub struct Timer;
pub struct Sensor;
pub struct Actuator;
/// The sensor and the actuator as one device.
pub struct Plant;

impl Timer {
    /// Returns when the next period begins.
    #[inline]
    pub fn wait(&mut self) {
        port::WAIT.read();
    }
}

#[inline(always)]
fn sense() -> f32 {
    f32::from_bits(port::SENSOR.read())
}

#[inline(always)]
fn actuate(command: f32) {
    port::ACTUATOR.write(command.to_bits());
}

impl reference::Sensor for Sensor {
    #[inline]
    fn read(&mut self) -> f32 {
        sense()
    }
}

impl reference::Actuator for Actuator {
    #[inline]
    fn set(&mut self, command: f32) {
        actuate(command);
    }
}

impl despin::Gyro for Sensor {
    #[inline]
    fn rate(&mut self) -> f32 {
        sense()
    }
}

impl despin::Motor for Actuator {
    #[inline]
    fn set_torque(&mut self, torque: f32) {
        actuate(torque);
    }
}

impl averaging::Channel for Plant {
    #[inline]
    fn read(&mut self) -> f32 {
        sense()
    }

    #[inline]
    fn show(&mut self, average: f32) {
        actuate(average);
    }
}

impl thermal::Battery for Plant {
    /// Near 0 °C, so that the heater works.
    #[inline]
    fn temperature(&mut self) -> f32 {
        sense()
    }

    #[inline]
    fn set_duty(&mut self, percent: u8) {
        port::ACTUATOR.write(percent.into());
    }
}

impl sequencer::Deployer for Plant {
    #[inline]
    fn distance(&mut self) -> i32 {
        port::DISTANCE.read().cast_signed()
    }

    #[inline]
    fn set_armed(&mut self, armed: bool) {
        port::ACTUATOR.write(armed.into());
    }

    #[inline]
    fn fire(&mut self) {
        port::RELEASE.write(1);
    }
}

#[cfg(feature = "attitude")]
impl attitude::Imu for Sensor {
    #[inline]
    fn gyroscope(&mut self) -> attitude::Vector3<f32> {
        port::vector::read::<0>().into()
    }

    #[inline]
    fn accelerometer(&mut self) -> attitude::Vector3<f32> {
        port::vector::read::<1>().into()
    }

    #[inline]
    fn magnetometer(&mut self) -> attitude::Vector3<f32> {
        port::vector::read::<2>().into()
    }
}

#[cfg(feature = "attitude")]
impl attitude::Autopilot for Actuator {
    #[inline]
    fn set_attitude(&mut self, roll: f32, pitch: f32, yaw: f32) {
        port::vector::write::<0>([roll, pitch, yaw]);
    }
}

#[cfg(feature = "kalman")]
impl kalman::Radar for Sensor {
    #[inline]
    fn fix(&mut self) -> kalman::Vector3<f32> {
        port::vector::read::<0>().into()
    }
}

#[cfg(feature = "kalman")]
impl kalman::Mount for Actuator {
    #[inline]
    fn follow(&mut self, position: kalman::Vector3<f32>, velocity: kalman::Vector3<f32>) {
        port::vector::write::<0>(position.into());
        port::vector::write::<1>(velocity.into());
    }
}
