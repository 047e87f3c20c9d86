//! Types with bytes that mean nothing, and ways to make them that let the stack into those bytes.

use core::hint::black_box;
use core::mem::MaybeUninit;

pub const ENTRIES: usize = 512;

/// 4 KiB, of which two bytes in eight are padding.
pub type Journal = [Sample; ENTRIES];
pub type Queue = heapless::Vec<Sample, 6>;

const _: () = assert!(size_of::<Journal>() == 4096);

#[derive(Clone, Copy)]
pub struct Sample {
    channel: u8,
    value: u32,
    valid: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Idle,
    Hold(u16),
    Ramp { step: u8, to: u64 },
    Script([u8; 21]),
}

/// Neither `Copy` nor `PartialEq`.
#[derive(Clone)]
pub struct Status {
    armed: bool,
    deadline: Option<u64>,
    fault: Option<Sample>,
    mode: Mode,
}

pub fn scramble(word: u32) -> u32 {
    (word ^ word >> 15).wrapping_mul(0x2C1B_3C6D).wrapping_add(0x9E37_79B9)
}

/// The top of a digest, as a number that the actuator takes exactly.
pub fn as_number(digest: u32) -> f32 {
    (digest >> 8) as f32
}

/// Builds a value on a part of the stack that little but the interrupt writes to, and copies it out whole.
#[inline(never)]
fn soiled<T>(make: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn build<T>(make: impl FnOnce() -> T) -> T {
        let mut value: T = make();
        black_box(&mut value);
        value
    }
    let gap: MaybeUninit<[u32; 32]> = MaybeUninit::uninit();
    let value: T = build(make);
    black_box(&gap);
    value
}

/// Clears that part of the stack, as any function with a buffer would.
#[inline(never)]
pub fn sweep() {
    let mut buffer: [u32; 64] = [0; _];
    black_box(&mut buffer);
}

impl Sample {
    pub fn new(seed: u32) -> Self {
        soiled(|| Self { channel: seed as u8, value: scramble(seed), valid: seed & 0x100 != 0 })
    }
}

impl Mode {
    pub fn new(seed: u32) -> Self {
        soiled(|| match seed >> 20 & 3 {
            0 => Self::Idle,
            1 => Self::Hold(seed as u16),
            2 => Self::Ramp { step: seed as u8, to: u64::from(seed) << 7 },
            _ => Self::Script([seed as u8; 21]),
        })
    }
}

impl Status {
    pub fn new(seed: u32) -> Self {
        soiled(|| Self {
            armed: seed & 0x100 != 0,
            deadline: (seed & 0x200 != 0).then_some(seed.into()),
            fault: (seed & 0x400 != 0).then_some(Sample::new(seed)),
            mode: Mode::new(seed),
        })
    }
}

pub fn queue_of(sample: Sample) -> Queue {
    soiled(|| Queue::from_array([sample]))
}

/// A hash of all that a value means.
pub trait Digest {
    fn digest(&self) -> u32;
}

impl Digest for u32 {
    fn digest(&self) -> u32 {
        *self
    }
}

impl Digest for u64 {
    fn digest(&self) -> u32 {
        scramble(*self as u32) ^ (*self >> 32) as u32
    }
}

impl<T: Digest> Digest for [T] {
    fn digest(&self) -> u32 {
        self.iter().fold(1, |digest: u32, item: &T| scramble(digest ^ item.digest()))
    }
}

impl<T: Digest> Digest for Option<T> {
    fn digest(&self) -> u32 {
        self.as_slice().digest()
    }
}

impl Digest for Sample {
    fn digest(&self) -> u32 {
        [self.value, u32::from(self.channel), u32::from(self.valid)].digest()
    }
}

impl Digest for Mode {
    fn digest(&self) -> u32 {
        match *self {
            Self::Idle => 0,
            Self::Hold(level) => [1, u32::from(level)].digest(),
            Self::Ramp { step, to } => [2, u32::from(step), to.digest()].digest(),
            Self::Script(bytes) => bytes.map(u32::from).digest(),
        }
    }
}

impl Digest for Status {
    fn digest(&self) -> u32 {
        [u32::from(self.armed), self.deadline.digest(), self.fault.digest(), self.mode.digest()].digest()
    }
}
