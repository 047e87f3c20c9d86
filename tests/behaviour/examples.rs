//! Each example agrees bit for bit with a plain twin, which is written out here.

use pid::Pid;
use sitret_runtime::Critical;
use thermal::{Mode, Thermal};

use crate::rig::undisturbed;

/// Every example's devices: it gives one reading, and keeps the bits of what is put out.
#[derive(Debug, Default, PartialEq)]
pub struct Bench {
    pub reading: f32,
    pub written: Vec<u32>,
}

impl Bench {
    pub fn reading(reading: f32) -> Self {
        Self { reading, written: Vec::new() }
    }
}

macro_rules! devices {
    ($($device:path { $(read $read:ident;)? $(write $write:ident($value:ty);)? })*) => {$(
        impl $device for Bench {
            $(fn $read(&mut self) -> f32 { self.reading })?
            $(fn $write(&mut self, value: $value) { self.written.push(bits(f32::from(value))) })?
        }
    )*};
}

devices! {
    reference::Sensor { read read; }
    reference::Actuator { write set(f32); }
    averaging::Channel { read read; write show(f32); }
    despin::Gyro { read rate; }
    despin::Motor { write set_torque(f32); }
    thermal::Battery { read temperature; write set_duty(u8); }
}

/// Rust leaves the sign and payload of a computed NaN open, even between two builds of plain code.
fn bits(value: f32) -> u32 {
    if value.is_nan() { f32::NAN.to_bits() } else { value.to_bits() }
}

/// Runs `flight` on 100 series of 100 readings, each from a fresh state, since a NaN may stick.
fn fly(centre: f32, flight: impl Fn(&[f32])) {
    const ODD: [f32; 8] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0, 0.0, f32::MAX, f32::MIN, 1e-42];
    let mut random: fastrand::Rng = fastrand::Rng::with_seed(1985);
    for series in 0..100 {
        let odd_share: f32 = [0.0, 0.01, 0.1, 0.7][series % 4];
        let readings: [f32; 100] = [(); 100].map(|()| match random.f32() < odd_share {
            true => ODD[random.usize(..ODD.len())],
            false => centre + 8.0 * (random.f32() - 0.5),
        });
        undisturbed(|| flight(&readings));
    }
}

#[test]
fn reference_law() {
    let fields = |s: reference::State| -> [u32; 8] {
        [s.kp, s.ki, s.kd, s.target, s.integral, s.filtered, s.rate, s.last].map(bits)
    };
    fly(0.5, |readings: &[f32]| {
        let mut s: reference::State = reference::State::START;
        let mut state: Critical<reference::State> = Critical::new(s);
        for &y in readings {
            s.filtered += 0.6 * (y - s.filtered);
            let e: f32 = s.target - s.filtered;
            s.integral = (s.integral + s.ki * e * 0.02).clamp(-2.0, 2.0);
            s.rate += 0.5 * ((e - s.last) * 50.0 - s.rate);
            s.last = e;
            let command: f32 = (s.kp * e + s.integral + s.kd * s.rate).clamp(-10.0, 10.0);

            let mut actuator: Bench = Bench::default();
            reference::step(&mut state, &mut Bench::reading(y), &mut actuator);
            assert_eq!((fields(state.get()), actuator.written), (fields(s), vec![bits(command)]));
        }
    });
}

#[test]
fn averaging_block() {
    fly(0.0, |readings: &[f32]| {
        let mut plain: [f32; 4] = [1.0, 2.0, 3.0, 4.0];
        let mut values: Critical<[f32; 4]> = Critical::new(plain);
        for &reading in readings {
            plain[0] = if reading.is_finite() { reading } else { plain[0] };
            plain = [plain.iter().fold(0.0, |sum: f32, value: &f32| sum + value / 4.0); 4];

            let mut channel: Bench = Bench::reading(reading);
            assert_eq!(bits(averaging::average(&mut values, &mut channel)), bits(plain[0]));
            assert_eq!((values.get().map(bits), channel.written), (plain.map(bits), vec![bits(plain[0])]));
        }
    });
}

#[test]
fn despin_controller() {
    fly(0.0, |readings: &[f32]| {
        let mut plain: Pid<f32> = despin::controller();
        let mut pid: Critical<Pid<f32>> = Critical::new(plain);
        for &rate in readings {
            let torque: f32 = if rate.is_finite() { plain.next_control_output(rate).output } else { 0.0 };

            let mut motor: Bench = Bench::default();
            assert_eq!(bits(despin::despin(&mut pid, &mut Bench::reading(rate), &mut motor)), bits(torque));
            // The fields are private, and `Debug` prints every float so that it reads back exactly.
            assert_eq!(
                (format!("{:?}", pid.get()), motor.written),
                (format!("{plain:?}"), vec![bits(torque)])
            );
        }
    });
}

fn plain_thermal(state: &mut Thermal, celsius: f32) -> Option<u8> {
    if !thermal::PLAUSIBLE.contains(&celsius) {
        state.misses = state.misses.saturating_add(1);
        return (state.misses >= thermal::PATIENCE).then(|| {
            state.mode = Mode::Survival;
            thermal::SURVIVAL_DUTY
        });
    }
    state.misses = 0;
    let error: f32 = thermal::TARGET - celsius;
    let integral: Option<f32> = match state.mode {
        Mode::Idle if error > 1.0 => Some(0.0),
        Mode::Heating { integral } if error >= -1.0 => Some((integral + 0.2 * error).clamp(0.0, 50.0)),
        _ => None,
    };
    state.mode = integral.map_or(Mode::Idle, |integral: f32| Mode::Heating { integral });
    Some(integral.map_or(0, |integral: f32| (4.0 * error + integral).clamp(0.0, 100.0) as u8))
}

#[test]
fn thermal_controller() {
    fly(13.0, |readings: &[f32]| {
        let mut plain: Thermal = Thermal::START;
        let mut state: Critical<Thermal> = Critical::new(plain);
        for &celsius in readings {
            let duty: Option<u8> = plain_thermal(&mut plain, celsius);

            let mut battery: Bench = Bench::reading(celsius);
            assert_eq!(thermal::regulate(&mut state, &mut battery), duty);
            let written: Vec<u32> = duty.map(|duty: u8| bits(duty.into())).into_iter().collect();
            assert_eq!((format!("{:?}", state.get()), battery.written), (format!("{plain:?}"), written));
        }
    });
}
