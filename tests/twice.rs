//! The optimiser must not merge the two runs. This builds an optimised program and counts them.

#![cfg(all(not(sitret_off), any(target_arch = "x86_64", target_arch = "aarch64")))]

use std::fs;
use std::process::{Command, Output};

/// `law` is declared pure, so the compiler may drop a second call with the same argument, as it
/// does in `obvious`. Its assembly counts its executions behind the compiler's back.
const PROGRAM: &str = r#"
use std::sync::atomic::{AtomicU32, Ordering};
use sitret_runtime::{Critical, harden};

static RUNS: AtomicU32 = AtomicU32::new(0);

#[inline(always)]
fn law(mut value: u64) -> u64 {
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("inc dword ptr [{r}]", "add {v}, 3", r = in(reg) RUNS.as_ptr() as usize, v = inout(reg) value, options(pure, nomem, nostack));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("ldr w9, [{r}]", "add w9, w9, 1", "str w9, [{r}]", "add {v}, {v}, 3", r = in(reg) RUNS.as_ptr() as usize, v = inout(reg) value, out("x9") _, options(pure, nomem, nostack));
    }
    value
}

#[harden]
fn hardened(state: &mut Critical<u64>) {
    *state = law(*state);
}

#[inline(never)]
fn obvious(state: &mut u64) {
    let (first, second) = (law(*state), law(*state));
    assert_eq!(first, second);
    *state = first;
}

#[inline(never)]
fn runs() -> u32 {
    std::hint::black_box(&RUNS).swap(0, Ordering::SeqCst)
}

fn main() {
    let mut plain = std::hint::black_box(1);
    obvious(&mut plain);
    print!("{} ", std::hint::black_box(plain));
    print!("{} ", runs());
    let mut state = Critical::new(1);
    hardened(&mut state);
    print!("{} ", state.get());
    print!("{}", runs());
}
"#;

#[test]

fn the_optimised_build_computes_twice_where_obvious_code_computes_once() {
    let root: &std::path::Path = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder: std::path::PathBuf = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("twice");
    let manifest: String = format!(
        "[package]\nname = 'twice'\nedition = '2024'\n[workspace]\n[profile.release]\nlto = true\ncodegen-units = 1\n\
         [dependencies]\nsitret-runtime.path = '{}'\n",
        root.join("sitret-runtime").display()
    );
    fs::create_dir_all(folder.join("src")).expect("a scratch folder");
    fs::write(folder.join("Cargo.toml"), manifest).expect("it is written");
    fs::write(folder.join("src/main.rs"), PROGRAM).expect("it is written");
    fs::copy(root.join("Cargo.lock"), folder.join("Cargo.lock")).expect("it is copied");

    let mut cargo: Command = Command::new(env!("CARGO"));
    cargo.args(["run", "--release", "--quiet", "--offline", "--target-dir", "target"]).current_dir(&folder);
    let output: Output = cargo.output().expect("cargo runs");
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "4 1 4 2",
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
