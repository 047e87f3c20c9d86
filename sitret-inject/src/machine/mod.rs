//! A processor on a board. This module is the glue to Unicorn, which runs the instructions; what
//! happens between them (exceptions, lock-up, the watchdog) is modelled here.

pub mod board;
pub mod bus;
mod cortex_m;
pub mod recorder;
pub mod registers;
mod riscv;
mod wiring;

use std::sync::Arc;

use unicorn_engine::{Context, RegisterARM, Unicorn, uc_error};

use self::board::{Board, Memory};
use self::bus::{Bus, Pause, Progress, Trap};
use self::recorder::Recorder;
use self::registers::Register;
use crate::settings::Region;

/// What an upset strikes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// An index into [`Machine::registers`].
    Register(usize),
    /// The address of a byte of RAM.
    Memory(u32),
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The step that was asked for is reached.
    Step,
    Period,
    Restart,
    /// Lock-up, or a fault handler that does not return.
    Crash,
    Hang,
}

/// Valid only for the machine that it was taken of.
pub struct Snapshot {
    context: Context,
    pub pc: u32,
    pub ram: Vec<Vec<u8>>,
    pub progress: Progress,
}

pub struct Machine {
    // Declared before `ram`, so that it is dropped first.
    engine: Unicorn<'static, Bus>,
    ram: wiring::Ram,
    pub board: Arc<Board>,
    pub registers: Vec<Register>,
    /// The next instruction, with the Thumb bit.
    pub pc: u32,
    /// The instructions after which the watchdog bites.
    pub watchdog: u64,
    /// The first trap since this was cleared, and its instruction.
    pub trapped: Option<(Trap, u32)>,
}

