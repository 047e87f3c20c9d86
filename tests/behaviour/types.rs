//! State of every kind, with garbage on the stack.

#![allow(unsafe_code)]

use std::sync::Mutex;

use sitret_runtime::{Critical, LazyCritical, harden};

use crate::rig::{Rig, litter, undisturbed};

#[test]
fn pointers_enums_and_no_traits() {
    static TABLES: [[i32; 2]; 2] = [[1, 2], [30, 40]];

    enum Mode {
        Idle,
        Ramp { steps: u8, slope: f64 },
    }

    struct Schedule {
        shape: fn(i32) -> i32,
        table: &'static [i32],
        name: Option<&'static str>,
        mode: Mode,
    }

    #[harden]
    fn advance(schedule: &mut Critical<Schedule>, tick: usize) -> (i32, Option<&'static str>) {
        let slope: f64 = match schedule.mode {
            Mode::Idle => 0.0,
            Mode::Ramp { steps, slope } => f64::from(steps) * slope,
        };
        let result: (i32, Option<&str>) = ((schedule.shape)(schedule.table[1]) + slope as i32, schedule.name);
        *schedule = match tick % 2 {
            0 => Schedule {
                shape: i32::wrapping_neg,
                table: &TABLES[1],
                name: Some("ramp"),
                mode: Mode::Ramp { steps: 2, slope: 3.5 },
            },
            _ => idle(),
        };
        result
    }

    fn idle() -> Schedule {
        Schedule { shape: i32::abs, table: &TABLES[0], name: None, mode: Mode::Idle }
    }

    // SAFETY: it holds numbers and pointers to what never changes.
    let mut schedule: Critical<Schedule> = unsafe { Critical::new_unchecked(idle()) };
    for tick in 0..500 {
        litter(tick as u64);
        assert_eq!(undisturbed(|| advance(&mut schedule, tick)), [(2, None), (-33, Some("ramp"))][tick % 2]);
    }
}

#[test]
fn heapless_collections_as_critical_state() {
    #[derive(Default)]
    struct Log {
        recent: heapless::Deque<i16, 5>,
        peaks: heapless::Vec<f64, 512>,
        history: heapless::HistoryBuf<u8, 3>,
        counts: heapless::LinearMap<bool, u32, 2>,
    }

    #[harden]
    fn note(log: &mut Critical<Log>, sample: i16) -> i16 {
        if log.recent.is_full() {
            log.recent.pop_front();
            // Four kibibytes of whatever the stack holds.
            log.peaks = heapless::Vec::new();
        }
        check!(log.recent.push_back(sample).is_ok() && log.peaks.push(sample.into()).is_ok());
        log.history.write(sample as u8);
        let seen: u32 = log.counts.get(&(sample % 2 == 0)).map_or(0, |seen: &u32| *seen);
        check!(log.counts.insert(sample % 2 == 0, seen + 1).is_ok());
        log.recent.iter().sum()
    }

    // SAFETY: the collections hold only numbers, in their own bytes.
    let mut log: Critical<Log> = unsafe { Critical::new_unchecked(Log::default()) };
    for sample in 0..100 {
        litter(sample as u64);
        assert_eq!(undisturbed(|| note(&mut log, sample)), ((sample - 4).max(0)..=sample).sum());
    }
    let Log { peaks, history, counts, .. } = log.get();
    assert_eq!((&peaks[..], history.recent(), counts[&true]), (&[99.0][..], Some(&99), 50));
}

#[test]
fn plain_data_may_stand_anywhere() {
    type Frame = heapless::Vec<i32, 4>;
    struct Framer(Frame);
    struct Command(i32);

    impl Framer {
        // SAFETY: frames and commands hold only numbers.
        #[harden(unsafe(plain_data))]
        fn exchange(&mut self, command: Command, rig: &mut Rig) -> Frame {
            let mut frame: Frame = self.0.clone();
            check!(frame.push(command.0).is_ok());
            output!(rig.set(&frame));
            self.0 = input!(Frame::from_iter([rig.read()]));
            frame
        }
    }

    let (mut framer, mut rig): (Framer, Rig) = (Framer(Frame::new()), Rig::reading(&[7, 8]));
    litter(1);
    assert_eq!(undisturbed(|| framer.exchange(Command(1), &mut rig)), [1]);
    assert_eq!(undisturbed(|| framer.exchange(Command(2), &mut rig)), [7, 2]);
    assert_eq!(rig.log, ["set [1]", "read", "set [7, 2]", "read"]);
}

#[test]
fn state_in_a_static() {
    static COUNT: Mutex<LazyCritical<(u8, u64)>> = Mutex::new(LazyCritical::new(|| (1, 40)));

    #[harden]
    fn bump(count: &mut Critical<(u8, u64)>) {
        count.1 += u64::from(count.0);
    }

    std::thread::scope(|scope: &std::thread::Scope<'_, '_>| {
        for _ in 0..2 {
            scope.spawn(|| bump(&mut COUNT.lock().expect("nothing panics")));
        }
    });
    assert_eq!(COUNT.lock().expect("nothing panics").get(), (1, 42));
}
