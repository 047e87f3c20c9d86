//! Hardens the same file that the attributes do.

fn main() {
    sitret_transform::Build::new().file("src/law.rs").run();
}
