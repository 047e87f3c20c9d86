//! Places upsets in running blocks, for `cargo test` on any host. Needs the `testing` feature.
//!
//! Upsets and counts belong to the calling thread, so tests may run in parallel. An upset placed
//! here cannot see what the compiler did with registers; `sitret inject` can. Two upsets of the same
//! bit in two copies outvote the truth, and the block then runs on a corrupt value.
//!
//! ```
//! use sitret_runtime::{Critical, harden, testing};
//!
//! #[harden]
//! fn count(total: &mut Critical<u32>) -> u32 {
//!     *total += 1;
//!     *total
//! }
//!
//! for upset in testing::every_upset(|| count(&mut Critical::new(7))) {
//!     let mut total: Critical<u32> = Critical::new(7);
//!     let (result, report) = testing::with_upsets(&[upset], || count(&mut total));
//!     assert_eq!((result, total.get(), report.placed), (8, 8, 1), "{upset:?}");
//! }
//! ```

mod hooks;

use std::vec::Vec;

use self::hooks::{Plan, run};
pub(crate) use self::hooks::{count, in_block, in_cycle, in_loop, in_recovery};
use crate::critical::Critical;
use crate::profile::Profile;

/// A place in a block, in the order they are passed, or in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Point {
    /// The arguments are stored and nothing is read.
    Entry,
    /// The inputs are stored.
    AfterInputs,
    /// Before the first lane is loaded and run.
    BeforeFirstRun,
    /// A turn of a loop begins.
    LoopTurn,
    /// Before the second lane is loaded and run.
    BeforeSecondRun,
    /// Before the two runs are compared.
    BeforeComparison,
    /// The runs agreed, and the old state still stands.
    BeforeFirstCopy,
    /// One stored copy is new.
    BeforeSecondCopy,
    /// Two stored copies are new.
    BeforeThirdCopy,
    /// All stored copies are new.
    BeforeReadBack,
    /// Before the outputs are made.
    BeforeOutputs,
    /// The outputs are made.
    Exit,
    /// An error was detected, and recovery begins.
    Recovery,
    /// A cycle is about to test whether a step is due.
    BeforeStep,
    /// A step of a cycle has run.
    AfterStep,
}

/// What an upset strikes. Copies and lanes are numbered 0 to 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// A stored copy of a `&mut Critical` parameter: which of those parameters, and which copy.
    Stored(usize, usize),
    /// A lane: the state, outputs and result of one run. Lane 2 is the copy of what two agreed on.
    Lane(usize),
    /// A copy of the arguments and inputs of a block, or of the arguments and variables of a cycle.
    Arguments(usize),
    /// A copy of the sequence code.
    Sequence(usize),
    /// A copy of the count of attempts.
    Attempts(usize),
    /// The counter of the loop whose turn begins.
    LoopCounter,
    /// The program counter: the step that follows the point is skipped. It has one bit.
    Skip,
}

/// One flipped bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Upset {
    /// Where it strikes.
    pub point: Point,
    /// How often the point is passed before it strikes.
    pub visit: usize,
    /// What it strikes.
    pub target: Target,
    /// Which bit, counted from the lowest bit of the first byte.
    pub bit: usize,
}

impl Upset {
    /// An upset at the first visit of `point`.
    pub const fn new(point: Point, target: Target, bit: usize) -> Self {
        Self { point, visit: 0, target, bit }
    }

    /// The same upset after `visit` earlier visits.
    #[must_use]
    pub const fn on_visit(self, visit: usize) -> Self {
        Self { visit, ..self }
    }
}

/// What happened during a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The upsets that struck. One whose point, target or bit never came up does not.
    pub placed: usize,
    /// What the runtime counted on this thread.
    pub profile: Profile,
}

/// Runs `test` with these upsets. With none, it tells what this thread alone counted.
pub fn with_upsets<R>(upsets: &[Upset], test: impl FnOnce() -> R) -> (R, Report) {
    let (result, report, _): (R, Report, Plan) = run(Plan::Listed(upsets.to_vec()), test);
    (result, report)
}

/// Runs `test` in a burst: at each point passed, recovery included, a random bit flips with
/// probability `rate`. The same seed gives the same burst.
pub fn with_burst<R>(seed: u64, rate: f64, test: impl FnOnce() -> R) -> (R, Report) {
    let (result, report, _): (R, Report, Plan) = run(Plan::Burst(fastrand::Rng::with_seed(seed), rate), test);
    (result, report)
}

/// Runs `test` undisturbed, and lists every single upset that could have been placed in it.
pub fn every_upset<R>(test: impl FnOnce() -> R) -> Vec<Upset> {
    match run(Plan::Survey(Vec::new()), test) {
        (_, _, Plan::Survey(upsets)) => upsets,
        _ => unreachable!("a plan does not change its kind"),
    }
}

/// Flips a bit in one stored copy, outside any block.
///
/// # Panics
/// If `copy` is not 0, 1 or 2, or a `T` has no such bit.
pub fn flip<T>(state: &mut Critical<T>, copy: usize, bit: usize) {
    assert!(copy < 3, "there is no copy {copy}: they are numbered 0 to 2");
    assert!(bit < 8 * size_of::<T>(), "there is no bit {bit} in {} bytes", size_of::<T>());
    let first: *mut u8 = core::ptr::from_mut(state).cast();
    // SAFETY: within the storage, all of whose bytes are initialised.
    unsafe { *first.add(copy * size_of::<Critical<T>>() / 3 + bit / 8) ^= 1 << (bit % 8) };
}
