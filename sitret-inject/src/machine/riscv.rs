//! Traps of RISC-V's machine mode (section 3.1 of the privileged manual). The emulator does `mret`.

use unicorn_engine::RegisterRISCV::{MCAUSE, MEPC, MSTATUS, MTVAL, MTVEC, PRIV};

use super::bus::Trap;
use super::{Machine, Stop};

pub const MACHINE_EXTERNAL: u32 = 11;

/// Bits of `mstatus`.
const MIE: u32 = 1 << 3;
const MPIE: u32 = 1 << 7;
const MPP: u32 = 3 << 11;

impl Machine {
    pub(super) fn riscv_takes_interrupts(&self) -> bool {
        self.get(MSTATUS) & MIE != 0
    }

    pub(super) fn trap_riscv(&mut self, trap: Trap) -> Option<Stop> {
        let (cause, value): (u32, u32) = match trap {
            Trap::Fetch(address) => (1, address),
            Trap::Instruction => (2, 0),
            Trap::Load(address) => (5, address),
            Trap::Store(address) => (7, address),
            Trap::Other(number) => {
                // The emulator has stepped over the instruction, and numbers every `ecall` 8.
                self.pc = self.pc.wrapping_sub(4);
                (if number == 8 { 11 } else { number }, 0)
            }
        };
        // The handler's first instruction traps for ever.
        if self.pc == self.get(MTVEC) & !3 {
            return Some(Stop::Crash);
        }
        self.enter_riscv(cause, Some(value))
    }

    /// Takes an exception with its `mtval`, or else an interrupt.
    pub(super) fn enter_riscv(&mut self, cause: u32, value: Option<u32>) -> Option<Stop> {
        self.note_exception();
        let privilege: u32 = self.get(PRIV);
        self.set(PRIV, 3);
        let (status, vector): (u32, u32) = (self.get(MSTATUS), self.get(MTVEC));
        self.set(MSTATUS, status & !(MIE | MPIE | MPP) | (status & MIE) << 4 | privilege << 11);
        self.set(MEPC, self.pc);
        self.set(MCAUSE, cause | u32::from(value.is_none()) << 31);
        self.set(MTVAL, value.unwrap_or(0));
        let vectored: bool = value.is_none() && vector & 1 == 1;
        self.pc = (vector & !3).wrapping_add(if vectored { 4 * cause } else { 0 });
        self.progress_mut().handlers.push((cause, value.is_some()));
        None
    }
}
