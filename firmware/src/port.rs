//! The board's registers.

#![allow(unsafe_code)]

#[derive(Clone, Copy)]
pub struct Port(usize);

pub const WAIT: Port = Port(0x4000_0000);
pub const SENSOR: Port = Port(0x4000_0004);
pub const ACTUATOR: Port = Port(0x4000_0008);
pub const RESTART: Port = Port(0x4000_000C);
/// The sequencer's own, which `sequencer.toml` describes.
pub const RELEASE: Port = Port(0x4000_0010);
pub const DISTANCE: Port = Port(0x4000_0014);

/// Vectors of three `f32`, which `attitude.toml` and `kalman.toml` describe.
#[cfg(any(feature = "attitude", feature = "kalman"))]
pub mod vector {
    use super::Port;

    const fn axes(first: usize, vector: usize) -> [Port; 3] {
        let x: usize = first + 12 * vector;
        [Port(x), Port(x + 4), Port(x + 8)]
    }

    #[inline(always)]
    pub fn read<const VECTOR: usize>() -> [f32; 3] {
        const { axes(0x4000_0020, VECTOR) }.map(|port: Port| f32::from_bits(port.read()))
    }

    #[inline(always)]
    pub fn write<const VECTOR: usize>(values: [f32; 3]) {
        for (port, value) in const { axes(0x4000_0050, VECTOR) }.into_iter().zip(values) {
            port.write(value.to_bits());
        }
    }
}

impl Port {
    #[inline(always)]
    pub fn read(self) -> u32 {
        // SAFETY: every port is a register of the board, outside any allocation.
        unsafe { core::ptr::with_exposed_provenance::<u32>(self.0).read_volatile() }
    }

    #[inline(always)]
    pub fn write(self, word: u32) {
        // SAFETY: as above.
        unsafe { core::ptr::with_exposed_provenance_mut::<u32>(self.0).write_volatile(word) }
    }
}
