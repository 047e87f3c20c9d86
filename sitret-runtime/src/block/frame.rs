//! The frame of a running block: everything it knows, three times over.

use core::mem::offset_of;

use super::kept::{Devices, Kept, Sinks};
use super::outputs::Outputs;
use super::padding::{Evidence, History, differs};
use super::state::States;
use crate::code::{self, stage};
use crate::flow::Flow;
use crate::guard::Routine;
use crate::guard::header::Header;
use crate::judge::Judge;
use crate::words::{self, Aligned};

/// The types and sections of one block.
pub trait Program: Sized {
    const ID: u32;
    const ATTEMPTS: u32;
    const FALLBACK: bool;
    /// Whether the function has done nothing before this block.
    const FIRST: bool;
    type State: States;
    type Values: Kept;
    type Devices: Devices;
    type Sinks: Sinks;
    type Outputs: Outputs;
    type Return;
    type Judge: Judge<Self::Return>;

    fn initialization(
        devices: Self::Devices,
        values: Self::Values,
        sinks: Self::Sinks,
    ) -> Flow<(), Self::Return>;
    fn computation(
        state: &mut <Self::State as States>::Lanes,
        values: Self::Values,
        inputs: Inputs<Self>,
        outputs: &mut Self::Outputs,
    ) -> Flow<Self::Return, Self::Return>;
    fn action(devices: Self::Devices, outputs: <Self::Outputs as Outputs>::Pending)
    -> Flow<(), Self::Return>;
}

pub type Inputs<P> = <<P as Program>::Sinks as Sinks>::Values;
type Stored<K> = <K as Kept>::Stored;

/// Replicas 0 and 1 are the lanes. Replica 2 is their witness, and the third source of the commit.
#[repr(C)]
pub struct Frame<P: Program> {
    pub replicas: [Replica<P>; 3],
    /// Written only once two runs have differed.
    history: History<Work<P>>,
}

#[repr(C)]
pub struct Replica<P: Program> {
    pub header: Header,
    pub state: Stored<P::State>,
    pub devices: Stored<P::Devices>,
    pub values: Stored<P::Values>,
    pub inputs: Stored<Inputs<P>>,
    pub work: Work<P>,
}

/// A block's [`Header::spent`], unpacked.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
pub struct Spent {
    pub attempts: u8,
    /// Pairs of runs that differed, but perhaps only in padding.
    pub unconfirmed: u8,
    pub recoveries: u8,
    /// Whether the fallback is to run.
    pub gave_up: u8,
}

impl Spent {
    /// That of a frame whose replicas lie `stride` bytes apart, by majority.
    ///
    /// # Safety
    /// The frame is live and fenced.
    #[inline(always)]
    pub unsafe fn of(frame: *const u32, stride: usize) -> Self {
        // SAFETY: it is the second word of every replica, and any bits are a valid `Spent`.
        unsafe { words::gather(frame.add(1).cast(), stride) }
    }

    pub const fn packed(self) -> u32 {
        u32::from_ne_bytes([self.attempts, self.unconfirmed, self.recoveries, self.gave_up])
    }
}

/// What a run leaves behind.
#[repr(C)]
pub struct Work<P: Program> {
    pub state: <P::State as States>::Work,
    pub outputs: Aligned<P::Outputs>,
    pub result: Aligned<P::Return>,
}

/// A frame as recovery sees it, so that one routine serves every block. Offsets are in words.
#[repr(C)]
pub struct Layout {
    pub routine: Routine,
    pub attempts: u8,
    pub fallback: bool,
    /// See [`Program::FIRST`].
    pub is_first: bool,
    /// The arguments follow the header and end here.
    pub inputs: usize,
    pub work: usize,
    pub result: usize,
    pub result_words: usize,
    pub end: usize,
    /// Whether the two lanes of a frame surely differ.
    pub differ: unsafe fn(*const u32, Evidence) -> bool,
}

impl Layout {
    pub const ARGUMENTS: usize = words::count::<Header>();
}

impl<P: Program> Frame<P> {
    pub const STRIDE: usize = size_of::<Replica<P>>();

    const FIRST_CODE: u32 = code::first(P::ID, stage::DONE + 1);

    pub const LAYOUT: &'static Layout = &Layout {
        routine: Routine {
            run: super::sections::entry::<P>,
            done: Self::code(stage::DONE),
            first: Self::FIRST_CODE,
            stride: Self::STRIDE / 4,
            recover: super::recover::recover,
        },
        result: offset_of!(Replica<P>, work.result) / 4,
        result_words: words::count::<Aligned<P::Return>>(),
        attempts: P::ATTEMPTS as u8,
        fallback: P::FALLBACK,
        is_first: P::FIRST,
        inputs: offset_of!(Replica<P>, inputs) / 4,
        work: offset_of!(Replica<P>, work) / 4,
        end: offset_of!(Replica<P>, work) / 4 + words::count::<Work<P>>(),
        differ: Self::differ,
    };

    #[inline(always)]
    pub const fn code(stage: u32) -> u32 {
        code::word(Self::FIRST_CODE + stage)
    }

    #[inline(always)]
    pub fn replica(frame: *mut Self, index: usize) -> *mut Replica<P> {
        frame.cast::<Replica<P>>().wrapping_add(index)
    }

    /// # Safety
    /// The block is done, and this is called once.
    #[inline(always)]
    pub unsafe fn result(frame: *mut Self) -> P::Return {
        // SAFETY: all three replicas hold the result.
        unsafe { words::gather(&raw const (*Self::replica(frame, 0)).work.result, Self::STRIDE) }
    }

    /// # Safety
    /// As for [`differs`], of both lanes of the frame.
    unsafe fn differ(frame: *const u32, evidence: Evidence) -> bool {
        // SAFETY: by the caller's word.
        unsafe {
            let first: *const Work<P> = &raw const (*frame.cast::<Replica<P>>()).work;
            let second: *const Work<P> = first.byte_add(Self::STRIDE);
            differs::<P::Return, P::Judge>(
                &raw const (*first).result.0,
                &raw const (*second).result.0,
                evidence,
            ) || P::Outputs::differ(&raw const (*first).outputs.0, &raw const (*second).outputs.0)
                || P::State::differ(&raw const (*first).state, &raw const (*second).state, evidence)
        }
    }
}
