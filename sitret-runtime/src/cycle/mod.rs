//! Cycles: a control loop as a chain of steps, each with a sequence code of its own.
//!
//! Generated code is one closure of the form `if cycle.at::<K>() { ..; cycle.go::<K, NEXT>()?; }`,
//! once for each step. A step runs only when the code names it, so recovery need only mend the code
//! and run the closure from the top. Nothing passes between steps but through the frame, which holds
//! the arguments and the variables three times over.

#![allow(clippy::type_complexity)]

mod recover;

use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};

use self::recover::Layout;
use crate::block::conjure;
use crate::block::kept::{Kept, Sink, Sinks};
use crate::code;
use crate::critical::Critical;
use crate::data::assert_no_drop;
use crate::flow::{Failed, Flow, Stop};
use crate::guard::header::Header;
use crate::guard::{self, Cause, Ending, Routine};
use crate::words::{self, Aligned};

#[repr(C)]
struct Replica<A: Kept, L: Sinks, R> {
    header: Header,
    arguments: A::Stored,
    variables: <L::Values as Kept>::Stored,
    result: Aligned<R>,
}

/// What the steps of cycle `ID` are given to find their way.
pub struct Cycle<const ID: u32, const STEPS: u32> {
    frame: *mut u32,
    /// In words, as is the length of what the replicas have in common.
    stride: usize,
    kept: usize,
    /// The stack pointer when the steps began.
    stack: usize,
}

/// The code of a step. That after the last says that the cycle has ended.
const fn code_of(id: u32, steps: u32, step: u32) -> u32 {
    code::word(code::first(id, steps + 1) + step)
}

/// The steps have gone back to an earlier one.
pub struct Again;

/// Runs a cycle of `STEPS` steps until one of them returns.
#[inline(always)]
pub fn cycle<const ID: u32, const STEPS: u32, A: Kept, L: Sinks, R, F>(arguments: A, _: F) -> R
where
    F: Fn(&Cycle<ID, STEPS>, A::Sinks, L) -> Flow<Again, R>,
{
    assert_no_drop!(R);
    let stride: usize = size_of::<Replica<A, L, R>>();
    let mut frame: MaybeUninit<[Replica<A, L, R>; 3]> = MaybeUninit::zeroed();
    let first: *mut Replica<A, L, R> = frame.as_mut_ptr().cast();
    // SAFETY: the frame is ours and is filled in, and a cycle that ends has stored its result.
    unsafe {
        arguments.spread(&raw mut (*first).arguments, stride);
        words::spread(code_of(ID, STEPS, 0), first.cast::<Aligned<u32>>(), stride);
        guard::enter(
            first.cast(),
            core::ptr::from_ref(Steps::<ID, STEPS, A, L, R, F>::LAYOUT).cast(),
            guard::CYCLE,
        );
        words::fence(first);
        words::gather(&raw const (*first).result, stride)
    }
}

struct Steps<const ID: u32, const STEPS: u32, A, L, R, F>(PhantomData<(A, L, R, F)>);

impl<const ID: u32, const STEPS: u32, A: Kept, L: Sinks, R, F> Steps<ID, STEPS, A, L, R, F>
where
    F: Fn(&Cycle<ID, STEPS>, A::Sinks, L) -> Flow<Again, R>,
{
    const LAYOUT: &'static Layout = &Layout {
        routine: Routine {
            run: Self::run,
            done: code_of(ID, STEPS, STEPS),
            recover: recover::recover,
            first: code::first(ID, STEPS + 1),
            stride: words::count::<Replica<A, L, R>>(),
        },
        steps: STEPS,
        kept: offset_of!(Replica<A, L, R>, result) / 4,
    };

    /// # Safety
    /// `frame` is this cycle's.
    #[inline(never)]
    unsafe extern "C-unwind" fn run(frame: *mut u32, _: u32) -> Ending {
        let (first, stride): (*mut Replica<A, L, R>, usize) = (frame.cast(), 4 * Self::LAYOUT.routine.stride);
        let cycle: Cycle<ID, STEPS> = Cycle {
            frame,
            stride: Self::LAYOUT.routine.stride,
            kept: Self::LAYOUT.kept,
            stack: guard::stack_pointer(),
        };
        // SAFETY: by the caller's word.
        unsafe {
            let (arguments, variables): (A::Sinks, L) = (
                Sinks::new(&raw mut (*first).arguments, stride),
                L::new(&raw mut (*first).variables, stride),
            );
            guard::end(match conjure::<F>()(&cycle, arguments, variables) {
                Ok(Again) => Ending::AGAIN,
                Err(Stop::Failed(failed)) => Cause::from(failed).into(),
                Err(Stop::Return(result)) => {
                    words::spread(result, &raw mut (*first).result, stride);
                    words::spread(Self::LAYOUT.routine.done, first.cast::<Aligned<u32>>(), stride);
                    Ending::DONE
                }
            })
        }
    }
}

impl<const ID: u32, const STEPS: u32> Cycle<ID, STEPS> {
    #[inline(always)]
    fn code(&self, replica: usize) -> *mut u32 {
        self.frame.wrapping_add(replica * self.stride)
    }

