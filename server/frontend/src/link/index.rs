//! Which files seem to define which names, told from their texts. It spares preprocessing those that only use one.

use super::scan::{after_name, is_word};
use crate::Files;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How far the `)` of a parameter list is looked for.
const LONGEST_PARAMETERS: usize = 16 << 10;

/// The definition of a function or of a constant, by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sought(u64);

pub(super) struct Index {
    pub paths: Arc<[PathBuf]>,
    places: FxHashMap<PathBuf, usize>,
    /// For each of `paths`.
    offers: Vec<FxHashSet<Sought>>,
    /// Places in `paths`, rising.
    offering: FxHashMap<Sought, Vec<usize>>,
}

impl Sought {
    pub(super) fn function(name: &str) -> Sought {
        Sought::new(name, true)
    }

    pub(super) fn constant(name: &str) -> Sought {
        Sought::new(name, false)
    }

    fn new(name: &str, is_function: bool) -> Sought {
        let mut hasher = DefaultHasher::new();
        (name, is_function).hash(&mut hasher);
        Sought(hasher.finish())
    }
}

impl Index {
    pub fn new(paths: Arc<[PathBuf]>, files: &dyn Files) -> Index {
        let places = paths.iter().cloned().zip(0..).collect();
        let offers = vec![FxHashSet::default(); paths.len()];
        let mut index = Index { paths: paths.clone(), places, offers, offering: FxHashMap::default() };
        paths.iter().for_each(|path| _ = index.update(path, files));
        index
    }

    pub fn offering(&self, sought: Sought) -> Vec<usize> {
        self.offering.get(&sought).cloned().unwrap_or_default()
    }

    /// Reads the file again, if it is one of these. Gives what it has begun or ceased to offer.
    pub fn update(&mut self, path: &Path, files: &dyn Files) -> Vec<Sought> {
        let Some(&place) = self.places.get(path) else { return Vec::new() };
        let now = files.read(path).map(|text| offers(&text)).unwrap_or_default();
        let changed = Vec::from_iter(now.symmetric_difference(&self.offers[place]).copied());
        for sought in &changed {
            let places = self.offering.entry(*sought).or_default();
            match places.binary_search(&place) {
                Ok(at) => _ = places.remove(at),
                Err(at) => places.insert(at, place),
            }
        }
        self.offers[place] = now;
        changed
    }
}

/// It errs towards too many.
fn offers(text: &str) -> FxHashSet<Sought> {
    let (mut found, mut at, mut stop) = (FxHashSet::default(), 0, 0);
    while let Some(start) = text[at..].find(is_word).map(|offset| at + offset) {
        at = text[start..].find(|letter| !is_word(letter)).map_or(text.len(), |length| start + length);
        let name = &text[start..at];
        if stop < at {
            stop = text[at..].find(['=', ';', ',', '{']).map_or(text.len(), |offset| at + offset);
        }
        if text[stop..].starts_with('=') && !text[stop..].starts_with("==") {
            found.insert(Sought::constant(name));
        }
        if has_parameters_and_body(after_name(&text[..start], &text[at..])) {
            found.insert(Sought::function(name));
        }
    }
    found
}

fn has_parameters_and_body(text: &str) -> bool {
    let mut depth = 0;
    let close = text.starts_with('(').then(|| {
        text.bytes().take(LONGEST_PARAMETERS).position(|letter| {
            depth += i32::from(letter == b'(') - i32::from(letter == b')');
            depth == 0
        })
    });
    let next = close.flatten().and_then(|close| text[close + 1..].trim_start().chars().next());
    next.is_some_and(|next| matches!(next, '{' | '/' | '#') || is_word(next))
}
