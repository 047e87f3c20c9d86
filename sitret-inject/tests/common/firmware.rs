//! The examples as images.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Builds an image if it is out of date, and returns its path.
pub fn firmware(target: &str, name: &str, plain: bool) -> PathBuf {
    let script: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts/build-firmware");
    let output: Output = Command::new(script).args(["--target", target, name]).args(plain.then_some("--plain")).output().expect("the script runs");
    assert!(output.status.success(), "run scripts/setup first\n{}", String::from_utf8_lossy(&output.stderr));
    Path::new(String::from_utf8_lossy(&output.stdout).trim()).join(format!("{name}{}.elf", if plain { "-plain" } else { "" }))
}
