//! Outputs: the computation records their arguments, and the action section makes the calls.
//!
//! Each `output!` has a slot, and a loop that holds outputs has an array of slots, one for each turn.
//! Going through them in order makes the calls in program order.

use core::mem::MaybeUninit;

use super::once::Key;
use super::padding::Arguments;
use crate::flow::Failed;
use crate::words::{self, Aligned, each};

/// Marks a slot whose output is to be made. Any other slot is zero.
pub(super) const ARMED: u32 = 0x5C5C_5C5C;

/// The most words of a slot that fit in registers twice.
const FEW: usize = 4;

/// The room for one output's arguments.
#[repr(C)]
pub struct Slot<A> {
    armed: u32,
    arguments: MaybeUninit<Aligned<A>>,
}

impl<A> Slot<A> {
    /// # Safety
    /// It was armed, and agrees with its twin.
    #[inline(always)]
    pub(super) unsafe fn arguments(&self) -> A {
        // SAFETY: by the caller's word.
        unsafe { self.arguments.as_ptr().cast::<A>().read() }
    }
}

/// `output!` in the computation.
#[inline(always)]
pub fn record<A: Arguments>(slot: &mut Slot<A>, arguments: A) {
    slot.armed = ARMED;
    // SAFETY: `A` lies at the start of `Aligned<A>`. Writing only that leaves the tail zero.
    unsafe { slot.arguments.as_mut_ptr().cast::<A>().write(arguments) };
}

/// A slot or an array in one replica, and the distance in bytes to its twin in the next.
pub struct Pending<O> {
    pub(super) first: *const O,
    pub(super) stride: usize,
    pub(super) key: Key,
}

/// `output!` in the action section: its arguments, if the computation reached it.
///
/// They are compared with their twin at this last moment.
#[inline(always)]
pub fn pending<A>(slot: Pending<Slot<A>>) -> Result<Option<A>, Failed> {
    words::fence(slot.first);
    // SAFETY: both slots lie in a live frame, and two copies that agree and are armed hold an `A`.
    unsafe {
        let first: *const u32 = slot.first.cast();
        let (twin, words): (*const u32, usize) = (first.byte_add(slot.stride), words::count::<Slot<A>>());
        if words <= FEW && align_of::<A>() <= 4 {
            // All is loaded first, so that a wrong address shows in the marks, and the arguments are
            // compared last, in the registers that the call takes them from.
            let (mut own, mut other): ([MaybeUninit<u32>; FEW], [MaybeUninit<u32>; FEW]) =
                ([MaybeUninit::uninit(); FEW], [MaybeUninit::uninit(); FEW]);
            each!(index < words - 1, {
                own[index].write(first.add(index + 1).read_volatile());
                other[index].write(twin.add(index + 1).read_volatile());
            });
            let marks: (u32, u32) = (first.read_volatile(), twin.read_volatile());
            if marks.0 != ARMED || marks.1 != ARMED {
                return if marks.0 | marks.1 == 0 { Ok(None) } else { Err(Failed::Copies) };
            }
            each!(index < words - 1, {
                if own[index].assume_init() != words::opaque(other[index].assume_init() as usize) as u32 {
                    return Err(Failed::Copies);
                }
            });
            return Ok(Some(own.as_ptr().cast::<A>().read()));
        }
        if words::difference(first, twin, words) != 0 {
            return Err(Failed::Copies);
        }
        if *first != ARMED {
            return if *first == 0 { Ok(None) } else { Err(Failed::Copies) };
        }
        Ok(Some((*slot.first).arguments()))
    }
}

/// The outputs of each turn of a loop.
#[inline(always)]
pub fn each_turn<O: Outputs, const N: usize>(turns: Pending<[O; N]>) -> impl Iterator<Item = O::Pending> {
    // SAFETY: within the array.
    words::turns(N).map(move |turn: usize| unsafe {
        O::pending(turns.first.cast::<O>().add(turn), turns.stride, turns.key)
    })
}

/// A slot, an array of them, or a list of both. All-zeros is a valid value with no output armed.
pub trait Outputs {
    type Pending;

    /// # Safety
    /// `first` and its twin lie in a frame that outlives the result.
    unsafe fn pending(first: *const Self, stride: usize, key: Key) -> Self::Pending;

    /// Whether two runs surely recorded different outputs.
    ///
    /// # Safety
    /// Both point into fenced replicas.
    unsafe fn differ(first: *const Self, second: *const Self) -> bool;
}

impl Outputs for () {
    type Pending = ();

    #[inline(always)]
    unsafe fn pending(_: *const (), _: usize, _: Key) {}

    #[inline(always)]
    unsafe fn differ(_: *const (), _: *const ()) -> bool {
        false
    }
}

impl<First: Outputs, Rest: Outputs> Outputs for (First, Rest) {
    type Pending = (First::Pending, Rest::Pending);

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize, key: Key) -> Self::Pending {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            (
                First::pending(&raw const (*first).0, stride, key),
                Rest::pending(&raw const (*first).1, stride, key),
            )
        }
    }

    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            First::differ(&raw const (*first).0, &raw const (*second).0)
                || Rest::differ(&raw const (*first).1, &raw const (*second).1)
        }
    }
}

impl<A: Arguments> Outputs for Slot<A> {
    type Pending = Pending<Self>;

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize, key: Key) -> Pending<Self> {
        Pending { first, stride, key }
    }

    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for; the arguments of an idle slot are zero.
        unsafe {
            (*first).armed != (*second).armed
                || A::differ((&raw const (*first).arguments).cast(), (&raw const (*second).arguments).cast())
        }
    }
}

impl<O: Outputs, const N: usize> Outputs for [O; N] {
    type Pending = Pending<Self>;

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize, key: Key) -> Pending<Self> {
        Pending { first, stride, key }
    }

    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: within both arrays.
        (0..N).any(|turn: usize| unsafe {
            O::differ(first.cast::<O>().add(turn), second.cast::<O>().add(turn))
        })
    }
}
