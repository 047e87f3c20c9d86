//! Exits, labels and loops keep their meaning.

use sitret_runtime::{Critical, harden};

use crate::rig::{Broken, Rig, same_as_plain, undisturbed};

same_as_plain!(early_return_commits_what_came_before, |s, rig, v| -> i32 {
    s[0] += 1;
    output!(rig.set(s[0]));
    if v < 2 {
        return -v;
    }
    s[1] += v;
    output!(rig.set(s[1]));
    s[1]
});

same_as_plain!(question_mark_converts_its_error, |s, rig, v| -> Result<u8, i64> {
    s[0] += 1;
    let small: u8 = u8::try_from(v).map_err(|_: std::num::TryFromIntError| v)?;
    output!(rig.set(small));
    Ok(small)
});

same_as_plain!(question_mark_on_option_and_inside_a_macro, |s, rig, v| -> Option<i32> {
    let index: usize = usize::try_from(v).ok()?;
    assert_ne!(*s.get(index)?, i32::MIN, "index {index} of {v}");
    s[index] += 2;
    output!(rig.set(*s.get(index + 1)?));
    Some(s[index])
});

same_as_plain!(let_else, |s, rig, v| -> () {
    let Ok(step) = u8::try_from(v) else {
        output!(rig.set("negative"));
        return;
    };
    s[2] += i32::from(step);
});

same_as_plain!(labels_break_and_continue, |s, rig, v| -> i32 {
    let found: i32 = 'search: {
        'rows: for row in 0..4 {
            for column in 1..=3 {
                if row * column == v {
                    break 'search row;
                }
                if column > row {
                    continue 'rows;
                }
                output!(rig.set((row, column)));
                if row + column == v {
                    break 'rows;
                }
                s[row as usize] += column;
            }
            output!(rig.set(row));
        }
        -1
    };
    output!(rig.set(found));
    found
});

same_as_plain!(arrays_need_no_bound, |s, rig, v| -> i32 {
    let mut sum: i32 = 0;
    for (index, value) in s.iter_mut().enumerate().rev() {
        *value = (*value + v) % 100;
        output!(rig.set((index, *value)));
    }
    for (weight, value) in (1..).zip(&*s) {
        sum += weight * value;
    }
    for index in 1..s.len() - 1 {
        sum += s[index - 1] - s[index + 1];
    }
    for byte in v.to_le_bytes() {
        output!(rig.set(byte));
    }
    for step in [1, v] {
        sum += step;
    }
    for value in &s[1..] {
        sum ^= value;
    }
    for value in (v..).take(3) {
        sum += value;
    }
    sum
});

same_as_plain!(closures_keep_their_own_exits_and_loops, |s, rig, v| -> [i32; 2] {
    const SCALE: i32 = 3;
    let halve = |value: i32| -> Option<i32> {
        if value % 2 != 0 {
            return None;
        }
        Some(value.checked_div(2)? * SCALE)
    };
    s[0] = halve(v).unwrap_or(s[0]);
    output!(rig.set(SCALE));
    std::array::from_fn(|row: usize| {
        let mut sum: i32 = 0;
        for column in 0..2 {
            sum += s[2 * row + column];
        }
        sum
    })
});

same_as_plain!(a_shadowed_device_is_a_local, |s, rig, v| -> i32 {
    output!(rig.set(v));
    let rig: i32 = v + s[0];
    match rig.checked_sub(3) {
        Some(s) if s > 2 => s,
        _ => rig,
    }
});

#[test]
fn bounded_while_and_loop_run_as_written() {
    const MOST: u8 = 8;

    #[harden]
    fn digits(mut number: u32, rig: &mut Rig) -> Result<u32, Broken> {
        #[bound(MOST)]
        while number >= 10 {
            output!(rig.set(number % 10));
            number /= 10;
        }
        let mut root: u32 = 0;
        #[bound(5)]
        'search: loop {
            if root * root >= number {
                break 'search Ok(root);
            }
            root += 1;
        }
    }

    let mut rig: Rig = Rig::default();
    assert_eq!(undisturbed(|| digits(9_042, &mut rig)), Ok(3));
    assert_eq!(rig.log, ["set 2", "set 4", "set 0"]);
}

#[test]
fn generics_methods_and_plain_state() {
    #[derive(Clone)]
    struct Window<const N: usize> {
        samples: [u8; N],
    }

    impl<const N: usize> Window<N> {
        #[harden]
        fn push<T: Into<u8> + Copy>(
            &mut self,
            (sample, gain): (T, u8),
            offset: &Critical<u8>,
            rig: &mut Rig,
        ) -> impl Into<u32> + use<N, T> {
            self.samples.rotate_left(1);
            self.samples[N - 1] = sample.into() * gain + offset;
            for index in 0..N {
                output!(rig.set(self.samples[index]));
            }
            self.samples[0]
        }
    }

    let (mut window, mut rig): (Window<3>, Rig) = (Window { samples: [1, 2, 3] }, Rig::default());
    let oldest: u32 = undisturbed(|| window.push((true, 5), &Critical::new(4), &mut rig)).into();
    assert_eq!((oldest, window.samples), (2, [2, 3, 9]));
    assert_eq!(rig.log, ["set 2", "set 3", "set 9"]);
}
