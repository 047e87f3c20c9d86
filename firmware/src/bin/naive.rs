//! The reference law hardened the obvious way, in ordinary Rust: vote, compute twice, store thrice.
//! It fails more often than the plain law, and is kept to show that.

#![no_std]
#![no_main]

use core::hint::black_box;

use board::{Actuator, Sensor, Timer};
use reference::{Actuator as _, Sensor as _, State};

fn law(mut s: State, y: f32) -> (State, f32) {
    s.filtered += 0.6 * (y - s.filtered);
    let e: f32 = s.target - s.filtered;
    s.integral = (s.integral + s.ki * e * 0.02).clamp(-2.0, 2.0);
    s.rate += 0.5 * ((e - s.last) * 50.0 - s.rate);
    s.last = e;
    (s, (s.kp * e + s.integral + s.kd * s.rate).clamp(-10.0, 10.0))
}

#[board::entry]
fn main() -> ! {
    let mut copies: [State; 3] = [State::START; 3];
    let copies: &mut [State; 3] = black_box(&mut copies);
    loop {
        Timer.wait();
        let y: f32 = Sensor.read();
        let voted: State = if copies[0] == copies[1] { copies[0] } else { copies[2] };
        let (state, command): (State, f32) = loop {
            let first: (State, f32) = law(black_box(voted), y);
            if first == law(black_box(voted), y) {
                break first;
            }
        };
        *copies = [state; 3];
        black_box(&mut *copies);
        Actuator.set(command);
    }
}
