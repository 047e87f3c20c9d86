//! Sets the emulator up: its processor, its memory and its hooks.

#![allow(unsafe_code)]

use std::sync::Arc;

use unicorn_engine::{Arch, ArmCpuModel, HookType, MemType, Mode, Prot, Riscv32CpuModel, Unicorn, uc_error};

use super::board::{Board, Memory, PAGE};
use super::bus::{Bus, Pause, SYSTEM_BUS, Trap};
use super::recorder::Recorder;
use super::registers;
use crate::debug::StackFrame;
use crate::settings::{Cpu, Peripheral, Region};

type Engine<'a> = Unicorn<'a, Bus>;

/// RAM that the emulator works in directly, so that a snapshot is one `memcpy`.
pub struct Ram(Vec<(Region, *mut [u8])>);

impl Ram {
    fn locate(&self, address: u32, length: usize) -> Option<*mut [u8]> {
        let (region, bytes): &(Region, *mut [u8]) =
            self.0.iter().find(|bank: &&(Region, *mut [u8])| bank.0.contains(address))?;
        let start: usize = (address - region.origin) as usize;
        (start + length <= bytes.len())
            .then(|| std::ptr::slice_from_raw_parts_mut(bytes.cast::<u8>().wrapping_add(start), length))
    }

    pub fn bytes(&self, address: u32, length: usize) -> Option<&[u8]> {
        // SAFETY: within a bank. The emulator writes only while its machine is borrowed mutably.
        self.locate(address, length).map(|bytes: *mut [u8]| unsafe { &*bytes })
    }

    pub fn bytes_mut(&mut self, address: u32, length: usize) -> Option<&mut [u8]> {
        // SAFETY: as above.
        self.locate(address, length).map(|bytes: *mut [u8]| unsafe { &mut *bytes })
    }

    pub fn save(&self) -> Vec<Vec<u8>> {
        // SAFETY: as above.
        self.0.iter().map(|bank: &(Region, *mut [u8])| unsafe { &*bank.1 }.to_vec()).collect()
    }

    pub fn restore(&mut self, saved: &[Vec<u8>]) {
        for (bank, saved) in self.0.iter().zip(saved) {
            // SAFETY: as above.
            unsafe { &mut *bank.1 }.copy_from_slice(saved);
        }
    }
}

impl Drop for Ram {
    fn drop(&mut self) {
        for bank in &self.0 {
            // SAFETY: it came from `Box::into_raw`, and the emulator is gone or never runs again.
            drop(unsafe { Box::from_raw(bank.1) });
        }
    }
}

pub fn connect(board: &Arc<Board>, recorder: Option<Recorder>) -> Result<(Engine<'static>, Ram), uc_error> {
    let recording: bool = recorder.is_some();
    let (arch, mode, model): (Arch, Mode, i32) = match board.cpu {
        Cpu::CortexM0 => (Arch::ARM, Mode::THUMB, ArmCpuModel::CORTEX_M0.into()),
        Cpu::CortexM3 => (Arch::ARM, Mode::THUMB, ArmCpuModel::CORTEX_M3.into()),
        Cpu::CortexM4 | Cpu::CortexM4f => (Arch::ARM, Mode::THUMB, ArmCpuModel::CORTEX_M4.into()),
        Cpu::CortexM7f => (Arch::ARM, Mode::THUMB, ArmCpuModel::CORTEX_M7.into()),
        Cpu::Rv32imac => (Arch::RISCV, Mode::RISCV32, Riscv32CpuModel::SIFIVE_E31.into()),
    };
    let own = |memory: &Memory| -> (Region, *mut [u8]) {
        (memory.region, Box::into_raw(memory.bytes.clone().into_boxed_slice()))
    };
    let ram: Ram = Ram(board.ram.iter().map(own).collect());
    let mut engine: Engine<'static> =
        Unicorn::new_with_data(arch, mode, Bus::new(Arc::clone(board), recorder))?;
    engine.ctl_set_cpu_model(model)?;
    engine.mem_map(
        board.flash.region.origin.into(),
        board.flash.region.size.into(),
        Prot::READ | Prot::EXEC,
    )?;
    engine.mem_write(board.flash.region.origin.into(), &board.flash.bytes)?;
    for (region, bytes) in &ram.0 {
        // SAFETY: the bank has the region's size, and the machine keeps it longer than the emulator.
        unsafe { engine.mem_map_ptr(region.origin.into(), region.size.into(), Prot::ALL, bytes.cast())? };
    }
    connect_devices(&mut engine, board)?;
    connect_faults(&mut engine)?;
    if recording {
        connect_recorder(&mut engine, board)?;
    } else {
        engine.add_code_hook(1, 0, |engine: &mut Engine<'_>, address: u64, _: u32| {
            if engine.get_data_mut().instruction(address as u32).is_none() {
                stop(engine);
            }
        })?;
    }
    Ok((engine, ram))
}

fn stop(engine: &mut Engine<'_>) {
    engine.emu_stop().expect("a running emulator can be stopped");
}

