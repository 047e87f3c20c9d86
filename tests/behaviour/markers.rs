//! What `input!`, `output!` and `check!` may hold.

use sitret_runtime::{Critical, harden};

use crate::rig::{Broken, Rig, same_as_plain, undisturbed};

same_as_plain!(inputs_are_read_once_and_in_order, |s, rig, v| -> i32 {
    let first: i32 = input!(rig.read());
    s[0] = first - input!(rig.read()) * input!(rig.read() + first + v);
    s[0]
});

same_as_plain!(a_failed_input_returns_before_the_next_is_read, |s, rig, v| -> Result<i32, Broken> {
    let scale: i32 = s[1] + v;
    let first: i32 = input!(rig.try_read()?);
    let second: i32 = input!(rig.try_read())?;
    s[0] = first + second * scale;
    Ok(s[0])
});

same_as_plain!(outputs_under_if_and_match, |s, rig, v| -> () {
    s[0] += v;
    match s[0] % 3 {
        0 => output!(rig.set("zero")),
        1 if v > 4 => output!(rig.set(v)),
        _ => {}
    }
    if v % 2 == 0 { output!(rig.set(s[0])) } else { output!(rig.set(-s[0])) }
});

same_as_plain!(a_failed_output_skips_the_later_ones, |s, rig, v| -> Result<i32, Broken> {
    s[0] += 1;
    output!(rig.try_set(v)?);
    let _ = output!(rig.try_set(v + 1));
    output!(rig.try_set(s[0]))?;
    output!(rig.set("last"));
    Ok(v)
});

same_as_plain!(outputs_see_values_as_they_were, |s, rig, v| -> () {
    let mut frame: [i32; 3] = [v, s[0], 9];
    output!(rig.set(&frame[..v.rem_euclid(3) as usize]));
    output!(rig.set(frame.as_slice()));
    frame[0] += 1;
    s[0] += 1;
    output!(Rig::set(rig, frame));
    output!(rig.log.push(format!("{v} {}", s[0])));
    output!(rig.readings.iter_mut().for_each(|reading: &mut i32| *reading = frame[0] + v));
    output!(rig.readings[0] = s[0] * 2);
    s[0] += 1;
});

same_as_plain!(cfg_removes_markers, |s, rig, v| -> () {
    #[cfg(false)]
    let reading: i32 = input!(rig.read());
    #[cfg(true)]
    let reading: i32 = input!(rig.read()) + v;
    #[cfg(false)]
    output!(rig.set("never"));
    #[cfg(false)]
    for turn in 0..2 {
        output!(rig.set(turn));
    }
    #[cfg(true)]
    output!(rig.set(reading));
    s[0] = reading;
    check!(s[0] == reading);
});

#[test]
fn devices_may_be_owned_shared_or_dynamic() {
    #[harden]
    fn relay(mut source: Rig, flag: &std::cell::Cell<i32>, sink: &mut dyn FnMut(i32)) {
        let reading: i32 = input!(source.read());
        output!(flag.set(reading + 1));
        output!(sink(reading));
    }

    let (flag, mut seen): (std::cell::Cell<i32>, Vec<i32>) = Default::default();
    undisturbed(|| relay(Rig::reading(&[5]), &flag, &mut |value: i32| seen.push(value)));
    assert_eq!((flag.get(), seen), (6, vec![5]));
}

#[harden(attempts = 2, fallback = unsettled)]
fn settle(last: &mut Critical<i32>, rig: &mut Rig) -> Result<i32, Broken> {
    *last = input!(rig.try_read()?, within = 2);
    Ok(*last)
}

fn unsettled(last: &mut Critical<i32>, _: &mut Rig) -> Result<i32, Broken> {
    Ok(last.get())
}

#[test]
#[cfg(not(sitret_off))]
fn within_reads_until_two_in_a_row_are_close() {
    let mut last: Critical<i32> = Critical::new(0);
    let mut rig: Rig = Rig::reading(&[10, 50, 12, 10, 99]);
    assert_eq!(undisturbed(|| settle(&mut last, &mut rig)), Ok(10));
    assert_eq!(rig.readings, [99]);
    assert_eq!(settle(&mut last, &mut Rig::reading(&[1, -4])), Err(Broken(-4)));

    let mut restless: Rig = Rig::reading(&[0, 9].repeat(20));
    assert_eq!(settle(&mut last, &mut restless), Ok(10));
    assert_eq!(restless.log.len(), 16, "eight readings in each of two attempts");
}

#[test]
#[cfg(sitret_off)]
fn the_plain_build_reads_once_and_stores_once() {
    assert_eq!(settle(&mut Critical::new(0), &mut Rig::reading(&[10])), Ok(10));
    assert_eq!(size_of::<Critical<u8>>(), 1);
}
