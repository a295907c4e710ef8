//! From the text of a command line to its words.

use super::command::{is_known_flag, takes_next_word};

/// Splits as a POSIX shell does, but keeps the backslashes and apostrophes of Windows paths.
pub fn split(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = line.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        let in_windows_path = || word.as_deref().is_some_and(has_drive);
        match (character, quote) {
            ('\\', None | Some('"')) => {
                let is_special = |next: char| match quote {
                    None => "\"\\ '()<>$`&;|*?[]{}#~!".contains(next),
                    _ => "\"\\$`".contains(next),
                };
                let escaped = characters.next_if(|&(_, next)| is_special(next)).map(|(_, next)| next);
                word.get_or_insert_default().push(escaped.unwrap_or('\\'));
            }
            ('\'', None) if in_windows_path() || !line[at + 1..].contains('\'') => {
                word.get_or_insert_default().push('\'')
            }
            ('"' | '\'', None) => {
                word.get_or_insert_default();
                quote = Some(character);
            }
            (_, Some(open)) if character == open => quote = None,
            (_, None) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

/// Splits as a Windows program does: only `"` quotes, and backslashes mean something only before it.
pub fn split_as_windows(line: &str) -> Vec<String> {
    let (mut words, mut word, mut is_quoted) = (Vec::new(), None::<String>, false);
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        if character.is_whitespace() && !is_quoted {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match character {
            '\\' => {
                let count = 1 + std::iter::from_fn(|| characters.next_if_eq(&'\\')).count();
                let escapes = characters.peek() == Some(&'"');
                word.extend(std::iter::repeat_n('\\', if escapes { count / 2 } else { count }));
                word.extend(characters.next_if(|_| escapes && count % 2 == 1));
            }
            '"' if is_quoted && characters.next_if_eq(&'"').is_some() => word.push('"'),
            '"' => is_quoted = !is_quoted,
            _ => word.push(character),
        }
    }
    words.extend(word);
    words
}

/// Whether quoting has made one word of several flags, which no build means to do outside a define.
pub fn swallows_flags(word: &str) -> bool {
    let is_define = word.starts_with("-D") || word.starts_with("/D");
    let outside_value = if is_define { word.split('=').next().unwrap_or(word) } else { word };
    [" -D", " -U", " -I", " -m", " -f", " -c "].iter().any(|flag| outside_value.contains(flag))
}

/// Whether a command was written for Windows, going by its program.
pub fn is_for_windows(line: &str) -> bool {
    let words = split_as_windows(line);
    words.first().is_some_and(|program| has_drive(program) || program.to_lowercase().ends_with(".exe"))
}

/// Whether a path such as `C:\` or `C:/` begins in the text.
pub fn has_drive(text: &str) -> bool {
    let is_drive = |bytes: &[u8]| matches!(bytes, [letter, b':', b'/' | b'\\'] if letter.is_ascii_alphabetic());
    text.as_bytes().windows(3).take(PATH_START).any(is_drive)
}

/// A path begins this early in its word, after the longest flag.
const PATH_START: usize = 32;

/// The arguments of `compile_flags.txt`: one to a line, spaces and all. People also write `-I include` and `-DA -DB`.
pub fn flag_lines(text: &str) -> Vec<String> {
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.flat_map(flag_line).collect()
}

fn flag_line(line: &str) -> Vec<String> {
    let words = split(line);
    if words.iter().skip(1).any(|word| word.starts_with('-') && is_known_flag(word)) {
        return words;
    }
    let unquoted = |text: &str| match &split(text)[..] {
        [only] if text.ends_with(['"', '\'']) && !text.contains('=') => only.clone(),
        _ => text.into(),
    };
    match line.split_once(char::is_whitespace) {
        Some((flag, value)) if takes_next_word(flag) => vec![flag.into(), unquoted(value.trim())],
        _ => vec![unquoted(line)],
    }
}
