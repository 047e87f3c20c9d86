//! The settings applied to one image: every address known, every default filled in.

use crate::error::Error;
use crate::image::{Image, Symbol};
use crate::settings::{Cpu, Event, Input, Location, Output, Peripheral, Region, Settings, Trigger};

/// The emulator maps memory in pages.
pub const PAGE: u32 = 4096;
const BENCH_FLASH: Region = Region { origin: 0, size: 256 << 10 };
const BENCH_RAM: Region = Region { origin: 0x2000_0000, size: 64 << 10 };
const MAX_MEMORY: u32 = 64 << 20;

pub struct Board {
    pub cpu: Cpu,
    pub flash: Memory,
    /// As it is at power-on.
    pub ram: Vec<Memory>,
    /// Where a Cortex-M finds its vector table, and where a RISC-V starts.
    pub reset: u32,
    pub peripherals: Vec<Peripheral>,
    pub period: Event<u32>,
    pub restart: Option<Event<u32>>,
    pub inputs: Vec<(Region, Input)>,
    pub outputs: Vec<(Region, Output)>,
    pub settings: Settings,
}

pub struct Memory {
    pub region: Region,
    pub bytes: Vec<u8>,
}

impl Memory {
    fn new(region: Region, fill: u8, settings: &Settings) -> Result<Self, Error> {
        if region.size == 0
            || region.size > MAX_MEMORY
            || region.end() > 1 << 32
            || !region.origin.is_multiple_of(PAGE)
        {
            let cause: String = format!(
                "the memory of {:#x} bytes at {:#010x} cannot be emulated",
                region.size, region.origin
            );
            return Err(settings.error(cause, "give `flash` and `ram` an `origin` that is a multiple of 4 KiB, and a `size` of at most 64 MiB"));
        }
        let size: u32 = region.size.next_multiple_of(PAGE);
        Ok(Self { region: Region { size, ..region }, bytes: vec![fill; size as usize] })
    }

    fn load(&mut self, address: u32, data: &[u8]) -> Option<()> {
        let start: usize = address.checked_sub(self.region.origin)? as usize;
        self.bytes.get_mut(start..start + data.len())?.copy_from_slice(data);
        Some(())
    }

    pub fn from(&self, address: u32) -> Option<&[u8]> {
        self.region.contains(address).then(|| &self.bytes[(address - self.region.origin) as usize..])
    }
}

impl Board {
    pub fn new(image: &Image, settings: &Settings) -> Result<Self, Error> {
        let cpu: Cpu = settings.cpu.unwrap_or(image.cpu);
        if cpu.is_arm() != image.cpu.is_arm() {
            return Err(settings.error(
                format!("`cpu` is {}, but {} is for {}", cpu.name(), image.path.display(), image.cpu.name()),
                "mend or remove `cpu`",
            ));
        }
        let mut flash: Memory =
            Memory::new(settings.flash.unwrap_or_else(|| bench_flash(image)), settings.erased, settings)?;
        let regions: Vec<Region> =
            if settings.ram.is_empty() { vec![bench_ram(image)] } else { settings.ram.clone() };
        let mut ram: Vec<Memory> = regions
            .into_iter()
            .map(|region: Region| Memory::new(region, 0, settings))
            .collect::<Result<_, Error>>()?;
        let mut regions: Vec<Region> =
            ram.iter().chain([&flash]).map(|memory: &Memory| memory.region).collect();
        regions.sort_by_key(|region: &Region| region.origin);
        if regions.windows(2).any(|pair: &[Region]| pair[0].end() > pair[1].origin.into()) {
            return Err(settings.error("two memories overlap", "mend `flash` and `ram`"));
        }
        for (address, data) in &image.segments {
            if ram
                .iter_mut()
                .chain([&mut flash])
                .find_map(|memory: &mut Memory| memory.load(*address, data))
                .is_none()
            {
                let cause: String = format!(
                    "{} bytes are to be loaded at {address:#010x}, where the board has no such memory",
                    data.len()
                );
                return Err(Error::new(
                    &image.path,
                    cause,
                    "set `flash = { origin = .., size = .. }` and `ram` under `[inject]` in sitret.toml",
                ));
            }
        }
        if settings.peripheral.iter().any(|peripheral: &Peripheral| {
            u64::from(peripheral.origin) + u64::from(peripheral.size) > 1 << 32
        }) {
            return Err(settings.error("a peripheral ends past the address space", "mend its `size`"));
        }

        let resolve = |location: &Location| -> Result<u32, Error> { resolve(image, location) };
        let trigger = |trigger: &Trigger| -> Result<Event<u32>, Error> {
            Ok(match trigger {
                Event::Read(location) => Event::Read(resolve(location)?),
                Event::Write(location) => Event::Write(resolve(location)?),
                Event::Execute(location) => Event::Execute(resolve(location)? & !1),
            })
        };
        let inputs = settings.input.iter().map(|input: &Input| {
            Ok((Region { origin: resolve(&input.at)?, size: input.number.bytes() }, input.clone()))
        });
        let outputs = settings.output.iter().map(|output: &Output| {
            Ok((Region { origin: resolve(&output.at)?, size: output.number.bytes() }, output.clone()))
        });
        Ok(Self {
            cpu,
            flash,
            ram,
            reset: if cpu.is_arm() { image.segments[0].0 } else { image.entry },
            peripherals: settings.peripheral.clone(),
            period: trigger(&settings.period)?,
            restart: settings.restart.as_ref().map(trigger).transpose()?,
            inputs: inputs.collect::<Result<_, Error>>()?,
            outputs: outputs.collect::<Result<_, Error>>()?,
            settings: settings.clone(),
        })
    }

