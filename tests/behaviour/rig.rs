//! A device that writes down what is done to it, and the plain meaning of the markers.

use std::collections::VecDeque;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rig {
    pub readings: VecDeque<i32>,
    pub log: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Broken(pub i32);

impl Rig {
    pub fn reading(readings: &[i32]) -> Self {
        Self { readings: readings.iter().copied().collect(), log: Vec::new() }
    }

    pub fn read(&mut self) -> i32 {
        self.log.push("read".to_owned());
        self.readings.pop_front().expect("the test gave enough readings")
    }

    /// Fails on a negative reading.
    pub fn try_read(&mut self) -> Result<i32, Broken> {
        let reading: i32 = self.read();
        if reading < 0 { Err(Broken(reading)) } else { Ok(reading) }
    }

    pub fn set(&mut self, value: impl std::fmt::Debug) {
        self.log.push(format!("set {value:?}"));
    }

    /// Fails on a multiple of seven.
    pub fn try_set(&mut self, value: i32) -> Result<(), Broken> {
        self.set(value);
        if value % 7 == 0 { Err(Broken(value)) } else { Ok(()) }
    }
}

/// Runs `test`, and asserts that the runtime counted no upset in it.
pub fn undisturbed<R>(test: impl FnOnce() -> R) -> R {
    #[cfg(sitret_off)]
    return test();
    #[cfg(not(sitret_off))]
    {
        let (result, report): (R, sitret_runtime::testing::Report) =
            sitret_runtime::testing::with_upsets(&[], test);
        assert_eq!(report.profile.detections(), 0, "{report:?}");
        result
    }
}

/// A test that a body means the same hardened as it does with markers that do nothing.
macro_rules! same_as_plain {
    ($name:ident, |$state:ident, $rig:ident, $value:ident| -> $returned:ty { $($body:tt)* }) => {
        #[test]
        fn $name() {
            #[sitret_runtime::harden]
            fn hardened($state: &mut sitret_runtime::Critical<[i32; 4]>, $rig: &mut Rig, $value: i32) -> $returned {
                $($body)*
            }

            #[allow(unused_macros)]
            fn plain($state: &mut [i32; 4], $rig: &mut Rig, $value: i32) -> $returned {
                macro_rules! input { ($read:expr) => { $read }; }
                macro_rules! output { ($call:expr) => { $call }; }
                macro_rules! check { ($holds:expr) => { assert!($holds) }; }
                $($body)*
            }

            let mut random: fastrand::Rng = fastrand::Rng::with_seed(2);
            let mut expected: [i32; 4] = [1, 2, 3, 4];
            let mut state: sitret_runtime::Critical<[i32; 4]> = sitret_runtime::Critical::new(expected);
            for _ in 0..300 {
                let value: i32 = random.i32(-3..12);
                let mut twin: Rig = Rig::reading(&[(); 4].map(|()| random.i32(-2..20)));
                let mut rig: Rig = twin.clone();
                let result: $returned = $crate::rig::undisturbed(|| hardened(&mut state, &mut rig, value));
                assert_eq!(result, plain(&mut expected, &mut twin, value));
                assert_eq!((state.get(), rig), (expected, twin));
            }
        }
    };
}
pub(crate) use same_as_plain;

/// Leaves garbage where the next call will have its stack.
#[inline(never)]
pub fn litter(seed: u64) {
    let mut garbage: [u8; 32 * 1024] = [0; 32 * 1024];
    fastrand::Rng::with_seed(seed).fill(&mut garbage);
    std::hint::black_box(&mut garbage);
}
