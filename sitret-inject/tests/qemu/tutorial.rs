//! The tutorial's page shows the files of `firmware/tutorial`, and they do what it says.

use std::fs;
use std::ops::Range;
use std::path::Path;

use sitret_inject::campaign::fault_free_outputs;
use sitret_inject::image::Image;
use sitret_inject::settings::Settings;

use crate::bench::M4F;
use crate::firmware::firmware;

const PAGE: &str = include_str!("../../../docs/tutorial.md");
const CRATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../firmware/tutorial");

/// The files that the page's listings make up, each with the listings' numbers. Commands have none.
const FILES: [(&str, Range<usize>); 8] = [
    (".cargo/config.toml", 1..2),
    ("memory.x", 2..3),
    ("build.rs", 3..4),
    ("src/board.rs", 4..5),
    ("src/pid.rs", 5..6),
    ("src/before.rs", 6..7),
    ("sitret.toml", 7..8),
    ("src/main.rs", 8..11),
];

fn read(file: &str) -> String {
    fs::read_to_string(Path::new(CRATE).join(file)).expect("a file of the tutorial")
}

#[test]
fn the_listings_are_the_crates_files() {
    let listings: Vec<&str> = PAGE
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|fenced: &str| fenced.split_once('\n'))
        .filter_map(|(language, text): (&str, &str)| (language != "sh").then_some(text))
        .collect();
    assert_eq!(listings.len(), FILES[FILES.len() - 1].1.end);
    assert!(read("Cargo.toml").contains(listings[0]));
    let kept: &str = listings[6].split_inclusive("use pid::Pid;\n").next().expect("the imports");
    for (file, numbers) in FILES {
        let head: &str = if file == "src/main.rs" { kept } else { "" };
        assert_eq!(head.to_owned() + &listings[numbers].join("\n"), read(file), "{file}");
    }
}

#[test]
fn hardening_leaves_the_outputs_as_they_were() {
    let settings: Settings = Settings::load(Some(&Path::new(CRATE).join("sitret.toml"))).expect("a board");
    let [before, after]: [Vec<Vec<u32>>; 2] = ["tutorial-before", "tutorial"].map(|name: &str| {
        let image: Image = Image::load(&firmware(M4F, name, false)).expect("an image");
        fault_free_outputs(&image, &settings).expect("a run")
    });
    assert!(before.iter().all(|duties: &Vec<u32>| matches!(duties[..], [1..65535])), "{before:?}");
    assert_eq!(before, after);
}
