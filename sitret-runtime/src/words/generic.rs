//! The loops over words, on any processor.

use crate::vote::MASKS;

/// Writes each word of `from`, XOR `mask`, to `to`.
///
/// # Safety
/// `from` is readable and fenced, `to` is writable, and `mask` is one of [`MASKS`].
#[inline(always)]
pub unsafe fn transfer(from: *const u32, to: *mut u32, mask: u32, words: usize) {
    each!(index < words, {
        // SAFETY: within both runs. Volatile, or the loop becomes a call of `memcpy`.
        unsafe { to.add(index).write_volatile(from.add(index).read() ^ mask) };
    });
}

/// [`transfer`] that compares: zero if each word written equals that of `witness` XOR `witness_mask`.
///
/// # Safety
/// As for [`transfer`], and `witness` is readable.
#[inline(always)]
pub unsafe fn transfer_checked(
    (from, mask): (*const u32, u32),
    (witness, witness_mask): (*const u32, u32),
    to: *mut u32,
    words: usize,
) -> u32 {
    let mut bits: u32 = 0;
    each!(index < words, {
        // SAFETY: within all three runs.
        unsafe {
            let word: u32 = from.add(index).read() ^ mask;
            to.add(index).write_volatile(word);
            bits |= word ^ witness.add(index).read() ^ witness_mask;
        }
    });
    bits
}

/// Zero if three encoded copies in a row agree.
///
/// # Safety
/// They are readable and fenced.
#[inline(always)]
pub unsafe fn suspicion(first: *const u32, words: usize) -> u32 {
    let mut bits: u32 = 0;
    each!(index < words, {
        // SAFETY: within the three copies.
        unsafe {
            let word: *const u32 = first.add(index);
            bits |= *word ^ *word.add(words) ^ MASKS[1];
            bits |= *word ^ *word.add(2 * words) ^ MASKS[2];
        }
    });
    bits
}
