//! Other people's controllers and filters, as they are. `examples` has three more.

#![allow(unsafe_code)]

use biquad::{Biquad, Coefficients, DirectForm2Transposed, ToHertz};
use dcmimu::DCMIMU;
use discrete_pid::pid::{PidConfig, PidController};
use discrete_pid::time::Millis;
use dsp_fixedpoint::Q32;
use simple_moving_average::{SMA, SingleSumSMA};
use sitret_runtime::{Critical, harden};

use crate::rig::{litter, undisturbed};

/// A test that a law gives the same bits hardened and plain, on a stack full of garbage.
macro_rules! law {
    ($name:ident, $type:ty, $start:expr, |$state:ident, $x:ident, $tick:ident| $body:block) => {
        #[test]
        fn $name() {
            #[harden]
            fn hardened($state: &mut Critical<$type>, $x: f32, $tick: u64) -> f64 $body
            fn plain($state: &mut $type, $x: f32, $tick: u64) -> f64 $body

            // SAFETY: each of these types holds only numbers.
            let (mut state, mut twin): (Critical<$type>, $type) = (unsafe { Critical::new_unchecked($start) }, $start);
            let mut results: Vec<u64> = Vec::new();
            for tick in 0..200 {
                let x: f32 = (tick as f32 * 0.3).sin();
                litter(tick);
                results.push(undisturbed(|| hardened(&mut state, x, tick)).to_bits());
                assert_eq!(results.last(), Some(&plain(&mut twin, x, tick).to_bits()), "period {tick}");
            }
            results.dedup();
            assert!(results.len() > 100, "the law hardly responds");
        }
    };
}

fn low_pass() -> DirectForm2Transposed<f64> {
    let coefficients: Result<Coefficients<f64>, biquad::Errors> =
        Coefficients::from_params(biquad::Type::LowPass, 1.khz(), 50.hz(), biquad::Q_BUTTERWORTH_F64);
    DirectForm2Transposed::new(coefficients.expect("it is below the Nyquist frequency"))
}

law!(biquad_in_f64_with_private_fields, DirectForm2Transposed<f64>, low_pass(), |filter, x, _tick| {
    filter.run(x.into())
});

law!(dcmimu_without_clone, DCMIMU, DCMIMU::new(), |imu, x, _tick| {
    imu.update((x, 0.1, 0.0), (0.0, x, 9.8), 0.01).0.roll.into()
});

law!(discrete_pid_with_options_and_padding, PidController<Millis, f32>, PidController::new_uninit(PidConfig::default()), |pid, x, tick| {
    pid.compute(x, 0.5, Millis(20 * tick), None).into()
});

law!(moving_average_with_const_generics, SingleSumSMA<f32, f32, 7>, SingleSumSMA::new(), |average, x, _tick| {
    average.add_sample(x);
    average.get_average().into()
});

law!(microfft_on_four_kibibytes, [f32; 1024], [0.0; 1024], |window, x, tick| {
    window[tick as usize] = x;
    let mut scratch: [f32; 1024] = *window;
    microfft::real::rfft_1024(&mut scratch)[49].re.into()
});

law!(fixed_point, Q32<16>, Q32::from_f32(0.0), |level, x, _tick| {
    *level += Q32::<16>::from_f32(0.25) * (Q32::<16>::from_f32(x) - *level);
    level.as_f64()
});
