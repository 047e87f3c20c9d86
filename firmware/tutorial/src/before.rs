#![no_std]
#![no_main]

mod board;
mod pid;

use board::{Motor, Tachometer, Timer};
use cortex_m::peripheral::SCB;
use pid::Pid;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut pid: Pid = Pid::default();
    loop {
        Timer.wait();
        regulate(&mut pid, &mut Tachometer, &mut Motor);
    }
}

fn regulate(pid: &mut Pid, tachometer: &mut Tachometer, motor: &mut Motor) {
    let speed: f32 = tachometer.speed();
    let duty: f32 = pid.update(0.5 - speed);
    motor.set_duty(duty);
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    SCB::sys_reset()
}
