//! The fault-free run, and what is learnt from it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::decode::{Decoder, Instruction};
use crate::debug::StackFrame;
use crate::error::Error;
use crate::image::Image;
use crate::machine::board::Board;
use crate::machine::bus::{Trap, Write};
use crate::machine::recorder::{Access, Recorder, Recording};
use crate::machine::{Machine, Place, Snapshot, Stop, registers};

/// The most instructions that start-up, and that a period, may take.
const MAX_START: u64 = 50_000_000;
const MAX_PERIOD: u64 = 2_000_000;

/// A step that reads a place, or overwrites it unread.
#[derive(Clone, Copy)]
pub struct Touch {
    pub step: u32,
    pub is_read: bool,
    pub owner: Option<StackFrame>,
}

pub type Touches = BTreeMap<Place, Vec<Touch>>;

/// The machine at the end of a period.
pub struct Checkpoint {
    pub instructions: u64,
    pub pc: u32,
    pub handlers: Vec<(u32, bool)>,
    pub vectors: u32,
    /// What is read later, before it is written. Registers are `(id, mask, value)`.
    pub registers: Vec<(i32, u32, u32)>,
    pub memory: Vec<(u32, u8)>,
    /// The runtime's counts.
    pub profile: Vec<u8>,
}

pub struct Golden {
    /// The step at which the period of the upsets begins.
    pub start: u64,
    /// The addresses of that period's steps, and what they touch.
    pub steps: Vec<u32>,
    pub touches: Touches,
    /// What is live at its end, with the first later step that reads it.
    pub live: BTreeMap<Place, (u32, Option<StackFrame>)>,
    /// One for each period from that one to the last.
    pub checkpoints: Vec<Checkpoint>,
    pub writes: Vec<Write>,
    /// The words of RAM that are touched from that period on.
    pub words: BTreeSet<u32>,
    pub stack: u32,
    pub longest: u64,
    /// Where the runtime keeps its counts.
    pub profile: std::ops::Range<u32>,
}

/// A period, reduced to the first touch of each place.
struct Period {
    instructions: u64,
    first: BTreeMap<Place, (u32, Touch)>,
    end: Snapshot,
    registers: Vec<u32>,
    system: Vec<(i32, u32, u32)>,
}

pub fn machine(image: &Image, board: &Arc<Board>, recorder: Option<Recorder>) -> Result<Machine, Error> {
    Machine::new(board, recorder).map_err(|cause: unicorn_engine::uc_error| {
        Error::new(
            &image.path,
            format!("the board cannot be emulated: {cause}"),
            "see that no input, output or peripheral in sitret.toml lies in flash or overlaps RAM",
        )
    })
}

