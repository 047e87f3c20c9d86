//! Sequence control codes.
//!
//! A code is a byte of even parity, repeated four times. So any two lie at least 8 bits apart, and
//! each is an immediate in Thumb-2. The bytes 0 and 0xFF are left out, which leaves 126.

/// The number of codes.
pub const CODES: u32 = 126;

/// How far a copy of a block's frame has come. Its codes are six in a row.
pub mod stage {
    /// It holds the arguments.
    pub const GIVEN: u32 = 0;
    /// It holds the inputs too.
    pub const READY: u32 = 1;
    /// It holds the result of one run.
    pub const RAN: u32 = 2;
    /// It holds the result that two runs agreed on. From here recovery only goes forward.
    pub const AGREED: u32 = 3;
    /// The state is stored and was read back.
    pub const COMMITTED: u32 = 4;
    /// The outputs are made.
    pub const DONE: u32 = 5;
}

/// Code number `index`.
#[inline(always)]
pub const fn word(index: u32) -> u32 {
    let bits: u32 = index + 1;
    let nibble: u32 = (bits ^ bits >> 4) & 0xF;
    (bits << 1 | 0x6996 >> nibble & 1).wrapping_mul(0x0101_0101)
}

/// The number of the first of `length` codes in a row, for the function with this `id`.
pub const fn first(id: u32, length: u32) -> u32 {
    id % (CODES / length) * length
}

/// Advances the code at `place` if it is `from`. The new one is worked out of the
/// old, and the compiler is kept from knowing it, so no jump to here can store a valid code.
///
/// # Safety
/// `place` is readable and writable.
#[inline(always)]
pub unsafe fn advance(place: *mut u32, from: u32, to: u32) -> bool {
    crate::words::fence(place);
    // SAFETY: by the caller's word.
    unsafe {
        let old: u32 = place.read_volatile();
        let new: u32 = crate::words::opaque(old.wrapping_add(to.wrapping_sub(from)) as usize) as u32;
        if old == from {
            place.write_volatile(new);
        }
        old == from
    }
}

/// [`word`], for recovery, which has no need of speed.
#[inline(never)]
pub fn encode(index: u32) -> u32 {
    word(index)
}

/// How many codes after `first` this is. More than any count of them if it is no valid code.
#[inline(never)]
pub fn decode(code: u32, first: u32) -> u32 {
    let index: u32 = (code >> 25).wrapping_sub(1);
    if index < CODES && encode(index) == code { index.wrapping_sub(first) } else { u32::MAX }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_lie_eight_bits_from_each_other_and_from_blank_memory() {
        for index in 0..CODES {
            for other in (0..index).map(word).chain([0, u32::MAX]) {
                assert!((word(index) ^ other).count_ones() >= 8, "{:#x} and {other:#x}", word(index));
            }
        }
    }

    #[test]
    fn only_a_whole_code_decodes() {
        for index in 0..CODES {
            assert_eq!(decode(word(index), 0), index);
            assert!((0..32).all(|bit: u32| decode(word(index) ^ 1 << bit, 0) >= CODES));
        }
        assert!(decode(0, 0) >= CODES && decode(u32::MAX, 0) >= CODES && decode(word(3), 4) >= CODES);
    }

    #[test]
    fn every_row_of_codes_fits() {
        assert!((1..=CODES).all(|length: u32| (0..4096).all(|id: u32| first(id, length) + length <= CODES)));
    }
}