    /// Whether step `K` is the one to run.
    #[inline(always)]
    pub fn at<const K: u32>(&self) -> bool {
        #[cfg(feature = "testing")]
        // SAFETY: the frame is live.
        if unsafe {
            crate::testing::in_cycle(crate::testing::Point::BeforeStep, self.frame, self.stride, self.kept)
        } {
            return false;
        }
        words::fence(self.frame);
        // SAFETY: the frame is live.
        let code: u32 = unsafe { self.code(0).read_volatile() };
        let due: bool = code == const { code_of(ID, STEPS, K) };
        if due {
            guard::begin_step(code);
        }
        due
    }

    /// Step `K` is done, and `NEXT` follows.
    #[inline(always)]
    pub fn go<const K: u32, const NEXT: u32>(&self) -> Result<(), Failed> {
        #[cfg(feature = "testing")]
        // SAFETY: the frame is live.
        unsafe {
            crate::testing::in_cycle(crate::testing::Point::AfterStep, self.frame, self.stride, self.kept);
        }
        let (from, to): (u32, u32) = const { (code_of(ID, STEPS, K), code_of(ID, STEPS, NEXT)) };
        // SAFETY: the frame is live.
        unsafe {
            let advanced: bool = code::advance(self.code(0), from, to);
            // This also shows that the address is right, now that the first copy is stored.
            if self.code(1).read_volatile() != from {
                return Err(Failed::Sequence);
            }
            if !advanced {
                // The first copy was upset while the step ran.
                core::hint::cold_path();
                self.code(0).write_volatile(to);
            }
            self.code(1).write_volatile(to);
            self.code(2).write_volatile(to);
            // A wrong stack pointer would put the next block's frame on top of this one.
            if NEXT > K && guard::stack_pointer() != self.stack {
                return Err(Failed::Copies);
            }
        }
        Ok(())
    }

    /// [`go`](Self::go) to an earlier step.
    #[inline(always)]
    pub fn repeat<const K: u32, const NEXT: u32, R>(&self) -> Flow<Again, R> {
        self.go::<K, NEXT>()?;
        Ok(Again)
    }

    /// No step was due.
    #[inline(always)]
    pub fn lost<R>(&self) -> Flow<Again, R> {
        Err(Failed::Sequence.into())
    }

    /// Before a wait: checks the third copy of the frame, which nothing else reads.
    #[inline(always)]
    pub fn scrub(&self) -> Result<(), Failed> {
        let start: usize = words::count::<Header>();
        // SAFETY: within the frame, all of which was zeroed or written as words.
        let bits: u32 =
            unsafe { words::difference(self.code(1).add(start), self.code(2).add(start), self.kept - start) };
        if bits == 0 { Ok(()) } else { Err(Failed::Copies) }
    }

    /// Step `K` is about to wait. A stray jump to here would lose a period, so the code is checked
    /// once more.
    #[inline(always)]
    pub fn waiting<const K: u32>(&self) -> Result<Waiting, Failed> {
        // SAFETY: the frame is live.
        let code: u32 = unsafe { self.code(0).read_volatile() };
        let kept: u32 = words::opaque(code as usize) as u32;
        if code == const { code_of(ID, STEPS, K) } { Ok(Waiting(kept)) } else { Err(Failed::Sequence) }
    }

    /// A period begins, with all its recoveries to spend.
    #[inline(always)]
    pub fn refresh(&self) {
        guard::forget_wait();
        words::each!(replica < 3, {
            // SAFETY: within the headers.
            unsafe { self.code(replica).add(1).write_volatile(0) };
        });
    }
}

/// All that is needed to note the end of a wait, made ready before it. Until that is noted, a trap
/// makes the cycle wait again, and lose a period.
pub struct Waiting(u32);

impl Waiting {
    #[inline(always)]
    pub fn over(self) {
        guard::woken(self.0);
    }
}

/// A copy of an argument or variable, once two replicas agree on it.
#[inline(always)]
pub fn recall<T>(kept: Sink<T>) -> Result<T, Failed> {
    words::fence(kept.first);
    // SAFETY: generated code recalls only what it has kept, and uses one copy of it at a time.
    unsafe {
        let first: *const u32 = kept.first.cast();
        if words::difference(first, first.byte_add(kept.stride), words::count::<Aligned<T>>()) != 0 {
            return Err(Failed::Copies);
        }
        Ok(kept.first.cast::<T>().read())
    }
}

/// [`recall`] of a reference, which needs no check if it leads to nothing.
#[inline(always)]
pub fn recall_reference<T: crate::block::kept::Device>(kept: Sink<T>) -> Result<T, Failed> {
    // SAFETY: as in `recall`.
    unsafe { if T::is_blank(kept.first.cast()) { Ok(kept.first.cast::<T>().read()) } else { recall(kept) } }
}

/// Scrubs what `Scrubber(&mut x).__sitret_scrub()` finds to be a `Critical`.
pub struct Scrubber<'a, T: ?Sized>(pub &'a mut T);

impl<T> Scrubber<'_, Critical<T>> {
    /// A vote that is lost here is left to the block that needs the state.
    #[inline(always)]
    pub fn __sitret_scrub(self) {
        if !guard::was_read_back(core::ptr::from_mut(self.0).addr()) {
            self.0.storage.scrub_quickly();
        }
    }
}

/// What any other type has in the place of that.
pub trait Unscrubbed: Sized {
    /// Does nothing.
    #[inline(always)]
    fn __sitret_scrub(self) {}
}

impl<T: ?Sized> Unscrubbed for Scrubber<'_, T> {}
