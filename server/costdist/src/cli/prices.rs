//! Names under `[models.X.functions]` that no code has. One `costdist.toml` serves many files, so all are searched.

use super::input::{read, relative};
use super::message::{Document, Message};
use super::outcome::FileOutcome;
use super::sources;
use costdist_analysis::Severity;
use costdist_frontend::PricedName;
use std::collections::HashSet;
use std::path::Path;

/// Adds a warning for each to the first file that has those settings.
pub fn warn_of_strays(files: &mut [FileOutcome]) {
    let all = || files.iter().enumerate().flat_map(|(index, file)| file.priced.iter().map(move |it| (index, it)));
    let mut settled: HashSet<&PricedName> = all().filter(|(_, it)| it.1).map(|(_, it)| &it.0).collect();
    let mut strays: Vec<(usize, PricedName)> =
        all().filter(|(_, it)| settled.insert(&it.0)).map(|(index, it)| (index, it.0.clone())).collect();
    let settings: HashSet<_> = strays.iter().map(|(_, stray)| stray.path.clone()).collect();
    for settings in settings {
        for path in sources::under(settings.parent().unwrap_or(Path::new(""))).flatten() {
            if strays.iter().all(|(_, stray)| stray.path != settings) {
                break;
            }
            let text = without_comments(&read(&path).unwrap_or_default());
            strays.retain(|(_, stray)| stray.path != settings || !has_word(&text, &stray.name));
        }
    }
    for (index, PricedName { name, path, range }) in strays {
        let Some(text) = read(&path).ok().filter(|text| text.get(range.clone()).is_some()) else { continue };
        let place = Document::new(relative(&path), text).place(range);
        let text = format!("`{name}` matches no function in the C files of this project, so its cost is never charged");
        files[index].messages.push(Message { place, severity: Severity::Warning, text, replacement: None });
    }
}

/// Also without strings, in which `//` begins no comment.
fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(start) = text.find(['/', '"']) {
        code += &text[..start];
        code.push(' ');
        let rest = &text[start + 1..];
        let end = match (text.as_bytes()[start], rest.bytes().next()) {
            (b'"', _) => rest.find(['"', '\n', '\r']).map(|end| end + 1),
            (_, Some(b'/')) => rest.find(['\n', '\r']),
            (_, Some(b'*')) => rest[1..].find("*/").map(|end| end + 3),
            _ => Some(0),
        };
        text = &rest[end.unwrap_or(rest.len())..];
    }
    code + text
}

fn has_word(text: &str, word: &str) -> bool {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices(word)
        .any(|(at, _)| !text[..at].ends_with(is_letter) && !text[at + word.len()..].starts_with(is_letter))
}
