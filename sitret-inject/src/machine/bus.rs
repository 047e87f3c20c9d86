//! What the emulator calls back: the count of instructions, and the board's devices.

use std::sync::Arc;

use super::board::Board;
use super::recorder::Recorder;
use crate::settings::{Event, Input, Output, Peripheral, Region};

/// The private peripheral bus of a Cortex-M.
pub const SYSTEM_BUS: Region = Region { origin: 0xE000_0000, size: 1 << 20 };
const ICSR: u32 = 0xE000_ED04;
const VTOR: u32 = 0xE000_ED08;
const FPCCR: u32 = 0xE000_EF34;
const AIRCR: u32 = 0xE000_ED0C;

/// Why the emulator was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Limit,
    /// The firmware jumps to itself.
    Spin,
    /// A handler is about to use the floating-point unit.
    Lazy,
    Period,
    Restart,
    Trap(Trap),
    /// One of the emulator's own exception numbers.
    Exception(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    Fetch(u32),
    Load(u32),
    Store(u32),
    Instruction,
    /// Any other, by its number in the emulator.
    Other(u32),
}

/// A write to an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Write {
    pub period: u32,
    pub output: usize,
    pub bits: u32,
    /// Its offset in the output, and its width.
    pub shape: (u8, u8),
}

/// All of a run that is neither in the processor nor in RAM.
#[derive(Clone, Default)]
pub struct Progress {
    /// The instructions since power-on.
    pub step: u64,
    pub period: u32,
    /// The step at which the period began.
    pub began: u64,
    /// How often the watchdog bit in this period.
    pub bites: u64,
    pub late: bool,
    pub writes: Vec<Write>,
    /// The active exceptions, and whether each is a fault.
    pub handlers: Vec<(u32, bool)>,
    pub vectors: u32,
    /// Where room is reserved for floating-point registers that are not stacked yet.
    pub lazy: Option<u32>,
}

pub struct Bus {
    pub board: Arc<Board>,
    pub progress: Progress,
    pub limit: u64,
    pub pause: Option<Pause>,
    /// The last instruction that was begun.
    pub last: u32,
    /// The instructions that the current IT block governs.
    pub conditional: Region,
    /// Whether the emulator holds translations of RAM.
    pub ran_from_ram: bool,
    pub recorder: Option<Recorder>,
}

impl Bus {
    pub fn new(board: Arc<Board>, recorder: Option<Recorder>) -> Self {
        let progress: Progress = Progress { vectors: board.reset, ..Progress::default() };
        let conditional: Region = Region { origin: 0, size: 0 };
        Self { board, progress, limit: 0, pause: None, last: 0, conditional, ran_from_ram: false, recorder }
    }

    /// An instruction is about to run. Returns whether it counts as a step, or `None` to stop.
    #[inline]
    pub fn instruction(&mut self, address: u32) -> Option<bool> {
        // The emulator cannot stop inside an IT block, so the whole block is one step.
        if self.conditional.size != 0 {
            if self.conditional.contains(address) {
                return Some(false);
            }
            self.conditional.size = 0;
        }
        if self.pause.is_some() {
            return None;
        }
        if self.progress.step >= self.limit {
            self.pause = Some(Pause::Limit);
            return None;
        }
        let board: &Board = &self.board;
        let code: &[u8] = board.flash.from(address).unwrap_or_else(|| {
            self.ran_from_ram = true;
            board.code(address)
        });
        match (board.cpu.is_arm(), code) {
            (true, [0xFE, 0xE7, ..]) | (false, [0x01, 0xA0, ..] | [0x6F, 0, 0, 0, ..])
                if self.last == address =>
            {
                self.pause = Some(Pause::Spin);
                return None;
            }
            (true, _) if self.progress.lazy.is_some() && uses_fpu(code) => {
                self.pause = Some(Pause::Lazy);
                return None;
            }
            (true, [mask, 0xBF, ..]) if mask & 0xF != 0 => {
                self.conditional = Region { origin: address + 2, size: it_block(code) - 2 }
            }
            // `mret`, which the emulator carries out by itself.
            (false, [0x73, 0, 0x20, 0x30, ..]) => drop(self.progress.handlers.pop()),
            _ => {}
        }
        self.last = address;
        self.progress.step += 1;
        self.notice(Event::Execute(address));
        Some(true)
    }

