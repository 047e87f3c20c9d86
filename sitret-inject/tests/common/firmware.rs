//! The examples as images.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The path of each image built so far, by target, name and whether it is plain.
type Built = BTreeMap<(String, String, bool), PathBuf>;

/// Returns the path of an image. The first call for each brings it up to date.
pub fn firmware(target: &str, name: &str, plain: bool) -> PathBuf {
    static BUILT: Mutex<Built> = Mutex::new(Built::new());
    // One image that fails to build must not fail the tests of the others.
    let mut built: MutexGuard<'_, Built> = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    built.entry((target.into(), name.into(), plain)).or_insert_with(|| build(target, name, plain)).clone()
}

fn build(target: &str, name: &str, plain: bool) -> PathBuf {
    let output: Output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/build-firmware"))
        .args(["--target", target, name])
        .args(plain.then_some("--plain"))
        .output()
        .expect("the script runs");
    assert!(output.status.success(), "run scripts/setup first\n{}", String::from_utf8_lossy(&output.stderr));
    let suffix: &str = if plain { "-plain" } else { "" };
    Path::new(String::from_utf8_lossy(&output.stdout).trim()).join(format!("{name}{suffix}.elf"))
}
