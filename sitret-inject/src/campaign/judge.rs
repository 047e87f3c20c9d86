//! Compares a run's outputs with the fault-free run's.

use crate::machine::board::Board;
use crate::machine::bus::Write;
use crate::results::Outcome;
use crate::settings::Output;

fn of(writes: &[Write], period: u32, output: usize) -> impl Iterator<Item = &Write> + Clone {
    let start: usize = writes.partition_point(|write: &Write| write.period < period);
    writes[start..]
        .iter()
        .take_while(move |write: &&Write| write.period == period)
        .filter(move |write: &&Write| write.output == output)
}

/// `Ok`, `Glitch` or `Wrong`, for a period that has ended.
pub fn period(board: &Board, golden: &[Write], made: &[Write], period: u32) -> Outcome {
    let judge = |(index, (_, output)): (usize, &(_, Output))| -> Outcome {
        let same = |first: &Write, second: &Write| -> bool {
            let distance =
                || -> f64 { (output.number.decode(first.bits) - output.number.decode(second.bits)).abs() };
            first.shape == second.shape
                && (first.bits == second.bits || (output.tolerance > 0.0 && distance() <= output.tolerance))
        };
        let (expected, made) = (of(golden, period, index), of(made, period, index));
        let ends_right: bool = match (expected.clone().last(), made.clone().last()) {
            (Some(expected), Some(made)) => same(expected, made),
            (expected, made) => expected == made,
        };
        let mut rest = made.clone();
        let none_missing: bool =
            expected.clone().all(|expected: &Write| rest.any(|made: &Write| same(expected, made)));
        let extra: bool = made.clone().count() > expected.clone().count();
        let mut made = made;
        if !ends_right || !none_missing || (output.once && extra) {
            Outcome::Wrong
        } else if !extra
            || made.all(|made: &Write| expected.clone().any(|expected: &Write| same(expected, made)))
        {
            // Repeating an idempotent output does no harm.
            Outcome::Ok
        } else {
            Outcome::Glitch
        }
    };
    board.outputs.iter().enumerate().map(judge).max().unwrap_or(Outcome::Ok)
}

/// Whether an irreversible output was made before it was ever asked for, and more often than asked.
pub fn firings(board: &Board, golden: &[Write], made: &[Write]) -> (bool, bool) {
    let (mut unasked, mut doubled): (bool, bool) = (false, false);
    for (index, write) in
        made.iter().enumerate().filter(|(_, write): &(usize, &Write)| board.outputs[write.output].1.once)
    {
        let so_far = |writes: &[Write]| -> usize {
            writes
                .iter()
                .filter(|other: &&Write| other.output == write.output && other.period <= write.period)
                .count()
        };
        let asked: usize = so_far(golden);
        if so_far(&made[..=index]) > asked {
            *(if asked == 0 { &mut unasked } else { &mut doubled }) = true;
        }
    }
    (unasked, doubled)
}
