//! Source files: finding, reading, parsing within limits, and writing them.
//!
//! Nothing here knows about hardening.

pub(crate) mod error;
pub(crate) mod limits;
pub(crate) mod parse;
pub(crate) mod read;
pub(crate) mod walk;
pub(crate) mod write;
