//! A table with a title and notes.

use html_escape::encode_text;
use unicode_width::UnicodeWidthStr;

#[derive(Default)]
pub struct Table {
    title: String,
    /// The first is the header.
    rows: Vec<Vec<String>>,
    notes: Vec<String>,
}

/// A name from a file cannot steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Table {
    pub(crate) fn new(title: &str, header: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_notes(title).with_rows([header])
    }

    pub(crate) fn of_notes(title: &str) -> Self {
        Self { title: printable(title), ..Self::default() }
    }

    pub(crate) fn with_rows(
        mut self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<str>>>,
    ) -> Self {
        for row in rows {
            self.rows.push(row.into_iter().map(|cell: _| printable(cell.as_ref())).collect());
        }
        self
    }

    pub(crate) fn with_notes(mut self, notes: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.notes.extend(notes.into_iter().map(|note: _| printable(note.as_ref())));
        self
    }

    pub(crate) fn to_text(&self) -> String {
        let width = |column: usize| -> usize {
            self.rows
                .iter()
                .filter_map(|row: &Vec<String>| row.get(column))
                .map(|cell: &String| cell.width().min(80))
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows.first().map_or(0, Vec::len)).map(width).collect();
        let mut text: String = format!("{}\n", self.title);
        for row in &self.rows {
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                let gap: String = " ".repeat(width.saturating_sub(cell.width()));
                text += &if column == 0 { format!("  {cell}{gap}") } else { format!("  {gap}{cell}") };
            }
            text.push('\n');
        }
        self.notes.iter().fold(text, |text: String, note: &String| text + "  " + note + "\n")
    }

    pub(crate) fn to_html(&self) -> String {
        let wrap = |tag: &str, parts: &[String]| -> String {
            parts.iter().map(|part: &String| format!("<{tag}>{}</{tag}>", encode_text(part))).collect()
        };
        let title: String = wrap("h2", std::slice::from_ref(&self.title));
        let Some((header, rows)) = self.rows.split_first() else {
            return format!("{title}<ul>{}</ul>\n", wrap("li", &self.notes));
        };
        let rows: String =
            rows.iter().map(|row: &Vec<String>| format!("<tr>{}</tr>\n", wrap("td", row))).collect();
        format!(
            "{title}<div class=\"wide\"><table><tr>{}</tr>\n{rows}</table></div>{}\n",
            wrap("th", header),
            wrap("p", &self.notes)
        )
    }
}
