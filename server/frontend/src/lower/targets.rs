//! What a pointer may point into. Most point into one or two regions, and all are copied often.

use super::memory::RegionId;
use smallvec::SmallVec;
use std::borrow::Borrow;
use std::ops::Deref;

/// A set, in rising order.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Targets(SmallVec<[RegionId; 4]>);

impl Targets {
    pub fn new() -> Targets {
        Targets::default()
    }

    pub fn insert(&mut self, target: RegionId) {
        if let Err(at) = self.0.binary_search(&target) {
            self.0.insert(at, target);
        }
    }

    pub fn remove(&mut self, target: &RegionId) {
        self.retain(|it| it != target);
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&RegionId) -> bool) {
        self.0.retain(|it| keep(it));
    }

    pub fn difference<'a>(&'a self, other: &'a Targets) -> impl Iterator<Item = &'a RegionId> {
        self.iter().filter(|it| !other.contains(it))
    }

    pub fn intersection<'a>(&'a self, other: &'a Targets) -> impl Iterator<Item = &'a RegionId> {
        self.iter().filter(|it| other.contains(it))
    }

    pub fn is_subset(&self, other: &Targets) -> bool {
        self.difference(other).next().is_none()
    }
}

impl Clone for Targets {
    fn clone(&self) -> Targets {
        Targets(SmallVec::from_slice(self))
    }
}

impl Deref for Targets {
    type Target = [RegionId];

    fn deref(&self) -> &[RegionId] {
        &self.0
    }
}

impl<T: Borrow<RegionId>> Extend<T> for Targets {
    fn extend<I: IntoIterator<Item = T>>(&mut self, more: I) {
        more.into_iter().for_each(|it| self.insert(*it.borrow()));
    }
}

impl FromIterator<RegionId> for Targets {
    fn from_iter<I: IntoIterator<Item = RegionId>>(all: I) -> Targets {
        let mut targets = Targets::new();
        targets.extend(all);
        targets
    }
}

impl<const COUNT: usize> From<[RegionId; COUNT]> for Targets {
    fn from(all: [RegionId; COUNT]) -> Targets {
        all.into_iter().collect()
    }
}

impl IntoIterator for Targets {
    type Item = RegionId;
    type IntoIter = smallvec::IntoIter<[RegionId; 4]>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Targets {
    type Item = &'a RegionId;
    type IntoIter = std::slice::Iter<'a, RegionId>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
