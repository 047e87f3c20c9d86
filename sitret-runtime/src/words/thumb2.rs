//! The loops over words, four at a time with `ldm` and `stm`.
//!
//! Left to itself the compiler spills half the words to the stack, and takes 1.7 times the instructions.
//! Each function has the contract of its twin in `generic.rs`.

use core::arch::asm;

use crate::vote::MASKS;

/// Loads or stores a list of registers, and steps the pointer on. A list of one is unpredictable.
macro_rules! multiple {
    ($operation:literal, $pointer:literal, [$only:literal]) => {
        concat!($operation, "r ", $only, ", [", $pointer, "], #4")
    };
    ($operation:literal, $pointer:literal, [$first:literal $($rest:literal)+]) => {
        concat!($operation, "m ", $pointer, "!, {{", $first, $(", ", $rest,)+ "}}")
    };
}

/// Runs `$chunk!(each register, and the witness's)` over `$words` words.
macro_rules! in_chunks {
    ($words:expr, $chunk:ident) => {{
        each!(_chunk < $words / 4, {
            $chunk!("r0" "r8" "r1" "r9" "r2" "r10" "r3" "r11");
        });
        match $words % 4 {
            1 => $chunk!("r0" "r8"),
            2 => $chunk!("r0" "r8" "r1" "r9"),
            3 => $chunk!("r0" "r8" "r1" "r9" "r2" "r10"),
            _ => {}
        }
    }};
}

/// `asm!` that may spoil the four registers of a chunk.
macro_rules! chunk_asm {
    ([$($line:expr),*], $($operands:tt)*) => {
        asm!($($line,)* $($operands)*, out("r0") _, out("r1") _, out("r2") _, out("r3") _, options(nostack, preserves_flags))
    };
}

#[inline(always)]
pub unsafe fn transfer(mut from: *const u32, mut to: *mut u32, mask: u32, words: usize) {
    macro_rules! masked {
        ($mask:expr, $($own:literal)*) => {
            chunk_asm!(
                [multiple!("ld", "{from}", [$($own)*]), ".if {mask}", $(concat!("eor ", $own, ", ", $own, ", #{mask}"),)* ".endif", multiple!("st", "{to}", [$($own)*])],
                from = inout(reg) from, to = inout(reg) to, mask = const $mask
            )
        };
    }
    macro_rules! chunk {
        ($($own:literal $__:literal)*) => {
            match mask {
                0 => masked!(0, $($own)*),
                u32::MAX => masked!(u32::MAX, $($own)*),
                _ => masked!(MASKS[2], $($own)*),
            }
        };
    }
    // SAFETY: within both runs; `mask` is one of the three.
    unsafe { in_chunks!(words, chunk) };
    let _: (*const u32, *mut u32) = (from, to);
}

#[inline(always)]
pub unsafe fn transfer_checked(
    (mut from, mask): (*const u32, u32),
    (mut witness, witness_mask): (*const u32, u32),
    mut to: *mut u32,
    words: usize,
) -> u32 {
    let mut bits: u32 = 0;
    macro_rules! masked {
        ($mask:expr, $fold:literal, $($own:literal $other:literal)*) => {
            chunk_asm!(
                [
                    multiple!("ld", "r4", [$($own)*]), ".if {mask}", $(concat!("eor ", $own, ", ", $own, ", #{mask}"),)* ".endif",
                    multiple!("st", "r5", [$($own)*]), multiple!("ld", "r12", [$($other)*]),
                    $(concat!("eor ", $own, ", ", $other, "; ", $fold, " lr, lr, ", $own)),*
                ],
                mask = const $mask, inout("r4") from, inout("r5") to, inout("r12") witness, inout("lr") bits,
                out("r8") _, out("r9") _, out("r10") _, out("r11") _
            )
        };
    }
    macro_rules! chunk {
        ($($registers:tt)*) => {
            match (mask, witness_mask) {
                (0, 0) => masked!(0, "orr", $($registers)*),
                (0, _) => masked!(0, "orn", $($registers)*),
                _ => masked!(MASKS[2], "orr", $($registers)*),
            }
        };
    }
    // SAFETY: within all three runs; the masks are none, or those of one of the lanes.
    unsafe { in_chunks!(words, chunk) };
    let _: (*const u32, *const u32, *mut u32) = (from, witness, to);
    bits
}

/// The checksums of so many words of the second and third mask. They repeat in every byte, so
/// after 16 words each rotation has come up twice.
const OF_MASKS: [[u32; 2]; 16] = {
    let mut sums: [[u32; 2]; 16] = [[0; 2]; 16];
    let mut words: usize = 1;
    while words < 16 {
        let [second, third]: [u32; 2] = sums[words - 1];
        sums[words] = [second.rotate_right(7) ^ MASKS[1], third.rotate_right(7) ^ MASKS[2]];
        words += 1;
    }
    sums
};

/// Zero if three encoded copies in a row agree, and not if one word is damaged or, but for a chance
/// of 2^-32, if one copy is stale. Each word goes into a checksum in one instruction.
#[inline(always)]
pub unsafe fn suspicion(mut first: *const u32, words: usize) -> u32 {
    // SAFETY: within the three copies.
    let sums: [u32; 3] =
        unsafe { [checksum(&mut first, words), checksum(&mut first, words), checksum(&mut first, words)] };
    // The checksum is linear over XOR, so that of a mask alone is known.
    (sums[0] ^ sums[1] ^ OF_MASKS[words % 16][0]) | (sums[0] ^ sums[2] ^ OF_MASKS[words % 16][1])
}

#[inline(always)]
unsafe fn checksum(from: &mut *const u32, words: usize) -> u32 {
    let mut sum: u32 = 0;
    macro_rules! chunk {
        ($($own:literal $__:literal)*) => {
            chunk_asm!(
                [multiple!("ld", "{from}", [$($own)*]) $(, concat!("eor {sum}, ", $own, ", {sum}, ror #7"))*],
                from = inout(reg) *from, sum = inout(reg) sum
            )
        };
    }
    // SAFETY: within the run.
    unsafe { in_chunks!(words, chunk) };
    sum
}
