//! The rows of a file of separated values, whatever separates them.

use csv::{ReaderBuilder, StringRecord};

/// The lines that decide the delimiter.
const SAMPLE_LINES: usize = 200;

pub struct Sheet<'a> {
    pub delimiter: u8,
    text: &'a str,
    /// The first lines that look like data.
    sample: Vec<&'a str>,
    reader: csv::Reader<&'a [u8]>,
    /// The first `#` comments as rows, which is where numpy and gnuplot put the headings.
    pub comments: Vec<Row>,
}

#[derive(Clone, Default)]
pub struct Row(StringRecord);

impl<'a> Sheet<'a> {
    pub fn new(text: &'a str) -> Sheet<'a> {
        let lines = || text.split(['\n', '\r']).filter(|line| !line.starts_with('#'));
        let numbered =
            |line: &&str| line.trim_end_matches(|c: char| !c.is_alphanumeric()).ends_with(|c: char| c.is_ascii_digit());
        let mut sample: Vec<&str> = lines().filter(numbered).take(SAMPLE_LINES).collect();
        if sample.is_empty() {
            sample = lines().filter(|line| !line.trim().is_empty()).take(SAMPLE_LINES).collect();
        }
        // A title may end in a number too, and a row of data in a word.
        let is_data =
            |line: &&str| !line.trim_start_matches(|c: char| !c.is_alphanumeric()).starts_with(char::is_alphabetic);
        if sample.iter().any(is_data) {
            sample.retain(is_data);
        }
        let separates = |delimiter: &u8| {
            let has = |line: &&&str| {
                line.trim_matches(' ').split('"').step_by(2).any(|part| part.as_bytes().contains(delimiter))
            };
            2 * sample.iter().filter(has).count() > sample.len()
        };
        let has_times = sample.iter().any(|line| line.contains(':'));
        let delimiter =
            b"\t;|, ".iter().copied().find(separates).filter(|&found| found != b' ' || !has_times).unwrap_or(0);
        let reader =
            ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
        Sheet { delimiter, text, sample, reader, comments: Vec::new() }
    }

    /// Reads the next row that is not blank, a `#` comment, a rule or a Markdown fence.
    pub fn read(&mut self, row: &mut Row) -> bool {
        // Text in memory, read without a fixed width, cannot fail.
        while self.reader.read_record(&mut row.0).unwrap_or(false) {
            if self.delimiter == b' ' {
                let position = row.0.position().cloned();
                row.0 = row.0.iter().filter(|cell| !cell.is_empty()).collect();
                row.0.set_position(position);
            }
            let is_comment =
                |first: &str| first.starts_with('#') && !first[1..].starts_with(|c: char| c.is_ascii_uppercase());
            let is_rule = |cell: &str| cell.len() > 2 && cell.chars().all(|mark| "-=+:| ".contains(mark));
            let first = row.filled().next().map_or("", |(_, first)| first);
            if is_comment(first) {
                let cells = row.0.iter().map(|cell| cell.trim_start().trim_start_matches('#'));
                let cells = cells.filter(|cell| self.delimiter != b' ' || !cell.is_empty());
                self.comments.extend((self.comments.len() < SAMPLE_LINES).then(|| Row(cells.collect())));
            } else if !row.filled().all(|(_, cell)| is_rule(cell)) && !first.starts_with("```") {
                return true;
            }
        }
        false
    }

    /// Names the row as an editor or a spreadsheet numbers it.
    pub fn fault(&self, row: &Row, cause: &str) -> String {
        let after_last = row.0.position().map_or(0, |position| position.byte() as usize);
        let before = &self.text[..self.text.len() - self.text[after_last..].trim_start_matches(['\n', '\r']).len()];
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        format!(", row {}: {cause}", breaks + 1)
    }

    /// Whether every row reads like `1,500` or `1 500`.
    pub fn may_group_digits(&self) -> bool {
        let is_grouped = |line: &&str| {
            line.trim()
                .split_once(char::from(self.delimiter))
                .is_some_and(|(head, tail)| head.len() <= 3 && tail.len() == 3)
        };
        let has_leading_zero = |line: &&str| line.contains(&format!("{}0", char::from(self.delimiter)));
        matches!(self.delimiter, b',' | b' ')
            && self.sample.iter().all(is_grouped)
            && self.sample.iter().any(has_leading_zero)
    }

    pub fn is_indented(&self) -> bool {
        self.delimiter == b' ' && self.sample.iter().all(|line| line.starts_with(' '))
    }
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.0.get(column).map_or("", clean)
    }

    /// Those that are not empty.
    pub fn columns(&self) -> Vec<usize> {
        self.filled().map(|(column, _)| column).collect()
    }

    /// The cells that are not empty, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.0.iter().map(clean).enumerate().filter(|(_, text)| !text.is_empty())
    }
}

/// Quotes are still there if a space came before them.
fn clean(cell: &str) -> &str {
    if cell.starts_with(|c: char| c.is_ascii_digit()) && cell.ends_with(|c: char| c.is_ascii_digit()) {
        return cell;
    }
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{1a}'))
}
