//! What the runtime calls at each [`Point`].

use core::cell::RefCell;
use std::collections::HashMap;
use std::vec::Vec;

use super::{Point, Report, Target, Upset};
use crate::block::frame::{Frame, Layout, Program};
use crate::block::state::States;
use crate::profile::{EVENTS, Event, Profile};
use crate::words;

pub enum Plan {
    Listed(Vec<Upset>),
    Burst(fastrand::Rng, f64),
    Survey(Vec<Upset>),
}

struct Experiment {
    plan: Plan,
    visits: HashMap<Point, usize>,
    placed: usize,
    counts: [u32; EVENTS],
}

std::thread_local! {
    static EXPERIMENT: RefCell<Option<Experiment>> = const { RefCell::new(None) };
}

/// A target, its first byte and its number of bits.
type Site = (Target, *mut u8, usize);

/// Ends an experiment even when its test panics.
struct Restore(Option<Experiment>);

impl Drop for Restore {
    fn drop(&mut self) {
        EXPERIMENT.set(self.0.take());
    }
}

pub fn run<R>(plan: Plan, test: impl FnOnce() -> R) -> (R, Report, Plan) {
    let own: Experiment = Experiment { plan, visits: HashMap::new(), placed: 0, counts: [0; EVENTS] };
    let _outer: Restore = Restore(EXPERIMENT.replace(Some(own)));
    let result: R = test();
    let own: Experiment = EXPERIMENT.take().expect("a nested experiment puts this one back");
    let profile: Profile = Profile::from_counts(|event: usize| own.counts[event]);
    (result, Report { placed: own.placed, profile }, own.plan)
}

pub fn count(event: Event) {
    EXPERIMENT.with_borrow_mut(|experiment: &mut Option<Experiment>| {
        if let Some(experiment) = experiment {
            experiment.counts[event as usize] += 1;
        }
    });
}

/// Places the upsets that are due at `point`.
///
/// # Safety
/// Every site is writable.
#[inline(never)]
unsafe fn visit(point: Point, sites: &dyn Fn() -> Vec<Site>) {
    EXPERIMENT.with_borrow_mut(|experiment: &mut Option<Experiment>| {
        let Some(Experiment { plan, visits, placed, .. }) = experiment else { return };
        let counter: &mut usize = visits.entry(point).or_default();
        let visit: usize = core::mem::replace(counter, *counter + 1);
        let mut strike = |&(_, start, bits): &Site, bit: usize| {
            if bit < bits {
                words::fence(start);
                // SAFETY: within the site.
                unsafe { *start.add(bit / 8) ^= 1 << (bit % 8) };
                *placed += 1;
            }
        };
        match plan {
            Plan::Listed(upsets) => {
                for upset in
                    upsets.iter().filter(|upset: &&Upset| (upset.point, upset.visit) == (point, visit))
                {
                    if let Some(site) = sites().iter().find(|site: &&Site| site.0 == upset.target) {
                        strike(site, upset.bit);
                    }
                }
            }
            Plan::Burst(random, rate) => {
                if random.f64() < *rate {
                    let sites: Vec<Site> = sites();
                    if let Some(site) = random.choice(&sites).filter(|site: &&Site| site.2 != 0) {
                        strike(site, random.usize(..site.2));
                    }
                }
            }
            Plan::Survey(upsets) => {
                for (target, _, bits) in sites() {
                    upsets.extend((0..bits).map(|bit: usize| Upset { point, visit, target, bit }));
                }
            }
        }
    });
}

/// The sites of a frame whose replicas lie `stride` words apart, and hold the lane in `work`.
fn sites_of(frame: *mut u32, stride: usize, work: core::ops::Range<usize>) -> Vec<Site> {
    let mut sites: Vec<Site> = Vec::new();
    for copy in 0..3 {
        let mut add = |target: Target, start: usize, end: usize| {
            sites.push((target, frame.wrapping_add(copy * stride + start).cast(), 32 * (end - start)));
        };
        add(Target::Sequence(copy), 0, 1);
        add(Target::Attempts(copy), 1, 2);
        add(Target::Arguments(copy), Layout::ARGUMENTS, work.start);
        add(Target::Lane(copy), work.start, work.end);
    }
    sites
}

fn frame_sites(frame: *mut u32, layout: &Layout) -> Vec<Site> {
    sites_of(frame, layout.routine.stride, layout.work..layout.end)
}

/// Returns whether to skip the next step.
///
/// # Safety
/// `frame` is a cycle's, with these lengths.
pub unsafe fn in_cycle(point: Point, frame: *mut u32, stride: usize, kept: usize) -> bool {
    let mut skip: u8 = 0;
    let skip_site: Option<Site> = (point == Point::BeforeStep).then_some((Target::Skip, &raw mut skip, 1));
    // SAFETY: the sites lie in the frame and in `skip`.
    unsafe { visit(point, &|| sites_of(frame, stride, kept..kept).into_iter().chain(skip_site).collect()) };
    skip != 0
}

/// Returns whether to skip the next step.
///
/// # Safety
/// `frame` is live and holds the block's arguments.
pub unsafe fn in_block<P: Program>(point: Point, frame: *mut Frame<P>) -> bool {
    let mut skip: u8 = 0;
    let skip_site: Site = (Target::Skip, &raw mut skip, 1);
    let sites = || -> Vec<Site> {
        let mut sites: Vec<Site> = frame_sites(frame.cast(), Frame::<P>::LAYOUT);
        sites.push(skip_site);
        // SAFETY: the pointers to the state are read by majority, as one copy may be upset.
        unsafe {
            let list: <P::State as crate::block::kept::Kept>::Stored =
                words::gather((&raw const (*Frame::replica(frame, 0)).state).cast(), Frame::<P>::STRIDE);
            for (index, (first, words)) in
                (0..).map_while(|index: usize| P::State::storage(&list, index)).enumerate()
            {
                sites.extend((0..3).map(|copy: usize| {
                    (Target::Stored(index, copy), first.add(copy * words).cast(), 32 * words)
                }));
            }
        }
        sites
    };
    words::fence(frame);
    // SAFETY: the sites lie in the frame, in state that the block may write, and in `skip`.
    unsafe { visit(point, &sites) };
    skip != 0
}

/// # Safety
/// `frame` is a live frame of this layout.
pub unsafe fn in_recovery(frame: *mut u32, layout: &Layout) {
    // SAFETY: the sites lie in the frame.
    unsafe { visit(Point::Recovery, &|| frame_sites(frame, layout)) };
}

pub fn in_loop(counter: &mut usize) {
    let site: Site = (Target::LoopCounter, core::ptr::from_mut(counter).cast(), usize::BITS as usize);
    // SAFETY: the site is the counter.
    unsafe { visit(Point::LoopTurn, &|| std::vec![site]) };
}
