//! Shows a file against its hardened form.

mod lines;
pub mod side_by_side;
pub mod summary;
pub mod unified;

use anstyle::{AnsiColor, Style};

/// The styles of a diff. Without colours, each is empty and prints as nothing.
#[derive(Default)]
pub struct Palette {
    heading: Style,
    position: Style,
    removed: Style,
    added: Style,
}

impl Palette {
    pub fn new(color: bool) -> Self {
        if !color {
            return Self::default();
        }
        Self {
            heading: Style::new().bold(),
            position: AnsiColor::Cyan.on_default(),
            removed: AnsiColor::Red.on_default(),
            added: AnsiColor::Green.on_default(),
        }
    }
}

fn paint(style: Style, text: &str) -> String {
    format!("{style}{text}{style:#}")
}
