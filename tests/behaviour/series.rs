//! Functions that read, act and read again.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sitret_runtime::{Critical, harden};

use crate::rig::{Broken, Rig, same_as_plain, undisturbed};

same_as_plain!(order_and_variables_are_kept, |s, rig, v| -> Result<i32, Broken> {
    let first: i32 = input!(rig.read());
    let (mut sum, flag): (i64, bool) = (i64::from(first + v), first > 5);
    let halve = |x: i64| -> i32 { (x / 2) as i32 };
    s[0] += 1;
    output!(rig.set(sum));
    let second: i32 = input!(rig.try_read()?);
    sum += i64::from(second);
    if flag && second == 3 {
        return Ok(-1);
    }
    s[1] = halve(sum);
    output!(rig.try_set(s[1])?);
    Ok(input!(rig.read()) + first)
});

same_as_plain!(an_input_may_use_what_was_computed, |s, rig, v| -> i32 {
    s[0] = (s[0] + v) % 9;
    let wanted: bool = s[0] > 2;
    let reading: Option<i32> = input!(if wanted { Some(rig.read() + s[0]) } else { None });
    let channel: i32 = 4;
    reading.unwrap_or(0) + input!(rig.read() * channel)
});

same_as_plain!(a_variable_that_cfg_removes_is_not_missed, |s, rig, v| -> () {
    #[cfg(false)]
    let trace: i32 = v;
    output!(rig.set(v));
    s[0] = input!(rig.read());
    #[cfg(false)]
    output!(rig.set(trace));
});

same_as_plain!(a_variable_may_get_its_first_value_in_a_later_block, |s, rig, v| -> i32 {
    let (early, shown): (i32, i32);
    let late;
    (early, shown) = (v + 1, s[0]);
    output!(rig.set(shown));
    (late, s[0]) = (input!(rig.read()), early);
    late
});

#[test]
fn an_assertion_keeps_a_later_input_from_being_read() {
    #[harden]
    fn sample(rig: &mut Rig, powered: bool) -> i32 {
        assert!(powered);
        input!(rig.read())
    }

    let mut rig: Rig = Rig::reading(&[4, 5]);
    assert!(catch_unwind(AssertUnwindSafe(|| sample(&mut rig, false))).is_err());
    assert_eq!(sample(&mut rig, true), 4);
}

#[test]
#[cfg(not(sitret_off))]
fn a_check_keeps_a_wrong_value_from_a_later_input() {
    #[harden(fallback = out_of_range)]
    fn sample(rig: &mut Rig, channel: usize) -> i32 {
        check!(channel < 2);
        input!(rig.readings[channel] + rig.read())
    }

    fn out_of_range(_: &mut Rig, _: usize) -> i32 {
        -1
    }

    let mut rig: Rig = Rig::reading(&[4, 5]);
    assert_eq!([2, 1].map(|channel: usize| sample(&mut rig, channel)), [-1, 9]);
}

#[harden(fallback = give_up)]
fn verify(writes: &mut Critical<u32>, rig: &mut Rig, level: i32) -> (i32, f64) {
    let offset: f64 = f64::from(input!(rig.read())) / 2.0;
    *writes += 1;
    output_once!(rig.set(level));
    let echo: i32 = input!(rig.read());
    check!(echo >= 0);
    *writes += 10;
    output!(rig.set(offset));
    (echo + input!(rig.read()), offset)
}

fn give_up(_: &mut Critical<u32>, _: &mut Rig, _: i32) -> (i32, f64) {
    (0, 0.0)
}

fn period(readings: &[i32]) -> ((i32, f64), u32, Vec<String>) {
    let (mut writes, mut rig): (Critical<u32>, Rig) = (Critical::new(0), Rig::reading(readings));
    let result: (i32, f64) = verify(&mut writes, &mut rig, 7);
    // Recovery may repeat a reading or an `output!`.
    rig.log.dedup_by(|next: &mut String, last: &mut String| next == last && next != "set 7");
    (result, writes.get(), rig.log)
}

#[test]
fn each_block_commits_and_acts_before_the_next_reads() {
    let (result, writes, log): ((i32, f64), u32, Vec<String>) = undisturbed(|| period(&[3, 4, 5]));
    assert_eq!((result, writes), ((9, 1.5), 11));
    assert_eq!(log, ["read", "set 7", "read", "set 1.5", "read"]);
}

#[test]
#[cfg(not(sitret_off))]
fn the_fallback_finds_what_earlier_blocks_have_done() {
    assert_eq!(period(&[3, -1]), ((0, 0.0), 1, ["read", "set 7", "read"].map(String::from).to_vec()));
}

#[test]
#[cfg(not(sitret_off))]
fn what_is_passed_on_survives_every_upset() {
    crate::upsets::survives_every_upset(|| period(&[3; 9]));
}
