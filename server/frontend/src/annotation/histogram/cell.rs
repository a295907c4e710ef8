//! Numbers as spreadsheets write them.

use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, parse_formula};

/// Marks that can only group digits.
const GROUPING: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// The longest cell that is read as a number.
const MAX_NUMBER_LENGTH: usize = 100;

/// Whether the cell is meant as a number, even if it is an ambiguous one.
pub fn is_numeric(text: &str) -> bool {
    number(text, b',').is_ok()
}

/// A date or a time of day.
pub fn is_date(text: &str) -> bool {
    let marks = |mark: char| text.matches(mark).count();
    text.starts_with(|c: char| c.is_ascii_digit())
        && (marks(':') >= 1 || marks('-') >= 2 || marks('/') == 2 || (marks('.') == 2 && !is_numeric(text)))
}

/// Where commas part the cells, a point is decimal and a comma inside a cell groups thousands.
pub fn number(text: &str, delimiter: u8) -> Result<Rat, String> {
    if let Ok(plain) = text.parse::<i64>() {
        return Ok(plain.into());
    }
    let not_a_number = || format!("`{}` is not a number", text.chars().take(MAX_NUMBER_LENGTH).collect::<String>());
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    if text.len() > MAX_NUMBER_LENGTH {
        return Err(not_a_number());
    }
    let (digits, suffix) = unsigned.split_at(unsigned.find(['e', 'E', '%', 'x', 'X']).unwrap_or(unsigned.len()));
    if suffix.starts_with(['e', 'E']) && suffix.len() > "e+99".len() {
        return Err(format!("the exponent of `{text}` passes the limit of two digits"));
    }
    let digits = digits.trim_end();
    let (whole, fraction) =
        match digits.rfind(['.', ',']).map(|at| (&digits[..at], &digits[at..=at], &digits[at + 1..])) {
            None => (digits, None),
            Some((head, mark, _)) if head.contains(mark) => (digits, None),
            Some((head, mark, tail)) if tail.len() == 3 && is_leading_group(head) && suffix.is_empty() => {
                match (delimiter, mark) {
                    (b',', ",") => (digits, None),
                    (b',', _) => (head, Some(tail)),
                    _ => {
                        return Err(format!(
                            "in `{text}` the `{mark}` may be decimal or may group thousands; write it without"
                        ));
                    }
                }
            }
            Some((head, _, tail)) => (head, Some(tail)),
        };
    let groups: Vec<&str> = whole.split(|c| matches!(c, '.' | ',') || GROUPING.contains(&c)).collect();
    if groups.len() > 1 && !(is_leading_group(groups[0]) && groups[1..].iter().all(|group| group.len() == 3)) {
        return Err(not_a_number());
    }
    let plain = groups.concat() + &fraction.map_or(String::new(), |fraction| format!(".{fraction}")) + suffix;
    match parse_formula(&plain) {
        Ok(Expr::Number(value)) if !plain.contains(['/', '(']) && !plain.starts_with(['-', '+']) => {
            Ok(if text.starts_with(['-', '−']) { -value } else { value })
        }
        _ => Err(not_a_number()),
    }
}

fn is_leading_group(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit())
}
