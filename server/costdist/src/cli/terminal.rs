//! Writing to the standard streams. Colour is dropped where the stream is no terminal or `NO_COLOR` is set.

use super::Usage;
use super::message::Message;
use anstyle::{AnsiColor, Style};
use std::io::{ErrorKind, Write};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

/// Writes styled text to standard output.
pub fn print(text: &str) -> Result<(), Usage> {
    write(anstream::stdout().lock(), text)
}

/// Writes data to standard output byte for byte.
pub fn print_data(text: &str) -> Result<(), Usage> {
    write(std::io::stdout().lock(), text)
}

pub fn report<'a>(messages: impl IntoIterator<Item = &'a Message>) {
    for message in messages {
        say(&format!("{}\n\n", message.render()));
    }
}

pub fn error(text: &str) {
    say(&format!("{BAD}error{BAD:#}: {}\n", printable(text)));
}

pub fn warning(text: &str) {
    say(&format!("{DOUBTFUL}warning{DOUBTFUL:#}: {}\n", printable(text)));
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn say(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// The user's text on one line, without what a terminal would obey.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { if c.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER } } else { c })
        .collect()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A reader that has left, as `head` does, is no fault.
fn write(mut stream: impl Write, text: &str) -> Result<(), Usage> {
    match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Usage(format!("the output cannot be written: {error}")))
        }
        _ => Ok(()),
    }
}
