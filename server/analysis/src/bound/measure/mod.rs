//! From relations to limits in the inputs. Sizes and rounds limit each other (Brockschmidt and others; Sinn, Zuleger
//! and Veith), so each is found on demand and remembered.

mod calls;
mod recursion;
mod rounds;
mod shares;
mod sizes;
mod upper;

pub use shares::{TYPICAL, Weighing};

use super::frame::{Frame, Reached};
use super::limit::Limit;
use crate::lang::{Site, with_stack};
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Var};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// How often a question is asked again that failed while it rested on one that was still open.
const MOST_RETRIES: u8 = 2;
/// No number of this size limits a loop usefully.
const HUGE: i64 = 1 << 30;
/// A number of this size is taken to come from the range of a type.
const TYPE_RANGE: i64 = 30_000;

#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Names all the rounds of a loop in the whole call, and not those of one entry.
    pub totals: bool,
    /// Limits of this size are taken for the range of a type.
    pub type_range: i64,
}

/// What the frames of one program share.
pub struct Study<'a> {
    pub work: &'a Work,
    pub style: Style,
    memos: FxHashMap<(usize, Vec<bool>), Memo>,
    /// How each loop that a run can reach was limited; None where it was not, at some entry.
    pub loops: BTreeMap<Site, Option<Vec<Method>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Linear,
    Multiphase,
    Geometric,
    Bits,
    Phases,
    Tree,
    Trusted,
}

/// The limits of one frame, where its inputs are limited in these directions.
pub struct Sizer<'a, 'b> {
    frame: &'a Frame,
    /// For each input: downwards, upwards.
    limited: &'a [bool],
    study: &'a mut Study<'b>,
    memo: Memo,
    /// The questions that are being answered, outermost first.
    open: Vec<Question>,
    /// The outermost of them that the present answer had to do without.
    wanted: usize,
}

#[derive(Default)]
struct Memo {
    limits: FxHashMap<(Var, bool), Option<Limit>>,
    tallies: FxHashMap<usize, rounds::Tally>,
    arguments: FxHashMap<usize, Rc<[Option<Limit>]>>,
    retries: FxHashMap<Question, u8>,
    is_surveyed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Symbol(Var, bool),
    Rounds(usize),
    Arguments(usize),
}

impl<'a> Study<'a> {
    pub fn new(work: &'a Work, style: Style) -> Study<'a> {
        Study { work, style, memos: FxHashMap::default(), loops: BTreeMap::new() }
    }
}

impl<'a, 'b> Sizer<'a, 'b> {
    pub fn new(frame: &'a Frame, limited: &'a [bool], study: &'a mut Study<'b>) -> Sizer<'a, 'b> {
        Sizer { frame, limited, study, memo: Memo::default(), open: Vec::new(), wanted: usize::MAX }
    }

    /// Fills in [`Study::loops`].
    pub fn survey(&mut self) {
        if std::mem::replace(&mut self.memo.is_surveyed, true) {
            return;
        }
        for reached in &self.frame.reached {
            match *reached {
                Reached::Call(call) => _ = self.inside(call, |callee| callee.survey()),
                Reached::Cycle(id) => {
                    let found = self.methods(id);
                    let known = self.study.loops.entry(self.frame.cycles[id].site).or_insert(Some(Vec::new()));
                    *known = known.take().zip(found).map(|(mut known, found)| {
                        known.extend(found);
                        known.sort();
                        known.dedup();
                        known
                    });
                }
            }
        }
    }

    /// Answers the question, unless it is already being answered. Also says whether the answer is worth keeping: a
    /// poor one that had to do without another may be better later.
    fn ask<T>(&mut self, question: Question, answer: impl FnOnce(&mut Self) -> (T, bool)) -> Option<(T, bool)> {
        if let Some(at) = self.open.iter().position(|open| *open == question) {
            self.wanted = self.wanted.min(at);
            return None;
        }
        let (depth, before) = (self.open.len(), std::mem::replace(&mut self.wanted, usize::MAX));
        self.open.push(question);
        let (answer, is_good) = with_stack(|| answer(self));
        self.open.pop();
        let retries = self.memo.retries.entry(question).or_default();
        *retries += 1;
        let is_final = is_good || self.wanted >= depth || *retries > MOST_RETRIES;
        self.wanted = if is_final { before } else { before.min(self.wanted) };
        Some((answer, is_final))
    }

    /// Long polynomials would multiply into longer ones.
    fn shortened(&self, limit: Limit) -> Limit {
        const MOST_TERMS: usize = 24;
        self.study.work.spend(limit.weight() as u64).ok();
        if limit.terms.len() > MOST_TERMS { limit.simplified(&self.frame.assumed) } else { limit }
    }

    fn plus(&self, a: &Limit, b: &Limit) -> Limit {
        a.plus(b, &self.frame.assumed)
    }

    fn times(&self, count: &Limit, each: &Limit) -> Limit {
        count.times(each, &self.frame.assumed)
    }

    fn positive(&self, limit: &Limit) -> Limit {
        limit.positive(&self.frame.assumed)
    }

    /// None if there is no limit, or one of them is None.
    fn greatest(&self, limits: impl IntoIterator<Item = Option<Limit>>) -> Option<Limit> {
        limits.into_iter().reduce(|a, b| Some(a?.join(&b?, &self.frame.assumed)))?
    }

    /// The one of lower order. Against a constant, what counts is the value at ordinary inputs.
    fn better(&self, a: Option<Limit>, b: Option<Limit>) -> Option<Limit> {
        match (a, b) {
            (Some(a), Some(b)) => Some(if self.is_better(&b, &a) { b } else { a }),
            (a, b) => a.or(b),
        }
    }

    fn is_better(&self, a: &Limit, b: &Limit) -> bool {
        let is_constant = a.as_constant().or(b.as_constant()).is_some();
        let scale = if is_constant { 1 } else { 1 << 12 };
        // The range of a type stands in for a size, and so does not make the order lower.
        let range = |it: &Limit| if it.largest_number() >= TYPE_RANGE.into() { scale as f64 } else { 1.0 };
        let [a, b] = [a, b].map(|it| (it.is_open(), self.estimate(it, scale) * range(it)));
        a < b
    }
}

fn is_huge(limit: &Limit) -> bool {
    limit.largest_number() >= Fraction::from(HUGE)
}
