//! The drill's interrupts on RISC-V. Machine mode can raise the supervisor's three by itself, and
//! takes them since they are not delegated, so no interrupt controller is needed.

// Board glue: control and status registers have no safe interface.
#![allow(unsafe_code)]

use core::arch::asm;

const SOFT: u32 = 1 << 1;
const TIMER: u32 = 1 << 5;
/// The watchdog.
const EXTERNAL: u32 = 1 << 9;

sitret_runtime::recover_from_traps!(SupervisorExternal => clear_watchdog);

fn raise(interrupt: u32) {
    // SAFETY: each has a handler.
    unsafe { asm!("csrs mip, {}", in(reg) interrupt) };
}

fn clear(interrupt: u32) {
    // SAFETY: it only withdraws a request.
    unsafe { asm!("csrc mip, {}", in(reg) interrupt) };
}

pub fn start() {
    // SAFETY: each has a handler.
    unsafe { asm!("csrs mie, {}", in(reg) SOFT | TIMER | EXTERNAL) };
    unmask();
}

pub fn raise_interrupts() {
    raise(SOFT);
    raise(TIMER);
}

pub fn raise_watchdog() {
    raise(EXTERNAL);
}

fn clear_watchdog() {
    clear(EXTERNAL);
}

pub fn mask() {
    // SAFETY: it only delays interrupts.
    unsafe { asm!("csrci mstatus, 8") };
}

pub use self::mask as mask_all;

pub fn unmask() {
    // SAFETY: the handlers share no memory with the loop.
    unsafe { asm!("csrsi mstatus, 8") };
}

pub fn undefined() -> ! {
    // SAFETY: it traps.
    unsafe { asm!("unimp", options(noreturn)) }
}

#[unsafe(export_name = "SupervisorSoft")]
extern "C" fn soft() {
    clear(SOFT);
    crate::interrupted(-1.0);
}

#[unsafe(export_name = "SupervisorTimer")]
extern "C" fn timer() {
    clear(TIMER);
    crate::interrupted(-2.0);
}
