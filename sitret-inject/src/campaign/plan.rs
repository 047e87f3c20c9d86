//! Which upsets are run, in jobs that are the same on any number of threads and shards.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::Setup;
use super::ledger::{Ledger, Part};
use super::space::{self, Class};
use super::trial::{Bench, Flip, Verdict};
use crate::machine::{Machine, Place};
use crate::results::Model;

const DRAWS_PER_JOB: usize = 250;

/// The waiting instant gets one sample for so many of the period's.
const WAITING_SHARE: u64 = 4;

/// The most draws for each run that is asked for, where hardly any bit is live.
const MOST_DRAWS: u64 = 10_000;

/// A sampled experiment, which its seed expands into flips.
#[derive(Clone, Copy)]
struct Draw {
    step: u64,
    seed: u64,
    part: Part,
}

enum Work {
    /// Every step. With pruning, only these classes; else every place.
    Exhaustive(Option<Vec<Class>>),
    Sampled(Vec<Draw>),
}

pub struct Plan {
    work: Work,
    /// What needs no run, by part and McKay's class. The first job enters it.
    unseen: BTreeMap<(Part, &'static str), u64>,
    /// The size of the period's and of the waiting instant's space, and how much of each is tried.
    pub population: [u64; 2],
    pub tried: [u64; 2],
    /// The steps or the draws of a job.
    job_size: usize,
    pub jobs: usize,
}

impl Plan {
    pub fn new(setup: &Setup<'_>) -> Self {
        let width: u64 = match setup.method.model {
            Model::Single => setup.space.bits(),
            Model::Word => (setup.space.registers.len() + setup.space.words.len()) as u64,
            Model::Burst { .. } | Model::Spike { .. } => 1,
        };
        let population: [u64; 2] = if matches!(setup.method.model, Model::Burst { .. }) {
            [1, 0]
        } else {
            [setup.steps() * width, width]
        };
        match setup.method.samples {
            None => Self::exhaustive(setup, population),
            Some(samples) => Self::sampled(setup, population, samples),
        }
    }