    pub fn in_ram(&self, address: u32) -> bool {
        self.ram.iter().any(|memory: &Memory| memory.region.contains(address))
    }

    /// The bytes from `address` on, as they are at power-on.
    pub fn code(&self, address: u32) -> &[u8] {
        self.flash
            .from(address)
            .or_else(|| self.ram.iter().find_map(|memory: &Memory| memory.from(address)))
            .unwrap_or(&[])
    }

    /// Every place that the settings give a meaning.
    pub fn ports(&self) -> impl Iterator<Item = Region> {
        let triggers =
            [self.period].into_iter().chain(self.restart).filter_map(|event: Event<u32>| match event {
                Event::Read(origin) | Event::Write(origin) => {
                    Some(Region { origin, size: if self.in_ram(origin) { 1 } else { 4 } })
                }
                Event::Execute(_) => None,
            });
        let inputs = self.inputs.iter().map(|input: &(Region, Input)| input.0);
        triggers.chain(inputs).chain(self.outputs.iter().map(|output: &(Region, Output)| output.0))
    }
}

fn resolve(image: &Image, location: &Location) -> Result<u32, Error> {
    let name: &str = match location {
        Location::Address(address) => return Ok(*address),
        Location::Symbol(name) => name,
    };
    match image.find(name)[..] {
        [symbol] => Ok(symbol.place.origin),
        [] => Err(Error::new(
            &image.path,
            format!("there is no symbol `{name}`"),
            "mend the name in sitret.toml, or keep the symbol with `#[inline(never)]` or `#[used]`",
        )),
        ref several => {
            let names: Vec<&str> =
                several.iter().take(4).map(|symbol: &&Symbol| symbol.name.as_str()).collect();
            Err(Error::new(
                &image.path,
                format!("`{name}` may mean {}", names.join(" or ")),
                "give its whole path or its address in sitret.toml",
            ))
        }
    }
}

/// The bench board's flash, grown to hold the image.
fn bench_flash(image: &Image) -> Region {
    let ends =
        image.segments.iter().map(|(address, data): &(u32, Vec<u8>)| u64::from(*address) + data.len() as u64);
    let end: u64 = ends.filter(|end: &u64| *end <= 16 << 20).max().unwrap_or(0);
    Region { size: BENCH_FLASH.size.max(end.next_power_of_two() as u32), ..BENCH_FLASH }
}

/// The bench board's RAM, grown to hold the stack.
fn bench_ram(image: &Image) -> Region {
    let top: Option<u32> = if image.cpu.is_arm() {
        image.segments[0].1.first_chunk().copied().map(u32::from_le_bytes)
    } else {
        image.find("_stack_start").first().map(|symbol: &&Symbol| symbol.place.origin)
    };
    let needed: u32 = top
        .map(|top: u32| top.wrapping_sub(BENCH_RAM.origin))
        .filter(|size: &u32| *size <= 16 << 20)
        .unwrap_or(0);
    Region { size: BENCH_RAM.size.max(needed), ..BENCH_RAM }
}