impl Golden {
    pub fn record(image: &Image, board: &Arc<Board>) -> Result<Self, Error> {
        let (first, last): (u32, u32) = (board.settings.upset_period, board.settings.last_period);
        let mut machine: Machine = machine(image, board, Some(Recorder::new(image)))?;
        let mut decoder: Decoder = Decoder::new(board);
        let mut longest: u64 = 0;
        for period in 0..first {
            let instructions: u64 = finish_period(image, &mut machine, period)?;
            longest = longest.max(if period == 0 { 0 } else { instructions });
        }
        let start: u64 = machine.progress().step;

        // One more period is run, to learn what is live at the end of the last.
        let (mut steps, mut touches): (Vec<u32>, Touches) = Default::default();
        let mut periods: Vec<Period> = Vec::new();
        for period in first..=last + 1 {
            swap_recording(&mut machine);
            let instructions: u64 = finish_period(image, &mut machine, period)?;
            let recording: Recording = swap_recording(&mut machine);
            let touched: Touches = touches_of(&recording, &mut decoder, machine.registers.len());
            let first_touch = |(place, touches): (&Place, &Vec<Touch>)| -> (Place, (u32, Touch)) {
                (*place, (recording.steps[touches[0].step as usize].0, touches[0]))
            };
            periods.push(Period {
                instructions,
                first: touched.iter().map(first_touch).collect(),
                end: machine.snapshot(),
                registers: machine
                    .registers
                    .iter()
                    .map(|register: &registers::Register| machine.get(register.id))
                    .collect(),
                system: registers::system(board.cpu)
                    .into_iter()
                    .map(|(id, mask): (i32, u32)| (id, mask, machine.get(id) & mask))
                    .collect(),
            });
            if period == first {
                (steps, touches) =
                    (recording.steps.iter().map(|step: &(u32, bool)| step.0).collect(), touched);
            }
            longest = longest.max(instructions);
        }

        let mut writes: Vec<Write> = machine.progress().writes.clone();
        writes.retain(|write: &Write| write.period <= last);
        let profile: std::ops::Range<u32> = image.find("sitret_runtime::profile::COUNTS").first().map_or(
            0..0,
            |symbol: &&crate::image::Symbol| {
                symbol.place.origin..symbol.place.origin.saturating_add(symbol.place.size)
            },
        );
        let mut live: BTreeMap<Place, (u32, Option<StackFrame>)> = BTreeMap::new();
        let mut checkpoints: Vec<Checkpoint> = Vec::new();
        for pair in periods.windows(2).rev() {
            for (place, (pc, touch)) in &pair[1].first {
                if touch.is_read {
                    live.insert(*place, (*pc, touch.owner))
                } else {
                    live.remove(place)
                };
            }
            checkpoints.insert(0, checkpoint(&machine, &pair[0], live.keys(), profile.clone()));
        }
        let places = periods.iter().flat_map(|period: &Period| period.first.keys());
        let words: BTreeSet<u32> = places
            .filter_map(
                |place: &Place| if let Place::Memory(address) = place { Some(address & !3) } else { None },
            )
            .collect();
        let stack: u32 = machine
            .recorder()
            .and_then(|recorder: &mut Recorder| recorder.stack)
            .map_or(0, |(top, bottom): (u32, u32)| top - bottom);
        Ok(Self { start, steps, touches, live, checkpoints, writes, words, stack, longest, profile })
    }
}

fn swap_recording(machine: &mut Machine) -> Recording {
    machine
        .recorder()
        .and_then(|recorder: &mut Recorder| recorder.recording.replace(Recording::default()))
        .unwrap_or_default()
}

/// Runs to the end of `period`, where 0 is start-up, and returns its instructions.
fn finish_period(image: &Image, machine: &mut Machine, period: u32) -> Result<u64, Error> {
    let (began, most): (u64, u64) =
        (machine.progress().step, if period == 0 { MAX_START } else { MAX_PERIOD });
    let stop: Stop = machine.run(began + most);
    let at = |pc: u32| -> String {
        format!("{pc:#010x}, {}", crate::debug::DebugInfo::new(&image.bytes).line(pc))
    };
    let (cause, mend): (String, &str) = match (machine.trapped, stop) {
        (None, Stop::Period) if machine.progress().period == period + 1 => {
            return Ok(machine.progress().step - began);
        }
        (Some((Trap::Load(address) | Trap::Store(address), pc)), _) => (
            format!("touches {address:#010x}, where the board has nothing to read or write, at {}", at(pc)),
            "add it to sitret.toml as an `[[inject.peripheral]]`, `[[inject.input]]` or `[[inject.output]]`, or mend `ram`",
        ),
        (Some((Trap::Fetch(address), _)), _) => (
            format!("jumps to {address:#010x}, where there is no code"),
            "mend `flash` under `[inject]` in sitret.toml, or the linker script",
        ),
        (Some((_, pc)), _) => {
            (format!("traps at {}", at(pc)), "mend the firmware, or `cpu` under `[inject]` in sitret.toml")
        }
        (None, Stop::Restart) => (
            "restarts".to_owned(),
            "mend the firmware, or `restart` and the inputs under `[inject]` in sitret.toml",
        ),
        (None, _) => (
            format!(
                "does not reach the next period within {most} instructions; it is at {}",
                at(machine.pc & !1)
            ),
            "set `period` under `[inject]` in sitret.toml; if it polls a register, set that peripheral's `reads`; if it sleeps, set `timer_interrupt`",
        ),
    };
    let when: String = if period == 0 { "at start-up".to_owned() } else { format!("in period {period}") };
    Err(Error::new(&image.path, format!("{when}, with no upset, the firmware {cause}"), mend))
}

