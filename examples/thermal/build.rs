//! Hardens the controller without a procedural macro.

fn main() {
    sitret_transform::Build::new().file("src/control.rs").run();
}
