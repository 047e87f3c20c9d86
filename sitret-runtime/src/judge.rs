//! Compares two results by their meaning, where their type allows.

use core::marker::PhantomData;

/// Finds out whether `T` is `PartialEq`: `(&Probe::<T>::NEW).judge()` picks [`Comparable`] if it is,
/// and needs one more `&` to reach [`Incomparable`].
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Probe<T> {
    /// The probe.
    pub const NEW: Self = Self(PhantomData);
}

/// The type of a constant that the initialization declares anew.
#[inline(always)]
pub fn type_of<T>(_: &T) -> Probe<T> {
    Probe::NEW
}

/// Gives its twin in the computation the same type.
#[inline(always)]
pub fn same_type<T>(_: &T, _: Probe<T>) {}

/// Tells whether two values that differ as bytes surely differ in meaning.
#[cfg_attr(sitret_off, allow(dead_code))]
pub trait Judge<T> {
    fn differ(first: &T, second: &T) -> bool;

    /// Whether they differ in a part that is known to have no padding.
    ///
    /// # Safety
    /// Both are fenced. Either may be corrupt.
    #[inline(always)]
    unsafe fn differ_in_number(_first: *const T, _second: *const T) -> bool {
        false
    }
}

pub struct ByEquality;

impl<T: PartialEq> Judge<T> for ByEquality {
    /// A value that holds a NaN differs even from itself, which proves nothing.
    #[allow(clippy::eq_op)]
    fn differ(first: &T, second: &T) -> bool {
        first != second && (first == first || second == second)
    }
}

/// The judge that never knows.
pub struct NoJudge;

impl<T> Judge<T> for NoJudge {
    fn differ(_: &T, _: &T) -> bool {
        false
    }
}

/// See [`Probe`].
pub trait Comparable {
    /// The judge for a type with `PartialEq`.
    #[inline(always)]
    fn __sitret_judge(&self) -> ByEquality {
        ByEquality
    }
}

impl<T: PartialEq> Comparable for Probe<T> {}

/// See [`Probe`].
pub trait Incomparable {
    /// The judge for any other type.
    #[inline(always)]
    fn __sitret_judge(&self) -> NoJudge {
        NoJudge
    }
}

impl<T> Incomparable for &Probe<T> {}

/// The judge of a type.
#[doc(hidden)]
#[macro_export]
macro_rules! __judge {
    ($type:ty) => {{
        #[allow(unused_imports)]
        use $crate::__private::{Comparable as _, Incomparable as _};
        (&$crate::__private::Probe::<$type>::NEW).__sitret_judge()
    }};
}
