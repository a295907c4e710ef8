//! What is known of a compiler and its target, as names with values.

use super::pattern::fits;
use std::collections::BTreeMap;

/// The value of a trait that is not known.
pub const UNKNOWN: &str = "?";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traits(BTreeMap<String, String>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Truth {
    No,
    Maybe,
    Yes,
}

impl Traits {
    /// Of several values with `|` between them, the first.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.split('|').next()
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| value != UNKNOWN)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.into(), value.into());
    }

    /// Sets it unless it has a value.
    pub fn assume(&mut self, name: &str, value: &str) {
        if !self.0.contains_key(name) {
            self.set(name, value);
        }
    }

    pub fn remove(&mut self, name: &str) {
        self.0.remove(name);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The values that a trait might have in place of the one that is taken.
    pub fn alternatives(&self) -> impl Iterator<Item = (&str, &str)> {
        self.iter().flat_map(|(name, values)| values.split('|').skip(1).map(move |value| (name, value)))
    }

    /// Whether all the conditions of a rule hold.
    pub fn satisfy(&self, conditions: &str) -> Truth {
        let mut all = Truth::Yes;
        for condition in conditions.split_whitespace() {
            let positive = condition.trim_start_matches('!');
            let (name, patterns) = positive.split_once('=').unwrap_or((positive, "*"));
            let value = self.get(name);
            if value == Some(UNKNOWN) {
                all = Truth::Maybe;
            } else if value.is_some_and(|value| patterns.split('|').any(|it| fits(it, value)))
                != (positive == condition)
            {
                return Truth::No;
            }
        }
        all
    }

    /// Puts in the value of each `{name}`. `{NAME-start}` is that value after `start`, in upper case.
    pub fn fill(&self, template: &str) -> String {
        let Some((before, rest)) = template.split_once('{') else { return template.into() };
        let (name, after) = rest.split_once('}').expect("the tables close their braces");
        let value = match name.split_once('-').filter(|_| name.starts_with(char::is_uppercase)) {
            Some((name, start)) => {
                let value = self.get(&name.to_lowercase()).unwrap_or_default();
                value.strip_prefix(start).unwrap_or(value).to_uppercase()
            }
            None => self.get(name).unwrap_or_default().into(),
        };
        format!("{before}{value}{after}")
    }
}

impl<'a> FromIterator<(&'a str, &'a str)> for Traits {
    fn from_iter<I: IntoIterator<Item = (&'a str, &'a str)>>(pairs: I) -> Traits {
        Traits(pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}
