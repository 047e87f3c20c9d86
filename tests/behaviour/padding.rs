//! Garbage in padding is no upset, and hides none.

use std::cell::Cell;
use std::mem::MaybeUninit;

use sitret_runtime::testing::{self, Point, Report, Target, Upset};
use sitret_runtime::{Critical, harden};

use crate::rig::undisturbed;

/// State whose `garbage` stands for padding, so that the test decides what is in it.
#[derive(Clone, Copy)]
#[repr(C)]
struct Padded {
    count: u32,
    garbage: MaybeUninit<[u8; 4]>,
}

thread_local! {
    static RUNS: Cell<u32> = const { Cell::new(0) };
}

#[harden]
fn bump(state: &mut Critical<Padded>, garbage: fn(u32) -> u32) {
    state.count += 1;
    state.garbage.write(garbage(RUNS.replace(RUNS.get() + 1)).to_le_bytes());
}

const GARBAGE: [fn(u32) -> u32; 4] = [
    // The first run finds another stack than the later ones.
    |run: u32| u32::from(run == 0),
    // It holds the address of the lane.
    |run: u32| 0x2000_0100 + 0x40 * (run % 2),
    // It holds a counter.
    |run: u32| run * run,
    // Interrupts write on the stack.
    |run: u32| fastrand::Rng::with_seed(run.into()).u32(..),
];

fn start() -> Critical<Padded> {
    Critical::new(Padded { count: 0, garbage: MaybeUninit::uninit() })
}

#[test]
fn garbage_causes_no_restart_and_no_count() {
    for garbage in GARBAGE {
        RUNS.set(0);
        let mut state: Critical<Padded> = start();
        for _ in 0..2_000 {
            undisturbed(|| bump(&mut state, garbage));
        }
        assert_eq!((state.get().count, state.scrub()), (2_000, false));
    }
}

#[test]
fn an_upset_beside_garbage_is_never_committed() {
    for garbage in GARBAGE {
        for (visit, lane, bit) in
            (0..6).flat_map(|visit: usize| (0..64).map(move |bit: usize| (visit, bit / 32, bit % 32)))
        {
            RUNS.set(0);
            let mut state: Critical<Padded> = start();
            let upset: Upset = Upset::new(Point::BeforeComparison, Target::Lane(lane), bit).on_visit(visit);
            let ((), report): ((), Report) = testing::with_upsets(&[upset], || bump(&mut state, garbage));
            assert_eq!(state.get().count, 1, "{upset:?}");
            assert!(report.placed == 1 || visit > 1);
        }
    }
}

#[test]
fn real_padding_and_unused_payloads() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Phase {
        Rest,
        Ramp(u8, f64),
        Hold(u16),
    }

    #[harden]
    fn next(phases: &mut Critical<[(u8, Phase); 3]>, tick: u16) -> Option<(u8, u64)> {
        phases.rotate_left(1);
        phases[0] = [(1, Phase::Rest), (2, Phase::Ramp(3, f64::from(tick))), (4, Phase::Hold(tick))]
            [usize::from(tick % 3)];
        tick.is_multiple_of(2).then_some((phases[1].0, 9))
    }

    let mut phases: Critical<[(u8, Phase); 3]> = Critical::new([(0, Phase::Rest); 3]);
    for tick in 0..3_000 {
        assert_eq!(undisturbed(|| next(&mut phases, tick)).is_some(), tick % 2 == 0);
    }
    assert_eq!(phases.get(), [(4, Phase::Hold(2_999)), (1, Phase::Rest), (2, Phase::Ramp(3, 2_998.0))]);
}
