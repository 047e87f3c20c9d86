//! Functions as people write them.

use std::ops::{Add, Mul};

use sitret_runtime::{Critical, harden};

use crate::rig::{Rig, undisturbed};

#[test]
fn generics_and_where_clauses() {
    #[harden]
    fn fir<'a, T, const N: usize>(
        delay: &mut Critical<[T; N]>,
        taps: &'a [T; N],
        sample: impl Into<T> + Copy,
    ) -> (T, &'a T)
    where
        T: Copy + Default + Add<Output = T> + Mul<Output = T>,
    {
        delay.rotate_right(1);
        delay[0] = sample.into();
        let mut sum: T = T::default();
        for (delayed, tap) in delay.iter().zip(taps) {
            sum = sum + *delayed * *tap;
        }
        (sum, &taps[0])
    }

    let mut delay: Critical<[i64; 3]> = Critical::new([1, 2, 3]);
    assert_eq!(undisturbed(|| fir(&mut delay, &[100, 10, 1], 5_u8)), (512, &100));
}

#[test]
fn functions_as_parameters_and_results() {
    #[harden]
    fn compose<G>(x: i32, f: impl Fn(i32) -> i32, g: G, h: &dyn Fn(i32) -> i32) -> impl Fn() -> i32
    where
        G: Fn(i32) -> i32,
    {
        let y: i32 = [x].map(g).into_iter().map(|y: i32| h(f(y))).sum();
        move || y
    }

    let table: Vec<i32> = vec![5, 6, 7];
    assert_eq!(compose(1, move |index: i32| table[index as usize], |x: i32| x + 1, &|x: i32| -x)(), -7);
}

#[test]
fn patterns_as_parameters() {
    #[derive(Clone)]
    struct Gains {
        p: i32,
        i: i32,
    }

    #[harden]
    fn step(
        (sum, rig): (&mut Critical<i32>, &mut Rig),
        &Gains { p, .. }: &Gains,
        Gains { i, .. }: &mut Gains,
        [mut a, b]: [i32; 2],
        _: u8,
    ) {
        a += b;
        *i += 1;
        *sum += p * a + *i;
        output!(rig.set(*sum));
    }

    let (mut sum, mut rig, mut gains): (Critical<i32>, Rig, Gains) =
        (Critical::new(1), Rig::default(), Gains { p: 0, i: 4 });
    undisturbed(|| step((&mut sum, &mut rig), &Gains { p: 10, i: 0 }, &mut gains, [2, 3], 0));
    assert_eq!((sum.get(), gains.i, rig.log), (56, 5, vec!["set 56".to_owned()]));
}

#[test]
fn methods_and_trait_methods() {
    trait Filter: Clone {
        fn update(&mut self, x: i32) -> i32;

        #[harden]
        fn settle(&mut self, x: i32) -> i32 {
            self.update(x);
            self.update(x)
        }
    }

    #[derive(Clone, Copy)]
    struct Sum<const GAIN: i32>(i32);

    impl<const GAIN: i32> Filter for Sum<GAIN> {
        #[harden]
        fn update(&mut self, x: i32) -> i32 {
            self.0 += Self::scaled(x);
            self.0
        }
    }

    impl<const GAIN: i32> Sum<GAIN> {
        #[harden]
        fn scaled(x: i32) -> i32 {
            GAIN * x
        }

        #[harden]
        fn doubled(mut self) -> Self {
            self.0 *= 2;
            self
        }

        #[harden]
        fn is_positive(&self) -> bool {
            self.0 > 0
        }
    }

    let mut sum: Sum<3> = Sum(1);
    assert_eq!(undisturbed(|| (sum.settle(2), sum.doubled().0, sum.is_positive())), (13, 26, true));
}

#[harden(capacity(window = 6))]
fn smooth(window: &mut [i16], weights: &[i16], shown: &mut [i16]) {
    window.rotate_left(1);
    #[bound(6)]
    for (index, (sample, weight)) in window.iter_mut().zip(weights).enumerate() {
        *sample += weight;
        output!(shown[index] = *sample);
    }
}

#[test]
fn slices_as_state_values_and_devices() {
    let (mut window, mut shown): ([i16; 5], [i16; 3]) = ([9, 1, 2, 3, 9], [0; 3]);
    undisturbed(|| smooth(&mut window[1..4], &[10, 20], &mut shown));
    assert_eq!((window, shown), ([9, 12, 23, 1, 9], [12, 23, 0]));
}

#[test]
#[cfg(not(sitret_off))]
fn a_slice_survives_every_upset() {
    crate::upsets::survives_every_upset(|| {
        let (mut window, mut shown): ([i16; 4], [i16; 3]) = ([1, 2, 3, 9], [0; 3]);
        smooth(&mut window[..3], &[10, 20], &mut shown);
        (window, shown)
    });
}

#[test]
#[cfg(not(sitret_off))]
#[should_panic(expected = "longer than its `capacity`")]
fn a_slice_past_its_capacity_is_not_cut_short() {
    smooth(&mut [0; 7], &[], &mut []);
}

#[test]
fn conditions_and_attributes() {
    /// Documented.
    #[harden]
    #[must_use]
    #[inline(never)]
    #[cfg_attr(true, allow(clippy::single_match))]
    fn blink(
        mode: u8,
        #[cfg(true)] rig: &mut Rig,
        #[cfg(false)] led: &mut Led,
        #[allow(unused_variables)] spare: u8,
    ) -> u8 {
        match mode {
            #[cfg(false)]
            0 => output!(led.on()),
            #[cfg(true)]
            0 => output!(rig.set(mode)),
            _ => {}
        }
        mode + 1
    }

    let mut rig: Rig = Rig::default();
    assert_eq!((blink(0, &mut rig, 9), rig.log), (1, vec!["set 0".to_owned()]));
}

#[test]
fn macros_in_the_body() {
    #[harden]
    fn limit(level: &mut Critical<i32>, mode: Option<u8>, log: &mut String) {
        use std::fmt::Write;
        macro_rules! raise {
            ($by:expr) => {
                *level += $by
            };
        }
        raise!(2);
        debug_assert!(*level < 100, "{level} is too high");
        if matches!(mode, Some(step @ 1..) if step < 9) && !cfg!(false) {
            raise!(10);
        }
        let _ = output!(write!(log, "{level:>3} {}", stringify!(done)));
    }

    let mut log: String = String::new();
    undisturbed(|| limit(&mut Critical::new(1), Some(3), &mut log));
    assert_eq!(log, " 13 done");
}

#[test]
fn a_block_calls_blocks() {
    #[harden]
    fn integrate(sum: &mut i32, x: i32) -> i32 {
        *sum += x;
        *sum
    }

    #[harden]
    fn count(calls: &mut Critical<u8>) {
        *calls += 1;
    }

    #[harden]
    fn sense(rig: &mut Rig) -> i32 {
        input!(rig.read()) * 2
    }

    #[harden]
    fn drive(rig: &mut Rig, level: i32) {
        output!(rig.set(level.min(20)));
    }

    #[harden]
    fn outer(state: &mut Critical<(i32, Critical<u8>)>, rig: &mut Rig) {
        let level: i32 = integrate(&mut state.0, input!(sense(rig)));
        count(&mut state.1);
        output!(drive(rig, level));
    }

    let (mut state, mut rig): (Critical<(i32, Critical<u8>)>, Rig) =
        (Critical::new((9, Critical::new(0))), Rig::reading(&[6]));
    undisturbed(|| outer(&mut state, &mut rig));
    assert_eq!((state.get().0, state.get().1.get()), (21, 1));
    assert_eq!(rig.log, ["read", "set 20"]);
}
