//! Exception entry and return of ARMv6-M and ARMv7-M (sections B1.5.6 and B1.5.8 of their manuals).
//!
//! The configurable faults are disabled, as they are after reset, so each escalates to HardFault.
//! The floating-point registers are stacked lazily, as they are after reset.

use unicorn_engine::RegisterARM::{
    self, APSR_NZCV, CONTROL, EPSR, FPSCR, IPSR, LR, PSP, R0, R1, R2, R3, R12, S0, SP, XPSR,
};

use super::bus::Trap;
use super::{Machine, Stop};

pub const NMI: u32 = 2;
pub const HARD_FAULT: u32 = 3;
const SV_CALL: u32 = 11;

/// The emulator's numbers for `svc` and for a branch to an EXC_RETURN value.
const EMULATED_SVC: u32 = 2;
const EMULATED_RETURN: u32 = 8;

/// Bits of CONTROL.
const PROCESS_STACK: u32 = 2;
const FP_CONTEXT: u32 = 4;

/// Bits of the stacked xPSR.
const REALIGNED: u32 = 1 << 9;
const THUMB: u32 = 1 << 24;

const STACKED: [RegisterARM; 6] = [R0, R1, R2, R3, R12, LR];

impl Machine {
    pub(super) fn reset_cortex_m(&mut self) {
        let vectors: u32 = self.board.reset;
        let stack: u32 = self.load(vectors).unwrap_or(0);
        self.set(SP, stack & !3);
        self.pc = self.load(vectors.wrapping_add(4)).unwrap_or(0);
    }

    pub(super) fn cortex_m_exception(&mut self, number: u32) -> Option<Stop> {
        match number {
            EMULATED_RETURN if !self.progress().handlers.is_empty() => self.return_from_exception(),
            EMULATED_SVC if self.progress().handlers.is_empty() && self.takes_interrupts() => {
                self.enter_cortex_m(SV_CALL)
            }
            _ => self.trap(Trap::Other(number)),
        }
    }

    pub(super) fn enter_cortex_m(&mut self, number: u32) -> Option<Stop> {
        let active = |wanted: u32| -> bool {
            self.progress().handlers.iter().any(|handler: &(u32, bool)| handler.0 == wanted)
        };
        match number {
            // A fault at a negative priority is a lock-up.
            HARD_FAULT if active(HARD_FAULT) || active(NMI) => return Some(Stop::Crash),
            _ if active(number) || active(NMI) || (number != NMI && active(HARD_FAULT)) => return None,
            _ => {}
        }
        self.note_exception();
        let control: u32 = self.get(CONTROL);
        let (thread, floating): (bool, bool) =
            (self.progress().handlers.is_empty(), control & FP_CONTEXT != 0);
        let sp: u32 = self.get(SP);
        let status: u32 =
            self.get(XPSR) & !THUMB | (self.pc & 1) << 24 | if sp & 4 != 0 { REALIGNED } else { 0 };
        let mut frame: Vec<u32> = STACKED.map(|id: RegisterARM| self.get(id)).to_vec();
        frame.extend([self.pc & !1, status]);
        let bottom: u32 = sp.wrapping_sub(if floating { 104 } else { 32 }) & !7;
        self.stack(bottom, frame);
        if floating {
            self.progress_mut().lazy = Some(bottom.wrapping_add(32));
        }
        self.set(SP, bottom);

        let mode: u32 = match (thread, control & PROCESS_STACK != 0) {
            (false, _) => 0x1,
            (true, false) => 0x9,
            (true, true) => 0xD,
        };
        self.set(LR, 0xFFFF_FFE0 | u32::from(!floating) << 4 | mode);
        // This also switches to the main stack.
        self.set(IPSR, number);
        self.set(EPSR, THUMB);
        self.set(CONTROL, control & !FP_CONTEXT);
        self.mode_changed();
        self.progress_mut().handlers.push((number, number == HARD_FAULT));
        match self.load(self.progress().vectors.wrapping_add(4 * number)) {
            Some(handler) => self.pc = handler,
            None => return Some(Stop::Crash),
        }
        None
    }

    /// A word that cannot be stacked is lost, and the handler runs all the same.
    fn stack(&mut self, bottom: u32, words: Vec<u32>) {
        for (index, word) in (0..).zip(words) {
            self.store(bottom.wrapping_add(4_u32.wrapping_mul(index)), &word.to_le_bytes());
        }
    }

    pub(super) fn stack_lazily(&mut self) -> Option<Stop> {
        self.note_exception();
        let bottom: u32 = self.progress_mut().lazy.take()?;
        let ids = (0..16).map(|index: i32| S0 as i32 + index).chain([FPSCR.into()]);
        self.stack(bottom, ids.map(|id: i32| self.get(id)).collect());
        None
    }

    fn return_from_exception(&mut self) -> Option<Stop> {
        self.note_exception();
        let code: u32 = self.pc;
        let (thread, process, floating): (bool, bool, bool) =
            (code & 8 != 0, code & 4 != 0, code & 0x10 == 0);
        let valid: bool = code >> 5 == u32::MAX >> 5
            && matches!(code & 0xF, 0x1 | 0x9 | 0xD)
            && thread == (self.progress().handlers.len() == 1);
        let bottom: u32 = self.get(if process { PSP } else { SP });
        let words: u32 = if floating { 26 } else { 8 };
        let frame: Option<Vec<u32>> =
            (0..words).map(|index: u32| self.load(bottom.wrapping_add(4 * index))).collect();
        self.progress_mut().handlers.pop();
        let Some(frame) = frame.filter(|frame: &Vec<u32>| valid && thread == (frame[7] & 0x1FF == 0)) else {
            // The return is abandoned, and a fault is taken in its place.
            return self.trap(Trap::Other(EMULATED_RETURN));
        };

        for (id, word) in STACKED.into_iter().zip(&frame) {
            self.set(id, *word);
        }
        // If the handler never used them, they still hold what they held.
        if floating && self.progress_mut().lazy.take().is_none() {
            (0..16).for_each(|index: usize| self.set(S0 as i32 + index as i32, frame[8 + index]));
            self.set(FPSCR, frame[24]);
        }
        let control: u32 = self.get(CONTROL) & !(FP_CONTEXT | PROCESS_STACK)
            | if floating { FP_CONTEXT } else { 0 }
            | if process { PROCESS_STACK } else { 0 };
        self.set(CONTROL, control);
        self.set(XPSR, frame[7] & !REALIGNED);
        // Again, since the mode that XPSR has just set decides which of its bits can be written.
        self.set(CONTROL, control);
        self.set(SP, bottom.wrapping_add(4 * words) | if frame[7] & REALIGNED != 0 { 4 } else { 0 });
        self.mode_changed();
        self.pc = frame[6] & !1 | frame[7] >> 24 & 1;
        None
    }

    /// The emulator caches the processor's mode, and renews that only when the flags are written.
    fn mode_changed(&mut self) {
        self.set(APSR_NZCV, self.get(APSR_NZCV));
    }
}
