//! The promise: a hardened function returns, stores and puts out what the plain one does.

use fastrand::Rng;
use sitret_runtime::Critical;

const PERIODS: usize = 40;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct State {
    sum: i32,
    history: [i32; 4],
    pending: Option<u8>,
    level: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stop {
    Early,
    Input,
    Output,
}

/// A device whose readings depend on all that was done to it.
#[derive(Debug, Default, PartialEq)]
struct Rig {
    log: Vec<(&'static str, i32)>,
    register: i32,
}

impl Rig {
    fn note(&mut self, event: &'static str, value: i32) -> i32 {
        let last: i32 = self.log.last().map_or(0, |entry: &(&str, i32)| entry.1);
        let mixed: i32 =
            Rng::with_seed((last ^ value ^ self.register) as u64 ^ self.log.len() as u64).i32(..);
        self.log.extend([(event, value), ("then", mixed)]);
        mixed
    }

    fn read(&mut self) -> i32 {
        self.note("read", 0)
    }

    fn try_read(&mut self) -> Result<i32, Stop> {
        Some(self.read()).filter(|reading: &i32| reading % 8 != 0).ok_or(Stop::Input)
    }

    fn exchange(&mut self, buffer: &mut [i32]) -> i32 {
        buffer.iter_mut().for_each(|word: &mut i32| *word = self.note("exchange", *word));
        self.read()
    }

    fn write(&mut self, value: i32) {
        self.note("write", value);
    }

    fn write_all(&mut self, values: &[i32]) {
        values.iter().for_each(|value: &i32| self.write(*value));
    }

    fn try_write(&mut self, value: i32) -> Result<(), Stop> {
        if self.note("try", value) % 8 == 0 { Err(Stop::Output) } else { Ok(()) }
    }

    fn modify(&mut self, change: impl Fn(i32) -> i32) {
        self.register = change(self.register);
    }
}

#[derive(Default)]
struct World<S> {
    state: S,
    plain: [i32; 2],
    gain: [i32; 1],
    rig: Rig,
}

type Period<S> = fn(&mut World<S>, i32, i32) -> Result<i32, Stop>;
/// A seed, and its function hardened and plain.
type Pair = (u64, Period<Critical<State>>, Period<State>);

#[allow(warnings, clippy::all, reason = "random code is no style guide")]
mod functions {
    use sitret_runtime::harden;

    use super::*;

    // The plain meaning of the markers. The attribute consumes its own before these are looked for.
    macro_rules! input {
        ($read:expr) => {
            $read
        };
    }
    macro_rules! output {
        ($call:expr) => {
            $call
        };
    }
    macro_rules! output_once {
        ($call:expr, if = $condition:expr) => {
            if $condition {
                $call
            }
        };
    }
    macro_rules! check {
        ($holds:expr) => {
            assert!($holds)
        };
    }

    /// A block for the others to call.
    #[harden]
    fn twice(value: i32) -> i32 {
        value.wrapping_mul(2)
    }

    include!(concat!(env!("OUT_DIR"), "/functions.rs"));
}

#[test]
fn hardened_equals_plain() {
    let mut ends: [usize; 2] = [0; 2];
    for &(seed, hardened, plain) in functions::PAIRS {
        let mut random: Rng = Rng::with_seed(seed);
        let (mut world, mut twin): (World<Critical<State>>, World<State>) = Default::default();
        for period in 0..PERIODS {
            let [value, count, gain]: [i32; 3] = [random.i32(..), random.i32(-4..8), random.i32(..)];
            (world.gain, twin.gain) = ([gain], [gain]);
            let expected: Result<i32, Stop> = plain(&mut twin, value, count);
            assert_eq!(
                (hardened(&mut world, value, count), &world.rig),
                (expected, &twin.rig),
                "seed {seed}, period {period}"
            );
            if expected == Err(Stop::Output) {
                // The one difference that the manual lists: the state is that at the end of the block.
                (twin.state, twin.plain) = (world.state.get(), world.plain);
            }
            assert_eq!(
                (world.state.get(), world.plain),
                (twin.state, twin.plain),
                "seed {seed}, period {period}"
            );
            ends[usize::from(expected.is_ok())] += 1;
        }
        assert_eq!(sitret_runtime::profile().detections(), 0, "seed {seed}: a false alarm");
    }
    assert!(
        0 < ends[0] && ends[0] < ends[1],
        "the functions should mostly, but not always, succeed: {ends:?}"
    );
}
