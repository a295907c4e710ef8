//! Keeps answers from one keystroke to the next, and moves their spans along with the code.

use super::digest::Key;
use super::{LoopInfo, Sliced};
use crate::Span;
use costdist_analysis::Problem;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// All is forgotten when the answers have this many parts together, each of about a hundred bytes.
const MAX_PARTS: usize = 2_000_000;

/// A function's answers are forgotten when it has this many, as an annotation that is being typed leaves a trail.
const MAX_QUESTIONS: usize = 100;

/// Shared by the whole process. It holds only the latest version of each function.
pub struct Cache<T>(Mutex<Shelves<T>>);

pub trait Answer: Clone {
    fn spans(&mut self) -> Vec<&mut Span>;
    fn parts(&self) -> usize;
}

struct Shelves<T> {
    functions: BTreeMap<(String, PathBuf), Shelf<T>>,
    parts: usize,
}

struct Shelf<T> {
    code: u64,
    /// Each with the anchors that its spans lie in.
    answers: BTreeMap<u64, Arc<(T, Vec<Span>)>>,
    parts: usize,
}

impl<T: Answer> Cache<T> {
    pub const fn new() -> Cache<T> {
        Cache(Mutex::new(Shelves { functions: BTreeMap::new(), parts: 0 }))
    }

    pub fn forget(&self, file: &Path) {
        let mut shelves = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        shelves.functions.retain(|(_, path), _| path != file);
        shelves.parts = shelves.functions.values().map(|shelf| shelf.parts).sum();
    }

    /// Failures are not kept.
    pub fn get<E>(
        &self,
        file: &Path,
        function: &str,
        key: Key,
        compute: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let (name, lock) =
            ((function.to_owned(), file.to_owned()), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let shelf_answer =
            |shelf: &Shelf<T>| shelf.answers.get(&key.question).filter(|_| shelf.code == key.code).cloned();
        let known = lock().functions.get(&name).and_then(shelf_answer);
        if let Some(answer) = known.and_then(|known| moved(known.0.clone(), &known.1, &key.anchors)) {
            return Ok(answer);
        }
        let answer = compute()?;
        let (parts, mut shelves) = (answer.parts() + key.anchors.len(), lock());
        if shelves.parts > MAX_PARTS {
            *shelves = Shelves { functions: BTreeMap::new(), parts: 0 };
        }
        let old = shelves.functions.remove(&name);
        shelves.parts -= old.as_ref().map_or(0, |old| old.parts);
        let is_current = |shelf: &Shelf<T>| shelf.code == key.code && shelf.answers.len() < MAX_QUESTIONS;
        let mut shelf = old.filter(is_current).unwrap_or(Shelf { code: key.code, answers: BTreeMap::new(), parts: 0 });
        if shelf.answers.insert(key.question, Arc::new((answer.clone(), key.anchors))).is_none() {
            shelf.parts += parts;
        }
        shelves.parts += shelf.parts;
        shelves.functions.insert(name, shelf);
        Ok(answer)
    }
}

/// None if a span lies in no anchor.
fn moved<T: Answer>(mut answer: T, from: &[Span], to: &[Span]) -> Option<T> {
    for span in answer.spans() {
        let (old, new) = from.iter().zip(to).find(|(old, _)| old.contains(*span))?;
        *span =
            Span { file: new.file, start: span.start - old.start + new.start, end: span.end - old.start + new.start };
    }
    Some(answer)
}

impl Answer for Sliced {
    fn spans(&mut self) -> Vec<&mut Span> {
        let said = self.warnings.iter_mut().chain(&mut self.doubts).chain(&mut self.blind_spots);
        let said = said.chain(self.calibrated.iter_mut().flat_map(|calibrated| &mut calibrated.never_run));
        let calls = self.uncounted.iter_mut().map(|call| &mut call.span);
        self.sites.iter_mut().chain(calls).chain(said.map(|warning| &mut warning.span)).collect()
    }

    fn parts(&self) -> usize {
        parts_in(&self.problem)
    }
}

pub fn parts_in(problem: &Problem) -> usize {
    let mut parts = problem.inputs.iter().map(|input| super::bind::parts_of(&input.law).len()).sum();
    for body in problem.program.functions.iter().map(|function| &function.body).chain([&problem.measured]) {
        body.any(&mut |_| {
            parts += 1;
            false
        });
    }
    parts
}

impl Answer for Vec<LoopInfo> {
    fn spans(&mut self) -> Vec<&mut Span> {
        self.iter_mut().flat_map(|it| [&mut it.span, &mut it.header]).collect()
    }

    fn parts(&self) -> usize {
        self.len()
    }
}
