//! The drill's interrupts on a Cortex-M: SysTick, PendSV, and the NMI as watchdog.

// Board glue: system registers have no safe interface.
#![allow(unsafe_code)]

use core::arch::asm;

use cortex_m_rt::exception;

const ICSR: usize = 0xE000_ED04;
const AIRCR: usize = 0xE000_ED0C;
const SHPR3: usize = 0xE000_ED20;

fn write(register: usize, word: u32) {
    // SAFETY: every Cortex-M has these registers. The barriers let the write take effect at once.
    unsafe {
        core::ptr::with_exposed_provenance_mut::<u32>(register).write_volatile(word);
        asm!("dsb", "isb");
    }
}

/// Gives both interrupts a priority that BASEPRI can mask.
pub fn start() {
    write(SHPR3, 0x8080_0000);
}

pub fn raise_interrupts() {
    write(ICSR, 1 << 28);
    write(ICSR, 1 << 26);
}

pub fn raise_watchdog() {
    write(ICSR, 1 << 31);
}

pub fn reset() {
    write(AIRCR, 0x05FA_0004);
}

pub fn mask() {
    // SAFETY: it only delays interrupts.
    unsafe { asm!("cpsid i") };
}

/// With BASEPRI too, which came with the same architecture as atomic swaps.
pub fn mask_all() {
    mask();
    #[cfg(target_has_atomic = "32")]
    // SAFETY: it only delays interrupts.
    unsafe {
        asm!("msr basepri, {}", in(reg) 0x40);
    }
}

pub fn unmask() {
    // SAFETY: the handlers share no memory with the loop.
    unsafe { asm!("cpsie i") };
}

pub fn undefined() -> ! {
    // SAFETY: it traps.
    unsafe { asm!("udf #0", options(noreturn)) }
}

#[exception]
fn PendSV() {
    crate::interrupted(-1.0);
}

#[exception]
fn SysTick() {
    crate::interrupted(-2.0);
}
