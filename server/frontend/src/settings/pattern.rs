//! The patterns of the tables, in which `*` is any text.

use serde::Deserialize;

/// A list of patterns. One after `!` takes names out again.
#[derive(Debug, Default, Deserialize)]
#[serde(from = "String")]
pub struct Patterns {
    /// Each with the length of what comes before its first `*`.
    list: Vec<(String, usize)>,
    /// Most lists hold only reserved names, and most names are not reserved.
    has_plain: bool,
}

impl From<String> for Patterns {
    fn from(text: String) -> Patterns {
        text.split_whitespace().map(String::from).collect()
    }
}

impl FromIterator<String> for Patterns {
    fn from_iter<I: IntoIterator<Item = String>>(patterns: I) -> Patterns {
        let list = Vec::from_iter(patterns.into_iter().map(|it| (it.clone(), it.find('*').unwrap_or(it.len()))));
        Patterns { has_plain: list.iter().any(|(pattern, _)| !pattern.starts_with('_')), list }
    }
}

impl Patterns {
    /// The [`weight`] of the pattern that fits best.
    pub fn fit(&self, name: &str) -> Option<usize> {
        if !self.has_plain && !name.starts_with('_') {
            return None;
        }
        let begun =
            self.list.iter().filter(|(pattern, start)| name.as_bytes().starts_with(&pattern.as_bytes()[..*start]));
        let best = begun
            .map(|(pattern, _)| pattern)
            .filter(|pattern| fits(pattern, name))
            .map(|pattern| weight(pattern))
            .max()?;
        let mut exceptions = self.list.iter().filter_map(|(pattern, _)| pattern.strip_prefix('!'));
        (!exceptions.any(|pattern| fits(pattern, name))).then_some(best)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.fit(name).is_some()
    }
}

pub fn fits(pattern: &str, text: &str) -> bool {
    if pattern.as_bytes().first().is_some_and(|first| *first != b'*' && Some(first) != text.as_bytes().first()) {
        return false;
    }
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = text.strip_prefix(start).and_then(|text| text.strip_suffix(end));
    between.is_some_and(|text| middle.split('*').try_fold(text, |text, part| Some(text.split_once(part)?.1)).is_some())
}

/// The more fixed letters, the more specific. A pattern with no `*` or `$` is the most specific of its length.
pub fn weight(pattern: &str) -> usize {
    let fixed = pattern.bytes().filter(|letter| !matches!(letter, b'*' | b'$')).count();
    2 * fixed + usize::from(fixed == pattern.len())
}
