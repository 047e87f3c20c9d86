//! Under `--cfg sitret_off`, state is stored once.

#[repr(transparent)]
pub struct Storage<T>(pub T);

impl<T> Storage<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        // SAFETY: whoever made the `Critical` vouched that a `T` may be copied bit for bit.
        unsafe { core::ptr::read(&self.0) }
    }

    #[inline(always)]
    pub fn set(&mut self, value: T) {
        self.0 = value;
    }

    #[inline(always)]
    pub fn scrub(&mut self) -> bool {
        false
    }
}