fn touches_of(recording: &Recording, decoder: &mut Decoder, registers: usize) -> Touches {
    let mut by_register: Vec<Vec<Touch>> = vec![Vec::new(); registers];
    for (step, (pc, exception)) in (0..).zip(&recording.steps) {
        let &Instruction { used, overwritten, .. }: &Instruction = decoder.at(*pc);
        let used: u64 = if *exception { u64::MAX } else { used };
        for (index, touches) in by_register
            .iter_mut()
            .enumerate()
            .filter(|(index, _): &(usize, &mut Vec<Touch>)| (used | overwritten) >> index & 1 == 1)
        {
            touches.push(Touch { step, is_read: used >> index & 1 == 1, owner: None });
        }
    }
    let mut all: Touches = (0..)
        .map(Place::Register)
        .zip(by_register)
        .filter(|entry: &(Place, Vec<Touch>)| !entry.1.is_empty())
        .collect();
    for &Access { step, place, is_read, owner } in &recording.accesses {
        for address in place.origin..place.origin.saturating_add(place.size) {
            let touches: &mut Vec<Touch> = all.entry(Place::Memory(address)).or_default();
            if touches.last().is_none_or(|last: &Touch| last.step != step) {
                touches.push(Touch { step, is_read, owner });
            }
        }
    }
    all
}

fn checkpoint<'a>(
    machine: &Machine,
    period: &Period,
    live: impl Iterator<Item = &'a Place>,
    profile: std::ops::Range<u32>,
) -> Checkpoint {
    let byte = |address: u32| -> Option<u8> {
        let mut banks = machine.board.ram.iter().zip(&period.end.ram);
        banks.find_map(|(bank, bytes): (&crate::machine::board::Memory, &Vec<u8>)| {
            bytes.get(address.checked_sub(bank.region.origin)? as usize).copied()
        })
    };
    let mut registers: Vec<(i32, u32, u32)> = period.system.clone();
    let mut memory: Vec<(u32, u8)> = Vec::new();
    for place in live {
        match *place {
            Place::Register(index) if index == registers::pc(machine.board.cpu) => {}
            Place::Register(index) => {
                let registers::Register { id, mask, .. }: registers::Register = machine.registers[index];
                registers.push((id, mask, period.registers[index] & mask));
            }
            Place::Memory(address) => memory.extend(byte(address).map(|value: u8| (address, value))),
        }
    }
    let Snapshot { pc, progress, .. }: &Snapshot = &period.end;
    Checkpoint {
        instructions: period.instructions,
        pc: *pc,
        handlers: progress.handlers.clone(),
        vectors: progress.vectors,
        registers,
        memory,
        profile: profile.filter_map(byte).collect(),
    }
}

impl Checkpoint {
    /// Whether the machine's future is the fault-free run's.
    pub fn matches(&self, machine: &Machine) -> bool {
        (machine.pc, &machine.progress().handlers, machine.progress().vectors)
            == (self.pc, &self.handlers, self.vectors)
            && self.memory.iter().all(|&(address, value): &(u32, u8)| machine.byte(address) == Some(value))
            && self
                .registers
                .iter()
                .all(|&(id, mask, value): &(i32, u32, u32)| machine.get(id) & mask == value)
    }
}
