#![no_std]
#![no_main]

mod board;
mod pid;

use board::{Motor, Tachometer, Timer};
use cortex_m::peripheral::SCB;
use pid::Pid;
use sitret_runtime::{Critical, Fault, cycle, harden, on_catastrophe, recover_from_traps};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut pid: Critical<Pid> = Critical::new(Pid::default());
    control(&mut pid, &mut Timer, &mut Tachometer, &mut Motor)
}

#[cycle]
fn control(pid: &mut Critical<Pid>, timer: &mut Timer, tachometer: &mut Tachometer, motor: &mut Motor) -> ! {
    loop {
        wait!(timer.wait());
        regulate(pid, tachometer, motor);
    }
}

#[harden]
fn regulate(pid: &mut Critical<Pid>, tachometer: &mut Tachometer, motor: &mut Motor) {
    let speed: f32 = input!(tachometer.speed());
    let duty: f32 = pid.update(0.5 - speed);
    check!((0.0..=1.0).contains(&duty));
    output!(motor.set_duty(duty));
}

recover_from_traps!(HardFault, NonMaskableInt);

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    sitret_runtime::resume()
}

#[on_catastrophe]
fn restart(_: Fault) -> ! {
    SCB::sys_reset()
}
