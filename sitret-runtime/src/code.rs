//! Sequence control codes.
//!
//! Every code is a word of the Reed-Muller code RM(2,5), whose 65,536 words lie at least 8 bits
//! apart. All-zeros and all-ones are words of it too, and are never used.

/// How far a copy of a block's frame has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Stage {
    /// It holds the arguments.
    Given,
    /// It holds the inputs too.
    Ready,
    /// It holds the result of one run.
    Ran,
    /// It holds the result that two runs agreed on. From here recovery only goes forward.
    Agreed,
    /// The state is stored and was read back.
    Committed,
    /// The outputs are made.
    Done,
    /// The attempts are used up, and the fallback is to run.
    GaveUp,
}

impl Stage {
    pub const ALL: [Self; 7] =
        [Self::Given, Self::Ready, Self::Ran, Self::Agreed, Self::Committed, Self::Done, Self::GaveUp];
}

/// The code of each [`Stage`] of one block.
pub type Codes = [u32; Stage::ALL.len()];

/// The 15 monomials of degree one and two in five variables, as truth tables. With the constant
/// left out, no sum of them is all-ones.
const GENERATORS: [u32; 15] = {
    const VARIABLES: [u32; 5] = [0xAAAA_AAAA, 0xCCCC_CCCC, 0xF0F0_F0F0, 0xFF00_FF00, 0xFFFF_0000];
    let mut generators: [u32; 15] = [0; 15];
    let mut next: usize = 0;
    let mut high: usize = 0;
    while high < 5 {
        let mut low: usize = 0;
        while low <= high {
            generators[next] = VARIABLES[high] & VARIABLES[low];
            next += 1;
            low += 1;
        }
        high += 1;
    }
    generators
};

/// Word number `message`, of which 15 bits count.
///
/// The first six generators repeat in every byte, so that the small messages of block 0 and the
/// XOR of any two codes of one block are immediates in Thumb-2.
pub const fn word(message: u32) -> u32 {
    let mut word: u32 = 0;
    let mut bit: usize = 0;
    while bit < GENERATORS.len() {
        if message >> bit & 1 == 1 {
            word ^= GENERATORS[bit];
        }
        bit += 1;
    }
    word
}

/// The codes of block `id`, of which 12 bits count.
pub const fn of_block(id: u32) -> Codes {
    let mut codes: Codes = [0; Stage::ALL.len()];
    let mut stage: usize = 0;
    while stage < codes.len() {
        codes[stage] = word(id << 3 | (stage as u32 + 1));
        stage += 1;
    }
    codes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_lie_eight_bits_from_each_other_and_from_blank_memory() {
        // The code is linear, so the distance between two words is the weight of a third.
        for message in 1..1 << 15 {
            assert_eq!(word(message) ^ word(0x1234), word(message ^ 0x1234));
            assert!((8..=24).contains(&word(message).count_ones()), "message {message}");
        }
    }

    #[test]
    fn no_two_stages_or_blocks_share_a_code() {
        extern crate std;
        let all: std::collections::BTreeSet<u32> = (0..1 << 12).flat_map(of_block).collect();
        assert_eq!(all.len(), Stage::ALL.len() << 12);
        assert!(!all.contains(&0));
    }
}
