//! Logs whose lines name their own values, as firmware prints them: `[12.5] rx len=12 rssi=-70`.

use super::{Column, Counts, cell};
use costdist_algebra::number::as_integer;
use costdist_algebra::{Int, Rat};
use std::collections::BTreeSet;

/// How many keys an error lists.
const MOST_KEYS: usize = 8;

/// None unless the file is such a log. Lines that have none of the keys are about something else.
pub fn read(text: &str, columns: &[Column], width: usize) -> Option<Result<Counts, String>> {
    let lines = || text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r')).zip(1..);
    let lines = || lines().filter(|(line, _)| !line.starts_with('#'));
    let mut keys: Vec<&str> = Vec::new();
    for column in columns {
        let Column::Headed(key) = column else { return None };
        keys.push(key.trim_end_matches(['=', ':', ' ']));
    }
    // A title may hold `n=100` too, above rows of plain numbers.
    let is_plain = |line: &str| line.contains(|c: char| c.is_ascii_digit()) && !line.contains(char::is_alphabetic);
    let has = |line: &str| pairs(line).any(|(key, _)| keys.first().is_none_or(|first| first.eq_ignore_ascii_case(key)));
    let keyed = lines().filter(|(line, _)| has(line)).count();
    if keyed <= lines().filter(|(line, _)| is_plain(line)).count() || (keyed == 1 && lines().count() > 2) {
        return None;
    }
    if keys.is_empty() {
        let all = BTreeSet::from_iter(lines().flat_map(|(line, _)| pairs(line)).map(|(key, _)| key));
        keys.extend(&all);
        if keys.len() > 1 {
            let names = Vec::from_iter(keys.iter().take(MOST_KEYS).map(|key| format!("`{key}`"))).join(", ");
            return Some(Err(format!(" has values for {names}; name one: `histogram(\"log.txt\", \"{}\")`", keys[0])));
        }
    }
    let mut counts = Counts::default();
    for (line, number) in lines() {
        let added = entry(line, &keys, width).and_then(|found| found.map_or(Ok(()), |it| super::add(&mut counts, it)));
        if let Err(cause) = added {
            return Some(Err(format!(", row {number}: {cause}")));
        }
    }
    Some(Ok(counts))
}

fn entry(line: &str, keys: &[&str], width: usize) -> Result<Option<(Vec<Int>, Rat)>, String> {
    let values =
        |wanted: &str| Vec::from_iter(pairs(line).filter(|it| it.0.eq_ignore_ascii_case(wanted)).map(|it| it.1));
    let found: Vec<Vec<&str>> = keys.iter().map(|key| values(key)).collect();
    if found.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    let mut numbers = Vec::new();
    for (key, texts) in keys.iter().zip(found) {
        let [text] = texts[..] else {
            return Err(format!("this line has {} `{key}`", if texts.is_empty() { "no" } else { "more than one" }));
        };
        let number = cell::number(text, b' ')?;
        if numbers.len() < width && (as_integer(&number).is_none() || text.ends_with('%')) {
            return Err(format!("`{text}` is not a whole number, which an input must be"));
        }
        numbers.push(number);
    }
    let count = numbers.get(width).cloned().unwrap_or(Rat::ONE);
    Ok(Some((numbers.iter().take(width).map(Rat::floor).collect(), count)))
}

/// Each `key=12` or `key: 12`. The value is all up to the next gap, so that a unit or a slip in it is seen.
fn pairs(line: &str) -> impl Iterator<Item = (&str, &str)> {
    line.match_indices(['=', ':']).filter_map(|(at, _)| {
        let before = line[..at].trim_end_matches([' ', '"']);
        let key = &before[before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len()..];
        let after = line[at + 1..].trim_start_matches([' ', '\t', '"']);
        let ends = |&(at, c): &(usize, char)| match c {
            ',' => !after[at + 1..].starts_with(|next: char| next.is_ascii_digit()),
            _ => c.is_whitespace() || c.is_control() || ";|)]}\"".contains(c),
        };
        let value = after[..after.char_indices().find(ends).map_or(after.len(), |it| it.0)].trim_end_matches('.');
        let is_number = value.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit());
        (is_number && key.starts_with(char::is_alphabetic) && !cell::is_date(value) && !value.contains('='))
            .then_some((key, value))
            .filter(|_| !(key.starts_with('T') && key[1..].chars().all(|c| c.is_ascii_digit()) && key.len() == 3))
    })
}