/// Before it calls a memory hook in an IT block, the emulator stores the block's state where the next
/// translation takes it from, and never clears it: instructions after the block would be conditional.
fn leave_it_state(engine: &mut Engine<'_>) {
    if engine.get_data().conditional.size != 0 {
        engine.reg_write(unicorn_engine::RegisterARM::EPSR, 1 << 24).expect("only Arm has IT blocks");
    }
}

fn connect_devices(engine: &mut Engine<'static>, board: &Board) -> Result<(), uc_error> {
    let (variables, ports): (Vec<Region>, Vec<Region>) =
        board.ports().partition(|port: &Region| board.in_ram(port.origin));
    let peripherals =
        board.peripherals.iter().map(|&Peripheral { origin, size, .. }: &Peripheral| Region { origin, size });
    let mut spans: Vec<(u64, u64)> = ports
        .into_iter()
        .chain(peripherals)
        .chain(board.cpu.is_arm().then_some(SYSTEM_BUS))
        .filter(|region: &Region| region.size != 0)
        .map(|region: Region| {
            ((region.origin - region.origin % PAGE).into(), region.end().next_multiple_of(PAGE.into()))
        })
        .collect();
    spans.sort_unstable();
    let mut mapped: u64 = 0;
    for (start, end) in spans {
        let start: u64 = start.max(mapped);
        if start < end {
            let read = move |engine: &mut Engine<'_>, offset: u64, _: usize| -> u64 {
                engine.get_data_mut().read((start + offset) as u32).into()
            };
            let write = move |engine: &mut Engine<'_>, offset: u64, size: usize, bits: u64| {
                engine.get_data_mut().write((start + offset) as u32, size, bits as u32)
            };
            engine.mmio_map(start, end - start, Some(read), Some(write))?;
            mapped = end;
        }
    }

    let mut watched: Vec<u32> = variables
        .iter()
        .flat_map(|variable: &Region| variable.origin..variable.origin + variable.size)
        .collect();
    watched.sort_unstable();
    watched.dedup();
    for run in watched.chunk_by(|before: &u32, after: &u32| before + 1 == *after) {
        let watch = |engine: &mut Engine<'_>, kind: MemType, address: u64, size: usize, bits: i64| -> bool {
            leave_it_state(engine);
            match kind {
                MemType::WRITE => engine.get_data_mut().watch_write(address as u32, size, bits as u32),
                _ => engine.get_data_mut().watch_read(address as u32),
            }
            true
        };
        engine.add_mem_hook(
            HookType::MEM_READ | HookType::MEM_WRITE,
            run[0].into(),
            run[run.len() - 1].into(),
            watch,
        )?;
    }
    Ok(())
}

fn connect_faults(engine: &mut Engine<'static>) -> Result<(), uc_error> {
    let invalid: HookType = HookType::MEM_READ_UNMAPPED
        | HookType::MEM_WRITE_UNMAPPED
        | HookType::MEM_READ_PROT
        | HookType::MEM_WRITE_PROT;
    engine.add_mem_hook(
        invalid,
        1,
        0,
        |engine: &mut Engine<'_>, kind: MemType, address: u64, _: usize, _: i64| {
            let is_write: bool = matches!(kind, MemType::WRITE_UNMAPPED | MemType::WRITE_PROT);
            engine.get_data_mut().trap(if is_write {
                Trap::Store(address as u32)
            } else {
                Trap::Load(address as u32)
            });
            false
        },
    )?;
    engine.add_intr_hook(|engine: &mut Engine<'_>, number: u32| {
        engine.get_data_mut().pause.get_or_insert(Pause::Exception(number));
        stop(engine);
    })?;
    Ok(())
}

fn connect_recorder(engine: &mut Engine<'static>, board: &Board) -> Result<(), uc_error> {
    let (sp, fp): (i32, i32) = registers::stack(board.cpu);
    engine.add_code_hook(1, 0, move |engine: &mut Engine<'_>, address: u64, size: u32| {
        let Some(counts) = engine.get_data_mut().instruction(address as u32) else { return stop(engine) };
        let read = |id: i32| -> u32 { engine.reg_read(id).expect("the processor has this register") as u32 };
        let here: StackFrame = StackFrame { pc: address as u32, sp: read(sp), fp: read(fp) };
        let Bus { board, recorder: Some(recorder), .. } = engine.get_data_mut() else { return };
        if counts {
            recorder.step(here, board.in_ram(here.sp.wrapping_sub(1)));
        }
        if board.in_ram(here.pc) {
            recorder.access(Region { origin: here.pc, size }, true);
        }
    })?;
    for Memory { region, .. } in &board.ram {
        let note = |engine: &mut Engine<'_>, kind: MemType, address: u64, size: usize, _: i64| -> bool {
            leave_it_state(engine);
            if let Some(recorder) = &mut engine.get_data_mut().recorder {
                recorder.access(Region { origin: address as u32, size: size as u32 }, kind != MemType::WRITE);
            }
            true
        };
        engine.add_mem_hook(
            HookType::MEM_READ | HookType::MEM_WRITE,
            region.origin.into(),
            region.end() - 1,
            note,
        )?;
    }
    Ok(())
}
