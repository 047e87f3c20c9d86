//! Values as raw words, and the means to hide them from the optimiser.
//!
//! # Why padding may be read
//!
//! Reading padding as an integer is undefined. Every read here follows [`fence`] or goes through
//! [`freeze`]: an `asm!` block that may write the memory or register in question. The compiler must
//! assume that it did, so each byte holds some fixed value afterwards. The same blocks stand
//! between a pointer's storage as words and its next use, so it may have any exposed provenance.

/// `for $index in 0..$count`, where the count is a constant. A few turns are written out even when
/// optimising for size, since a loop would keep its pointers on the stack, one copy each.
macro_rules! each {
    ($index:ident < $count:expr, $body:block) => {
        $crate::words::each!([0 1 2 3] $index, $count, $body)
    };
    ([$($turn:literal)*] $index:ident, $count:expr, $body:block) => {{
        let count: usize = $count;
        if count <= 4 && !cfg!(debug_assertions) {
            $(if $turn < count {
                let $index: usize = $turn;
                $body
            })*
        } else {
            for $index in 0..count $body
        }
    }};
}
pub(crate) use each;

#[cfg_attr(guard = "thumb2", path = "thumb2.rs")]
#[cfg_attr(not(guard = "thumb2"), path = "generic.rs")]
mod runs;

use core::mem::MaybeUninit;

pub use self::runs::{suspicion, transfer, transfer_checked};

/// A `T` that fills whole words.
#[repr(C, align(4))]
pub struct Aligned<T>(pub T);

/// The number of words in a `T`, which is made of [`Aligned`] parts.
pub const fn count<T>() -> usize {
    size_of::<T>() / 4
}

core::cfg_select! {
    all(not(miri), any(
        target_arch = "arm", target_arch = "aarch64", target_arch = "riscv32",
        target_arch = "riscv64", target_arch = "x86", target_arch = "x86_64",
        target_arch = "loongarch64", target_arch = "s390x",
    )) => {
        /// Makes the compiler forget what it knows of the memory that `place` leads to.
        #[inline(always)]
        pub fn fence<T>(place: *const T) {
            // SAFETY: the block is empty.
            unsafe {
                core::arch::asm!("/* {} */", in(reg) place.cast::<u8>(), options(nostack, preserves_flags));
            }
        }

        /// The same number, of which the compiler knows nothing.
        #[inline(always)]
        pub fn opaque(mut number: usize) -> usize {
            // SAFETY: the block is empty.
            unsafe {
                core::arch::asm!("/* {} */", inout(reg) number, options(nomem, nostack, preserves_flags));
            }
            number
        }

        /// Whatever bits `word` happens to have.
        #[inline(always)]
        #[allow(asm_sub_register)]
        pub fn freeze(word: MaybeUninit<u32>) -> u32 {
            let frozen: u32;
            // SAFETY: the block is empty, and a register always holds some value.
            unsafe {
                core::arch::asm!("/* {} */", inout(reg) word => frozen, options(nostack, preserves_flags));
            }
            frozen
        }
    }
    _ => {
        compile_error!(
            "sitret-runtime needs stable `asm!` on a 32- or 64-bit processor to keep its copies \
             apart; build with `--cfg sitret_off` here"
        );
    }
}

/// The bits in which two runs of `words` words differ, all folded into one word.
///
/// # Safety
/// Both runs are readable and were fenced since a typed write.
#[inline(always)]
pub unsafe fn difference(first: *const u32, second: *const u32, words: usize) -> u32 {
    let mut bits: u32 = 0;
    each!(index < words, {
        // SAFETY: within both runs.
        bits |= unsafe { first.add(index).read() ^ second.add(index).read() };
    });
    bits
}

/// Whether two runs of `bytes` bytes differ, at any alignment.
///
/// # Safety
/// As for [`difference`].
#[inline(always)]
pub unsafe fn bytes_differ(first: *const u8, second: *const u8, bytes: usize) -> bool {
    // SAFETY: by the caller's word.
    unsafe { core::slice::from_raw_parts(first, bytes) != core::slice::from_raw_parts(second, bytes) }
}

/// The same pointer, of which the compiler knows nothing.
#[inline(always)]
pub fn opaque_pointer<T>(pointer: *mut T) -> *mut T {
    core::ptr::with_exposed_provenance_mut(opaque(pointer.expose_provenance()))
}

/// `0..count`, as a loop that the compiler does not unroll and that no upset makes run on.
#[inline(always)]
pub fn turns(count: usize) -> impl Iterator<Item = usize> {
    let mut next: usize = 0;
    core::iter::from_fn(move || {
        let turn: usize = opaque(next);
        next = turn.wrapping_add(1);
        (turn < count).then_some(turn)
    })
}

/// Zeroes `words` words.
///
/// # Safety
/// They are writable.
#[inline(always)]
pub unsafe fn clear(to: *mut u32, words: usize) {
    each!(index < words, {
        // SAFETY: within the run.
        unsafe { to.add(index).write_volatile(0) };
    });
}

/// Stores `value` at `first` and at two more places, `stride` bytes apart, padding and all alike.
///
/// # Safety
/// All three places are writable.
#[inline(always)]
pub unsafe fn spread<T>(value: T, first: *mut Aligned<T>, stride: usize) {
    let mut source: MaybeUninit<Aligned<T>> = MaybeUninit::zeroed();
    // SAFETY: `T` lies at the start of `Aligned<T>`, and the caller vouches for the three places.
    unsafe {
        source.as_mut_ptr().cast::<T>().write(value);
        each!(index < count::<Aligned<T>>(), {
            let word: u32 = freeze(source.as_ptr().cast::<MaybeUninit<u32>>().add(index).read());
            let to: *mut u32 = first.cast::<u32>().add(index);
            to.write_volatile(word);
            to.byte_add(stride).write_volatile(word);
            to.byte_add(2 * stride).write_volatile(word);
        });
    }
}

/// Each bit as at least two of the words have it.
#[inline(always)]
pub const fn majority(a: u32, b: u32, c: u32) -> u32 {
    (a & b) | (c & (a | b))
}

/// The bitwise majority of three copies of a `T` that lie `stride` bytes apart.
///
/// # Safety
/// The copies were fenced, and at least two hold the same valid `T`, which has no drop glue.
#[inline(always)]
pub unsafe fn gather<T>(first: *const Aligned<T>, stride: usize) -> T {
    let mut value: MaybeUninit<Aligned<T>> = MaybeUninit::uninit();
    // SAFETY: within the copies; the majority is the value that two of them hold.
    unsafe {
        each!(index < count::<Aligned<T>>(), {
            let from: *const u32 = first.cast::<u32>().add(index);
            let word: u32 = majority(*from, *from.byte_add(stride), *from.byte_add(2 * stride));
            value.as_mut_ptr().cast::<u32>().add(index).write(word);
        });
        value.assume_init().0
    }
}
