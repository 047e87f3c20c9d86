//! `#[on_catastrophe]` is one for a whole program, so it has a test program of its own.

#![forbid(unsafe_code)]
#![cfg(not(sitret_off))]

use std::any::Any;
use std::panic::{catch_unwind, resume_unwind};

use sitret_runtime::{Fault, harden, on_catastrophe, profile};

#[on_catastrophe]
fn restart(fault: Fault) -> ! {
    resume_unwind(Box::new(fault))
}

#[harden]
fn positive(value: i32) {
    check!(value > 0);
}

#[test]
fn the_handler_is_told_the_cause() {
    let fault: Box<dyn Any + Send> = catch_unwind(|| positive(-1)).expect_err("the check never holds");
    assert_eq!(fault.downcast_ref::<Fault>(), Some(&Fault::CheckFailed));
    assert_eq!((profile().failed_checks, profile().catastrophes), (4, 1));
}
