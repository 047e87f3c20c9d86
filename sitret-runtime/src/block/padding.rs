//! Tells an upset from garbage in padding when two runs differ.
//!
//! Runs are compared as bytes, since most state has no usable `PartialEq`. Padding and the payload
//! of an unused variant hold whatever the registers and the stack held, so two right runs may differ.
//! Nothing in Rust tells which bytes those are, so they are found by how they behave.
//!
//! - A difference in a number that is stored, returned or put out on its own is an upset.
//! - Any other difference proves nothing. Both runs are repeated, and no upset is counted.
//! - An upset does not happen twice in the same way. If the next two runs differ in exactly the
//!   same bits, those are garbage.
//! - Garbage may change from run to run, as when interrupts write on the stack. Once the attempts
//!   are used up, two runs are accepted if each byte they differ in has differed before.
//! - Where the type has `PartialEq`, that can overrule the last two.
//!
//! # Soundness
//!
//! What is committed is always the whole of one run, never a blend. Without an upset both runs are
//! valid values. With one upset, the accepted pair either is free of it, or differs in a byte
//! that carries meaning; no earlier pair differed there, so it is not accepted. A value is given its
//! type for `PartialEq` only when it would otherwise be committed.

use crate::flow::{Judge, NoJudge};

/// How two values may be compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// As bytes, where the type is known to have no padding. Either value may be corrupt.
    Bytes,
    /// As typed values.
    Meaning,
}

/// Whether `T` is a primitive, in which every bit counts.
#[inline(always)]
fn is_primitive<T>() -> bool {
    macro_rules! any_of {
        ($($primitive:ty)*) => { $(typeid::of::<T>() == typeid::of::<$primitive>())||* };
    }
    any_of!(f32 f64 bool char u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize)
}

/// Whether two values surely differ.
///
/// # Safety
/// Both are fenced, and valid if the evidence is [`Evidence::Meaning`].
#[inline(always)]
pub unsafe fn differs<T, J: Judge<T>>(first: *const T, second: *const T, evidence: Evidence) -> bool {
    // SAFETY: by the caller's word.
    unsafe {
        let bytes = |value: *const T| -> &[u8] { core::slice::from_raw_parts(value.cast(), size_of::<T>()) };
        if is_primitive::<T>() {
            bytes(first) != bytes(second)
        } else {
            evidence == Evidence::Meaning && J::differ(&*first, &*second)
        }
    }
}

/// The list of an output's arguments.
pub trait Arguments {
    /// Whether two lists differ in a primitive.
    ///
    /// # Safety
    /// Both are fenced.
    unsafe fn differ(first: *const Self, second: *const Self) -> bool;
}

impl Arguments for () {
    #[inline(always)]
    unsafe fn differ(_: *const (), _: *const ()) -> bool {
        false
    }
}

impl<T, Rest: Arguments> Arguments for (T, Rest) {
    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            differs::<T, NoJudge>(&raw const (*first).0, &raw const (*second).0, Evidence::Bytes)
                || Rest::differ(&raw const (*first).1, &raw const (*second).1)
        }
    }
}

/// How the pairs of runs of one call have differed so far.
#[repr(C)]
pub struct History {
    /// The bytes that differed, by offset modulo 256.
    suspect: [u8; 32],
    /// A hash of the last difference.
    last: u32,
}

/// How a difference relates to the earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pattern {
    /// Some byte differs for the first time.
    New,
    /// Every byte has differed before.
    Familiar,
    /// It is the same as the last, bit for bit.
    Repeated,
}

impl History {
    pub const EMPTY: Self = Self { suspect: [0; 32], last: 0 };

    fn is_suspect(&self, offset: usize) -> bool {
        self.suspect[offset / 8 % 32] >> (offset % 8) & 1 == 1
    }

    /// Enters the difference of two runs.
    pub fn enter(&mut self, first: &[u8], second: &[u8]) -> Pattern {
        let mut hash: u32 = 0;
        let mut familiar: bool = true;
        for (offset, (own, other)) in first.iter().zip(second).enumerate() {
            hash = (hash ^ u32::from(own ^ other)).wrapping_mul(0x0100_0193);
            if own != other && !self.is_suspect(offset) {
                familiar = false;
                self.suspect[offset / 8 % 32] |= 1 << (offset % 8);
            }
        }
        match (familiar, core::mem::replace(&mut self.last, hash) == hash) {
            (false, _) => Pattern::New,
            (true, false) => Pattern::Familiar,
            (true, true) => Pattern::Repeated,
        }
    }

    /// Gives the second run the garbage of the first. It stays a witness of every other byte.
    pub fn align(&self, first: &[u8], second: &mut [u8]) {
        for (offset, (own, other)) in first.iter().zip(second).enumerate() {
            if self.is_suspect(offset) {
                *other = *own;
            }
        }
    }
}
