//! A slice as plain state. Each lane has room for its capacity.

use core::mem::MaybeUninit;
use core::ptr;

use super::padding::{Evidence, differs};
use super::state::{Lane, States};
use crate::given::Slice;
use crate::judge::NoJudge;
use crate::words::{self, Aligned};

/// One copy of a slice. What lies past its length is zero.
#[repr(C)]
pub struct Room<T, const CAPACITY: usize> {
    length: usize,
    items: [MaybeUninit<T>; CAPACITY],
}

/// The items of a copy. An upset of its length does not lead out of it.
///
/// # Safety
/// `room` was loaded.
#[inline(always)]
unsafe fn items<T, const CAPACITY: usize>(room: *const Aligned<Room<T, CAPACITY>>) -> *mut [T] {
    // SAFETY: by the caller's word.
    unsafe {
        ptr::slice_from_raw_parts_mut(
            (&raw const (*room).0.items).cast_mut().cast(),
            (*room).0.length.min(CAPACITY),
        )
    }
}

impl<T, const CAPACITY: usize, Rest: States> States for (Slice<'_, T, CAPACITY>, Rest) {
    type Work = (Aligned<Room<T, CAPACITY>>, Rest::Work);
    type Lanes = (Lane<[T]>, Rest::Lanes);

    #[inline(always)]
    unsafe fn load(list: *const Self::Stored, lane: usize, work: *mut Self::Work) -> bool {
        // SAFETY: by the trait's contract; no more is copied than both hold.
        unsafe {
            let (stored, room): (*mut [T], *mut Aligned<Room<T, CAPACITY>>) =
                ((*list).0.0.0, &raw mut (*work).0);
            let length: usize = stored.len().min(CAPACITY);
            words::clear(room.cast(), words::count::<Aligned<Room<T, CAPACITY>>>());
            (*room).0.length = length;
            words::fence(stored.cast::<T>());
            ptr::copy_nonoverlapping(stored.cast::<T>(), (&raw mut (*room).0.items).cast(), length);
            Rest::load(&raw const (*list).1, lane, &raw mut (*work).1)
        }
    }

    #[inline(always)]
    unsafe fn lanes(work: *mut Self::Work) -> Self::Lanes {
        // SAFETY: by the trait's contract.
        unsafe { (Lane(items(&raw mut (*work).0)), Rest::lanes(&raw mut (*work).1)) }
    }

    #[inline(always)]
    unsafe fn store(list: *const Self::Stored, copy: usize, work: *const Self::Work) {
        // SAFETY: as in `load`, and the pointer came from a `&mut`.
        unsafe {
            if copy == 0 {
                let stored: *mut [T] = (*list).0.0.0;
                let from: *const T = items(&raw const (*work).0).cast();
                ptr::copy_nonoverlapping(from, stored.cast(), stored.len().min(CAPACITY));
            }
            Rest::store(&raw const (*list).1, copy, &raw const (*work).1);
        }
    }

    #[inline(always)]
    unsafe fn read_back(list: *const Self::Stored, work: *const Self::Work) -> u32 {
        // SAFETY: as in `load`; the fence makes every byte readable.
        unsafe {
            let stored: *mut [T] = (*list).0.0.0;
            let bytes: usize = size_of::<T>() * stored.len().min(CAPACITY);
            words::fence(stored.cast::<T>());
            u32::from(words::bytes_differ(stored.cast(), items(&raw const (*work).0).cast(), bytes))
                | Rest::read_back(&raw const (*list).1, &raw const (*work).1)
        }
    }

    unsafe fn differ(first: *const Self::Work, second: *const Self::Work, evidence: Evidence) -> bool {
        // SAFETY: by the trait's contract; without a judge, no item is given its type.
        unsafe {
            let (own, other): (*mut [T], *mut [T]) =
                (items(&raw const (*first).0), items(&raw const (*second).0));
            own.len() != other.len()
                || (0..own.len()).any(|index: usize| {
                    differs::<T, NoJudge>(
                        own.cast::<T>().add(index),
                        other.cast::<T>().add(index),
                        Evidence::Bytes,
                    )
                })
                || Rest::differ(&raw const (*first).1, &raw const (*second).1, evidence)
        }
    }

    #[cfg(feature = "testing")]
    unsafe fn storage(list: *const Self::Stored, index: usize) -> Option<(*mut u32, usize)> {
        // SAFETY: by the trait's contract.
        unsafe { Rest::storage(&raw const (*list).1, index) }
    }
}
