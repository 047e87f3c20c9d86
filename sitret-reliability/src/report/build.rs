//! The rates of one image.

use std::collections::BTreeMap;
use std::path::Path;

use nalgebra::DMatrix;
use serde::Serialize;
use sitret_inject::results::{
    Campaign, Counts, Estimate, Outcome, Period, Stratum, Subject, Tally, failures,
};

use super::Assumed;
use crate::output::duration;
use crate::{Error, levels, markov};

/// Where nothing was seen, up to this many may be expected, with 95% confidence.
const RULE_OF_THREE: f64 = 3.0;

/// The states of the Markov chain, after the sound one that it starts in.
pub(super) const STATES: [&str; 3] = ["corrupt state", "wrong output", "stopped"];

/// A rate per hour, with its 95% interval.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// `None` if none was observed, which shows only that the rate is below `high`.
    pub estimate: Option<f64>,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// One kind of instruction, or one register.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// Its name.
    pub name: String,
    /// The share of the upsets there that fail, while the firmware works. `None` if none was observed to.
    pub failing: Option<f64>,
}

/// One image.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Build {
    /// Its file's name.
    pub name: String,
    /// Its hash.
    pub sha256: String,
    /// The processor that was emulated.
    pub cpu: String,
    /// Those of one period.
    pub instructions: u64,
    /// The bits that were exposed to upsets.
    pub bits: u64,
    /// How many upsets were drawn, or `None` if all were tried.
    pub samples: Option<u64>,
    /// The share of the period that it works.
    pub duty: f64,
    /// Of any kind, with the critical flip-flops if they are known.
    pub failures: Figure,
    /// Wrong outputs, also those that are put right within the period.
    pub wrong_outputs: Figure,
    /// Restarts, crashes and hangs.
    pub stops: Figure,
    /// Upsets that leave state corrupt without a failure so far. They are not among `failures`.
    pub latent: Figure,
    /// The IEC 61508 level that the upper end of `failures` falls in.
    pub sil: Option<u8>,
    /// The DO-178C level that it falls in.
    pub dal: Option<char>,
    /// By the instruction at which the upset strikes.
    pub groups: Vec<Share>,
    /// By that instruction's addressing mode.
    pub addressing: Vec<Share>,
    /// By the register that it strikes.
    pub registers: Vec<Share>,
    /// Hours, each with the probabilities of a corrupt state, a wrong output and a stop by then.
    pub markov: Vec<(f64, [f64; 3])>,
}

/// The upsets that `pick` counts, in a period that waits for `idle` instructions.
fn count(campaign: &Campaign, idle: u64, pick: &dyn Fn(&Tally) -> u64) -> Estimate {
    let period: Period<'_> = Period { campaign, idle };
    let mut found: Estimate = period.estimate(pick);
    // Trying everything in one period, with one set of inputs, does not show that a rate is zero.
    if !period.has_intervals() {
        let unseen =
            |stratum: &Stratum| -> f64 { if pick(&stratum.tally) == 0 { RULE_OF_THREE } else { 0.0 } };
        found.high += unseen(&campaign.active) + idle as f64 * unseen(&campaign.waiting);
    }
    found
}

/// From one hour to a million. A corrupt state goes on to fail at the same rates as a sound one.
fn curve([latent, wrong, stopped]: [f64; 3]) -> Vec<(f64, [f64; 3])> {
    let mut rates: DMatrix<f64> = DMatrix::zeros(4, 4);
    rates[(0, 1)] = latent;
    for from in 0..2 {
        (rates[(from, 2)], rates[(from, 3)]) = (wrong, stopped);
    }
    let point = |hours: f64| -> (f64, [f64; 3]) {
        let solved: DMatrix<f64> = markov::solve(&rates, hours);
        (hours, [1, 2, 3].map(|state: usize| solved[(0, state)]))
    };
    (0..=48).map(|step: i32| point(10_f64.powf(f64::from(step) / 8.0))).collect()
}

impl Build {
    pub(super) fn new(path: &Path, campaign: &Campaign, assumed: &Assumed) -> Result<Self, Error> {
        let subject: &Subject = &campaign.subject;
        let instruction: f64 = assumed.cycles_per_instruction / assumed.hertz;
        let (slots, instructions): (f64, f64) =
            ((assumed.period_seconds / instruction).round(), subject.instructions as f64);
        if slots < instructions || slots > 1e18 {
            let message: String = format!(
                "`{}` works for {}, which does not go with a period of {}",
                subject.name,
                duration(instructions * instruction),
                duration(assumed.period_seconds)
            );
            return Err(Error::new(path, message, "check the clock and the period"));
        }
        let idle: u64 = (slots - instructions) as u64;
        if idle > 0 && campaign.waiting.tried == 0 {
            return Err(Error::new(
                path,
                "this campaign tried no upsets in idle time",
                "run it again with more samples",
            ));
        }
        // A bit is upset in each of the period's slots with equal probability.
        let figure = |pick: &dyn Fn(&Tally) -> u64, uncovered: f64| -> Figure {
            let Estimate { value, low, high }: Estimate = count(campaign, idle, pick);
            let rate = |upsets: f64| -> f64 { assumed.upsets_per_bit_hour * (upsets / slots + uncovered) };
            Figure { estimate: (value > 0.0).then(|| rate(value)), low: rate(low), high: rate(high) }
        };
        let wrong = |tally: &Tally| -> u64 {
            [Outcome::Glitch, Outcome::Wrong]
                .iter()
                .filter_map(|outcome: &Outcome| tally.outcomes.get(outcome))
                .sum()
        };
        let flip_flops: f64 = assumed.critical_flip_flops.unwrap_or(0) as f64;
        let all: Figure = figure(&|tally: &Tally| failures(&tally.outcomes), flip_flops);
        let [latent, wrong_outputs, stops]: [Figure; 3] = [
            figure(&|tally: &Tally| tally.latent, 0.0),
            figure(&wrong, 0.0),
            figure(&|tally: &Tally| failures(&tally.outcomes) - wrong(tally), 0.0),
        ];

        let (tally, weight, bits): (&Tally, f64, u64) = (
            &campaign.active.tally,
            Period { campaign, idle }.weight(),
            subject.bits.values().fold(0, |sum: u64, bits: &u64| sum.saturating_add(*bits)),
        );
        let shares =
            |sizes: &BTreeMap<String, u64>, found: &BTreeMap<String, Counts>, times: f64| -> Vec<Share> {
                let share = |(name, size): (&String, &u64)| -> Share {
                    let failed: f64 = weight * found.get(name).map_or(0, failures) as f64;
                    Share {
                        name: name.clone(),
                        failing: (failed > 0.0).then(|| (failed / (*size as f64 * times)).min(1.0)),
                    }
                };
                sizes.iter().map(share).collect()
            };
        Ok(Self {
            name: subject.name.clone(),
            sha256: subject.sha256.clone(),
            cpu: subject.cpu.clone(),
            instructions: subject.instructions,
            bits,
            samples: campaign.method.samples,
            duty: instructions / slots,
            failures: all,
            wrong_outputs,
            stops,
            latent,
            sil: levels::sil(all.high),
            dal: levels::dal(all.high),
            groups: shares(&subject.groups, &tally.groups, bits as f64),
            addressing: shares(&subject.addressing, &tally.addressing, bits as f64),
            registers: shares(&subject.registers, &tally.registers, instructions),
            markov: curve([
                latent.high,
                wrong_outputs.high,
                stops.high + flip_flops * assumed.upsets_per_bit_hour,
            ]),
        })
    }
}
