//! What stands in for `engine.rs` in a build without the feature `emulator`.

use std::path::{Path, PathBuf};

use sitret_inject::error::Error;
use sitret_inject::results::{Method, Replay, Results};

use super::args::Args;

pub fn run(_: &Args, image: &Path, _: Method) -> Result<(Results, Vec<PathBuf>), Error> {
    Err(missing(image))
}

pub fn replay(_: &Args, image: &Path, _: &str) -> Result<Replay, Error> {
    Err(missing(image))
}

fn missing(image: &Path) -> Error {
    Error::new(
        image,
        "this sitret was built without the emulator that runs firmware",
        "install cmake and libclang, then run `cargo install --path sitret-cli --features emulator` in \
         sitret's repository; the emulator is Unicorn, which is GPL-2.0",
    )
}