impl Machine {
    /// A machine at power-on.
    pub fn new(board: &Arc<Board>, recorder: Option<Recorder>) -> Result<Self, uc_error> {
        let (engine, ram): (Unicorn<'static, Bus>, wiring::Ram) = wiring::connect(board, recorder)?;
        let mut machine: Self = Self {
            engine,
            ram,
            board: Arc::clone(board),
            registers: registers::of(board.cpu),
            pc: board.reset,
            watchdog: u64::MAX,
            trapped: None,
        };
        if board.cpu.is_arm() {
            machine.reset_cortex_m();
        }
        Ok(machine)
    }

    pub fn progress(&self) -> &Progress {
        &self.engine.get_data().progress
    }

    fn progress_mut(&mut self) -> &mut Progress {
        &mut self.engine.get_data_mut().progress
    }

    pub fn recorder(&mut self) -> Option<&mut Recorder> {
        self.engine.get_data_mut().recorder.as_mut()
    }

    /// A register, by its number in the emulator.
    pub fn get(&self, id: impl Into<i32>) -> u32 {
        self.engine.reg_read(id).expect("the processor has this register") as u32
    }

    fn set(&mut self, id: impl Into<i32>, value: u32) {
        self.engine.reg_write(id, value.into()).expect("the processor has this register");
    }

    /// The last instruction that the emulator began.
    pub fn last_instruction(&self) -> Option<u32> {
        Some(self.engine.get_data().last).filter(|address: &u32| *address != u32::MAX)
    }

    /// A byte of RAM.
    pub fn byte(&self, address: u32) -> Option<u8> {
        self.ram.bytes(address, 1).map(|bytes: &[u8]| bytes[0])
    }

    /// XORs a register with `mask`, or as many bytes of RAM as `mask` has.
    pub fn flip(&mut self, place: Place, mask: u32) {
        match place {
            Place::Register(index) if index == registers::pc(self.board.cpu) => self.pc ^= mask,
            Place::Register(index) => {
                let id: i32 = self.registers[index].id;
                self.set(id, self.get(id) ^ mask);
            }
            Place::Memory(address) => {
                for (address, bits) in (address..).zip(mask.to_le_bytes()) {
                    if let Some(byte) = self.ram.bytes_mut(address, 1) {
                        byte[0] ^= bits;
                    }
                }
                self.forget_ram_code();
            }
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let context: Context = self.engine.context_init().expect("a context can be allocated");
        Snapshot { context, pc: self.pc, ram: self.ram.save(), progress: self.progress().clone() }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.engine.context_restore(&snapshot.context).expect("the context is this machine's");
        self.ram.restore(&snapshot.ram);
        self.pc = snapshot.pc;
        self.progress_mut().clone_from(&snapshot.progress);
        self.forget_ram_code();
    }

    /// RAM has changed behind the emulator's back.
    fn forget_ram_code(&mut self) {
        if std::mem::take(&mut self.engine.get_data_mut().ran_from_ram) {
            for Memory { region, .. } in &self.board.ram {
                self.engine.ctl_remove_cache(region.origin.into(), region.end()).expect("RAM is mapped");
            }
        }
    }

    /// Runs until step `until`, the end of the period or the end of the firmware.
    pub fn run(&mut self, until: u64) -> Stop {
        loop {
            let progress: &Progress = self.progress();
            let bite: u64 = progress.began.saturating_add(self.watchdog.saturating_mul(progress.bites + 1));
            let ended: Option<Stop> = if progress.step >= until {
                Some(Stop::Step)
            } else if progress.step >= bite {
                self.bite()
            } else {
                let limit: u64 = until.min(bite);
                match self.emulate(limit) {
                    Pause::Limit => None,
                    Pause::Lazy => self.stack_lazily(),
                    Pause::Spin => self.idle(limit),
                    Pause::Period => Some(self.begin_period()),
                    Pause::Restart => Some(Stop::Restart),
                    Pause::Trap(trap) => self.trap(trap),
                    Pause::Exception(number) if self.board.cpu.is_arm() => self.cortex_m_exception(number),
                    Pause::Exception(number) => self.trap(Trap::Other(number)),
                }
            };
            if let Some(stop) = ended {
                return stop;
            }
        }
    }

    fn emulate(&mut self, limit: u64) -> Pause {
        let thumb: u32 = self.board.cpu.is_arm().into();
        let start: u32 = self.pc & !thumb;
        if self.pc & 1 != thumb {
            return Pause::Trap(Trap::Instruction);
        }
        if self.board.code(start).is_empty() {
            return Pause::Trap(Trap::Fetch(start));
        }
        self.slide(limit);
        let bus: &mut Bus = self.engine.get_data_mut();
        (bus.limit, bus.pause, bus.conditional.size, bus.last) = (limit, None, 0, u32::MAX);
        // No instruction lies at an odd address, so only a hook or a fault ends this.
        let result: Result<(), uc_error> = self.engine.emu_start(self.pc.into(), u32::MAX.into(), 0, 0);
        let pc: u32 = self.get(self.registers[registers::pc(self.board.cpu)].id);
        self.pc = pc | if thumb == 1 { self.get(RegisterARM::EPSR) >> 24 & 1 } else { 0 };

        let (pause, last): (Option<Pause>, u32) = (self.engine.get_data().pause, self.engine.get_data().last);
        let pause: Pause = match (pause, result) {
            (Some(pause), _) => pause,
            // `wfi` has halted the processor.
            (None, Ok(())) => Pause::Spin,
            // The emulator takes `wfe` and `yield` for invalid, once it is past them.
            (None, Err(_)) if thumb == 1 && matches!(self.board.code(last), [0x10 | 0x20, 0xBF, ..]) => {
                Pause::Limit
            }
            (None, Err(uc_error::FETCH_UNMAPPED | uc_error::FETCH_PROT)) => Pause::Trap(Trap::Fetch(pc)),
            (None, Err(_)) => Pause::Trap(Trap::Instruction),
        };
        if matches!(pause, Pause::Trap(Trap::Load(_) | Trap::Store(_))) {
            self.pc = last | thumb;
        }
        pause
    }

    /// Zeroed RAM is `movs r0, r0` in Thumb. Passing over all but the last saves translating them.
    fn slide(&mut self, limit: u64) {
        while self.board.cpu.is_arm()
            && self.progress().step + 1 < limit
            && self.ram.bytes(self.pc & !1, 4) == Some(&[0; 4])
        {
            self.pc += 2;
            self.progress_mut().step += 1;
        }
    }

    fn begin_period(&mut self) -> Stop {
        let progress: &mut Progress = self.progress_mut();
        (progress.began, progress.bites) = (progress.step, 0);
        let (period, board): (u32, Arc<Board>) = (progress.period, Arc::clone(&self.board));
        for (port, input) in &board.inputs {
            self.store(port.origin, &input.bits(period).to_le_bytes()[..port.size as usize]);
        }
        Stop::Period
    }

    /// The firmware waits for an interrupt.
    fn idle(&mut self, limit: u64) -> Option<Stop> {
        let timer: Option<u32> = self.board.settings.timer_interrupt;
        if let Some(number) =
            timer.filter(|_: &u32| self.progress().handlers.is_empty() && self.takes_interrupts())
        {
            return self.interrupt(number);
        }
        // A `wfi` may return at any time, and a period that is marked by polling relies on that.
        let (last, pc): (u32, u32) = (self.engine.get_data().last, self.pc & !1);
        if last == pc {
            self.progress_mut().step = limit;
        }
        None
    }

    fn takes_interrupts(&self) -> bool {
        if self.board.cpu.is_arm() {
            self.get(RegisterARM::PRIMASK) == 0
        } else {
            self.riscv_takes_interrupts()
        }
    }

    fn bite(&mut self) -> Option<Stop> {
        let faulted: bool = self.progress().handlers.iter().any(|handler: &(u32, bool)| handler.1);
        if self.board.settings.watchdog.resets {
            return Some(Stop::Restart);
        }
        if self.progress().bites > 0 {
            return Some(if faulted { Stop::Crash } else { Stop::Hang });
        }
        let progress: &mut Progress = self.progress_mut();
        (progress.bites, progress.late) = (1, true);
        let default: u32 = if self.board.cpu.is_arm() { cortex_m::NMI } else { riscv::MACHINE_EXTERNAL };
        // Without a handler it has not crashed any more than it had before.
        self.interrupt(self.board.settings.watchdog.interrupt.unwrap_or(default))
            .map(|_: Stop| if faulted { Stop::Crash } else { Stop::Hang })
    }

    fn interrupt(&mut self, number: u32) -> Option<Stop> {
        if self.board.cpu.is_arm() { self.enter_cortex_m(number) } else { self.enter_riscv(number, None) }
    }

    fn trap(&mut self, trap: Trap) -> Option<Stop> {
        self.trapped.get_or_insert((trap, self.pc & !1));
        if self.board.cpu.is_arm() {
            self.enter_cortex_m(cortex_m::HARD_FAULT)
        } else {
            self.trap_riscv(trap)
        }
    }

    /// Writes RAM as the hardware does. A write that is not all in RAM is lost.
    fn store(&mut self, address: u32, data: &[u8]) {
        if let Some(bytes) = self.ram.bytes_mut(address, data.len()) {
            bytes.copy_from_slice(data);
            self.note(address, data.len(), false);
        }
    }

    /// Reads a word of RAM or flash as the hardware does.
    fn load(&mut self, address: u32) -> Option<u32> {
        let word: [u8; 4] =
            *self.ram.bytes(address, 4).or_else(|| self.board.flash.from(address))?.first_chunk()?;
        if self.board.in_ram(address) {
            self.note(address, 4, true);
        }
        Some(u32::from_le_bytes(word))
    }

    fn note(&mut self, origin: u32, size: usize, is_read: bool) {
        if let Some(recorder) = self.recorder() {
            recorder.access(Region { origin, size: size as u32 }, is_read);
        }
    }

    fn note_exception(&mut self) {
        if let Some(recorder) = self.recorder() {
            recorder.exception();
        }
    }
}