    /// Ends the period or the run, if `event` marks that.
    #[inline]
    fn notice(&mut self, event: Event<u32>) {
        if event == self.board.period {
            self.progress.period += 1;
            self.pause.get_or_insert(Pause::Period);
        } else if Some(event) == self.board.restart {
            self.pause = Some(Pause::Restart);
        }
    }

    pub fn trap(&mut self, trap: Trap) {
        self.pause.get_or_insert(Pause::Trap(trap));
    }

    fn is_known(&self, address: u32) -> bool {
        self.board.ports().any(|port: Region| port.contains(address))
            || self.peripheral(address).is_some()
            || (self.board.cpu.is_arm() && SYSTEM_BUS.contains(address))
    }

    fn peripheral(&self, address: u32) -> Option<&Peripheral> {
        self.board
            .peripherals
            .iter()
            .find(|peripheral: &&Peripheral| address.wrapping_sub(peripheral.origin) < peripheral.size)
    }

    /// A read of a device.
    pub fn read(&mut self, address: u32) -> u32 {
        self.watch_read(address);
        if let Some((port, input)) =
            self.board.inputs.iter().find(|input: &&(Region, Input)| input.0.contains(address))
        {
            return input.bits(self.progress.period) >> (8 * (address - port.origin));
        }
        if !self.is_known(address) {
            self.trap(Trap::Load(address));
        }
        match (self.peripheral(address), address) {
            _ if self.board.period == Event::Read(address) => self.progress.period,
            (Some(peripheral), _) => peripheral.reads >> (8 * (address % 4)),
            (None, FPCCR) => 0xC000_0000 | u32::from(self.progress.lazy.is_some()),
            (None, VTOR) => self.progress.vectors,
            (None, ICSR) => self.progress.handlers.last().map_or(0, |handler: &(u32, bool)| handler.0),
            _ => 0,
        }
    }

    /// A write to a device.
    pub fn write(&mut self, address: u32, size: usize, bits: u32) {
        match address {
            _ if !self.is_known(address) => self.trap(Trap::Store(address)),
            FPCCR if bits & 1 == 0 => self.progress.lazy = None,
            VTOR => self.progress.vectors = bits & !0x7F,
            AIRCR if bits >> 16 == 0x05FA && bits & 4 != 0 => self.pause = Some(Pause::Restart),
            _ => self.watch_write(address, size, bits),
        }
    }

    pub fn watch_read(&mut self, address: u32) {
        self.notice(Event::Read(address));
    }

    pub fn watch_write(&mut self, address: u32, size: usize, bits: u32) {
        // What an instruction does after its fault does not happen.
        if matches!(self.pause, Some(Pause::Trap(_))) {
            return;
        }
        if let Some(output) =
            self.board.outputs.iter().position(|output: &(Region, Output)| output.0.contains(address))
        {
            let shape: (u8, u8) = ((address - self.board.outputs[output].0.origin) as u8, size as u8);
            let bits: u32 = bits & (u32::MAX >> (32 - 8 * size.min(4)));
            self.progress.writes.push(Write { period: self.progress.period, output, bits, shape });
        }
        self.notice(Event::Write(address));
    }
}

/// Whether the next instruction, or the first that it governs, is for coprocessor 10 or 11.
fn uses_fpu(code: &[u8]) -> bool {
    match code {
        [_, 0xBF, governed @ ..] if governed.get(1) != Some(&0xBF) => {
            code[0] & 0xF != 0 && uses_fpu(governed)
        }
        [_, first, _, second, ..] => first & 0xEC == 0xEC && second & 0x0E == 0x0A,
        _ => false,
    }
}

/// The bytes of an IT instruction and of those that it governs.
pub fn it_block(code: &[u8]) -> u32 {
    let governed: u32 = 4 - (code[0] & 0xF).trailing_zeros();
    (0..governed).fold(2, |length: u32, _: u32| {
        length + if code.get(length as usize + 1).is_some_and(|high: &u8| *high >= 0xE8) { 4 } else { 2 }
    })
}