    fn exhaustive(setup: &Setup<'_>, population: [u64; 2]) -> Self {
        let Setup { space, golden, .. }: &Setup<'_> = setup;
        let classes: Option<Vec<Class>> = setup.method.pruned.then(|| space.live_classes(golden));
        let mut unseen: BTreeMap<(Part, &'static str), u64> = BTreeMap::new();
        if let Some(classes) = &classes {
            let width = |place: Place| -> u64 { space.mask(place).count_ones().into() };
            for place in space.places() {
                *unseen.entry((Part::Active, space.class_of(place))).or_default() +=
                    width(place) * setup.steps();
                *unseen.entry((Part::Waiting, space.class_of(place))).or_default() += width(place);
            }
            for &Class { place, first, last } in classes {
                *unseen.entry((Part::Active, space.class_of(place))).or_default() -=
                    width(place) * u64::from(last - first + 1);
                if u64::from(last) + 1 == setup.steps() {
                    *unseen.entry((Part::Waiting, space.class_of(place))).or_default() -= width(place);
                }
            }
        }
        let job_size: usize = golden.steps.len().div_ceil(1000);
        Self {
            work: Work::Exhaustive(classes),
            unseen,
            population,
            tried: population,
            job_size,
            jobs: golden.steps.len().div_ceil(job_size),
        }
    }

    /// Draws until `samples` upsets are found that something reads. The others are tried too, for free.
    fn sampled(setup: &Setup<'_>, population: [u64; 2], samples: u64) -> Self {
        let mut random: Rng = Rng::with_seed(setup.method.seed);
        let mut draws: Vec<Draw> = Vec::new();
        let mut unseen: BTreeMap<(Part, &'static str), u64> = BTreeMap::new();
        let mut tried: [u64; 2] = [0; 2];
        for (part, wanted) in [(Part::Active, samples), (Part::Waiting, samples.div_ceil(WAITING_SHARE))] {
            let mut live: u64 = 0;
            while population[part as usize] > 0
                && live < wanted
                && tried[part as usize] < wanted.saturating_mul(MOST_DRAWS)
            {
                let step: u64 =
                    if part == Part::Waiting { setup.steps() - 1 } else { random.u64(..setup.steps()) };
                let draw: Draw = Draw { step, seed: random.u64(..), part };
                let dead: Option<Flip> =
                    draw.single(setup).filter(|flip: &Flip| setup.reader(*flip).is_none());
                tried[part as usize] += 1;
                live += u64::from(dead.is_none());
                match dead {
                    Some(flip) if setup.method.pruned => {
                        *unseen.entry((part, setup.space.class_of(flip.place))).or_default() += 1
                    }
                    _ => draws.push(draw),
                }
            }
        }
        draws.sort_by_key(|draw: &Draw| draw.step);
        let jobs: usize = draws.len().div_ceil(DRAWS_PER_JOB).max(1);
        Self { work: Work::Sampled(draws), unseen, population, tried, job_size: DRAWS_PER_JOB, jobs }
    }

    pub fn run(&self, job: usize, setup: &Setup<'_>, bench: &mut Bench<'_>, ledger: &mut Ledger<'_>) {
        if job == 0 {
            for (&(part, class), &weight) in self.unseen.iter().filter(|entry: &(_, &u64)| *entry.1 > 0) {
                ledger.count(part, Some(class), Verdict::UNSEEN, weight);
            }
        }
        let range: std::ops::Range<usize> = job * self.job_size..(job + 1) * self.job_size;
        match &self.work {
            Work::Exhaustive(Some(classes)) => {
                let index = |step: usize| -> usize {
                    classes.partition_point(|class: &Class| (class.last as usize) < step)
                };
                classes[index(range.start)..index(range.end)]
                    .iter()
                    .for_each(|class: &Class| run_class(*class, setup, bench, ledger));
            }
            Work::Exhaustive(None) => {
                for step in range.start as u32..range.end.min(setup.golden.steps.len()) as u32 {
                    setup.space.places().for_each(|place: Place| {
                        run_class(Class { place, first: step, last: step }, setup, bench, ledger)
                    });
                }
            }
            Work::Sampled(draws) => draws
                .iter()
                .take(range.end)
                .skip(range.start)
                .for_each(|draw: &Draw| draw.run(setup, bench, ledger)),
        }
    }
}

fn run_class(class: Class, setup: &Setup<'_>, bench: &mut Bench<'_>, ledger: &mut Ledger<'_>) {
    for mask in space::bits(setup.space.mask(class.place)) {
        let flip: Flip = Flip { step: class.last.into(), place: class.place, mask };
        let verdict: Verdict = bench.run([flip].into_iter(), Machine::run);
        ledger.ran(Part::Active);
        ledger.enter(Part::Active, class.first.into(), flip, verdict);
        if flip.step + 1 == setup.steps() {
            ledger.enter(Part::Waiting, flip.step, flip, verdict);
        }
    }
}

impl Draw {
    /// Its flip, in the models that have just one.
    fn single(self, setup: &Setup<'_>) -> Option<Flip> {
        let (space, mut random): (&space::Space, Rng) = (&setup.space, Rng::with_seed(self.seed));
        match setup.method.model {
            Model::Single => Some(space.bit(self.step, random.u64(..space.bits()))),
            Model::Word => {
                let index: usize = random.u64(..(space.registers.len() + space.words.len()) as u64) as usize;
                let (place, all): (Place, u32) = match index.checked_sub(space.registers.len()) {
                    None => (Place::Register(index), space.registers[index].mask),
                    Some(word) => (Place::Memory(space.words[word]), u32::MAX),
                };
                let mask: u32 =
                    std::iter::repeat_with(|| random.u32(..) & all).find(|mask: &u32| *mask != 0)?;
                Some(Flip { step: self.step, place, mask })
            }
            Model::Burst { .. } | Model::Spike { .. } => None,
        }
    }

    fn run(self, setup: &Setup<'_>, bench: &mut Bench<'_>, ledger: &mut Ledger<'_>) {
        let (space, mut random): (&space::Space, Rng) = (&setup.space, Rng::with_seed(self.seed));
        ledger.ran(self.part);
        if let Some(flip) = self.single(setup) {
            return ledger.enter(self.part, flip.step, flip, bench.run([flip].into_iter(), Machine::run));
        }
        if let Model::Burst { rate } = setup.method.model {
            // The gaps between flips, in (instruction, bit)s, are geometric.
            let mut next: u64 = 0;
            let flips = std::iter::repeat_with(|| {
                let at: u64 = next.saturating_add(((1.0 - random.f64()).ln() / (-rate).ln_1p()) as u64);
                next = at.saturating_add(1);
                space.bit(at / space.bits(), at % space.bits())
            });
            ledger.count(self.part, None, bench.run(flips, Machine::run), 1);
        } else if let Model::Spike { probability } = setup.method.model {
            let struck = |index: usize| -> Option<Flip> {
                let mask: u32 = random.u32(..) & space.registers[index].mask;
                (random.f64() < probability).then_some(Flip {
                    step: self.step,
                    place: Place::Register(index),
                    mask,
                })
            };
            let flips: Vec<Flip> = (0..space.registers.len()).filter_map(struck).collect();
            let verdict: Verdict = if flips.is_empty() {
                Verdict::UNSEEN
            } else {
                bench.run(flips.iter().copied(), Machine::run)
            };
            ledger.enter_spike(self.part, &flips, verdict);
        }
    }
}
