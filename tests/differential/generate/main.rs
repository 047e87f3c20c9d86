//! Writes random functions, each with a plain twin. `SITRET_SEEDS=FIRST..END` picks them.

mod expressions;
mod statements;

use std::ops::Range;
use std::path::PathBuf;
use std::{env, fs};

use fastrand::Rng;

const SEEDS: Range<u64> = 0..200;

/// Few names, so that shadowing is common. The last two are those of parameters.
const NAMES: [&str; 7] = ["a", "b", "c", "d", "Kp", "value", "count"];

/// A number that is in scope.
#[derive(Clone, Copy)]
struct Variable {
    name: &'static str,
    mutable: bool,
}

/// Writes one body. `$state`, `$plain`, `$gain` and `$rig` stand for what the signature calls those.
struct Generator {
    random: Rng,
    variables: Vec<Variable>,
    /// Whether `buffer`, an array of two, is in scope.
    has_buffer: bool,
    /// The labels of the loops around this code.
    loops: Vec<String>,
}

/// The function of one seed, hardened and plain.
fn pair(seed: u64) -> String {
    let variables: Vec<Variable> =
        vec![Variable { name: "value", mutable: false }, Variable { name: "count", mutable: true }];
    let mut generator: Generator =
        Generator { random: Rng::with_seed(seed), variables, has_buffer: false, loops: Vec::new() };
    let body: String = generator.body();
    let is_method: bool = generator.random.bool();
    let version = |name: &str, stored: &str, attribute: &str, body: &str| -> String {
        let rest: &str = "value: i32, mut count: i32) -> Result<i32, Stop>";
        if is_method {
            return format!(
                "impl World<{stored}> {{\n{attribute}\nfn {name}{seed}(&mut self, {rest} {{\n{}\n}}\n}}\n",
                body.replace('$', "self.")
            );
        }
        format!(
            "{attribute}\nfn {name}{seed}(state: &mut {stored}, plain: &mut [i32; 2], gain: &[i32; 1], rig: &mut Rig, \
             {rest} {{\n{}\n}}\nimpl World<{stored}> {{ fn {name}{seed}(&mut self, {rest} {{ \
             {name}{seed}(&mut self.state, &mut self.plain, &self.gain, &mut self.rig, value, count) }} }}\n",
            body.replace('$', "")
        )
    };
    let attribute: &str = if is_method { "#[harden(critical(self.state))]" } else { "#[harden]" };
    version("hardened", "Critical<State>", attribute, &body)
        + &version("plain", "State", "", &body.replace(statements::BOUND, ""))
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SITRET_SEEDS") else { return SEEDS };
    text.split_once("..")
        .and_then(|(first, end): (&str, &str)| Some(first.parse().ok()?..end.parse().ok()?))
        .filter(|seeds: &Range<u64>| !seeds.is_empty())
        .expect("SITRET_SEEDS should be a range such as 0..200")
}

fn main() {
    println!("cargo::rerun-if-env-changed=SITRET_SEEDS");
    let functions: String = seeds().map(pair).collect();
    let table: String =
        seeds().map(|seed: u64| format!("({seed}, World::hardened{seed}, World::plain{seed}),\n")).collect();
    let path: PathBuf = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it")).join("functions.rs");
    fs::write(path, format!("{functions}pub const PAIRS: &[Pair] = &[\n{table}];\n"))
        .expect("OUT_DIR is writable");
}
