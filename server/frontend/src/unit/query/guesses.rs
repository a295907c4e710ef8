//! Finds which of the checker's guesses an answer rests on, by asking again with each read the other way.

use super::{Query, Supposed, ask_supposing};
use crate::annotation::Annotation;
use crate::{Diagnostic, Refusal, Sliced, Subject, Unit};
use costdist_analysis::Pace;
use rustc_hash::FxHashSet;

/// How many words are named. If none of them is to blame alone, all are.
const MOST_WORDS: usize = 12;

pub fn slice(unit: &Unit, annotation: &Annotation, subject: Subject) -> Result<Sliced, Refusal> {
    // The other subjects are parts of this one, and so rest on what it assumes.
    if subject != Subject::Annotated {
        let confined =
            unit.slice_as_read(annotation, Subject::Annotated).map(|whole| whole.confined).unwrap_or_default();
        return ask_supposing(unit, annotation, subject, Supposed { confined, ..Supposed::default() }, |query| {
            query.sliced()
        });
    }
    slice_with_tallies(unit, annotation, None)
}

/// The rounds and the cost of each loop of the function, from one lowering.
pub fn tallies(unit: &Unit, annotation: &Annotation, whole: &Sliced) -> Vec<(Subject, Sliced)> {
    let supposed = Supposed { confined: whole.confined.clone(), tallies_loops: true, ..Supposed::default() };
    ask_supposing(unit, annotation, Subject::Annotated, supposed, |query| Ok(query.tallies(whole))).unwrap_or_default()
}

/// Also leaves the [`tallies`], if its own lowering serves for them.
pub fn slice_with_tallies(
    unit: &Unit,
    annotation: &Annotation,
    tallies: Option<&mut Vec<(Subject, Sliced)>>,
) -> Result<Sliced, Refusal> {
    let supposed = Supposed { tallies_loops: tallies.is_some(), ..Supposed::default() };
    let (mut guesses, plain, searches) = ask_supposing(unit, annotation, Subject::Annotated, supposed, |mut query| {
        let guesses = query.checker.guesses.borrow().made.clone();
        let (plain, searches) = query.sliced_with_searches()?;
        tallies.filter(|_| searches.is_empty()).into_iter().for_each(|tallies| *tallies = query.tallies(&plain));
        Ok((guesses, plain, searches))
    })?;
    let is_worth_it = !searches.is_empty() && unit.pace_of(annotation) != Pace::Rough;
    let other = is_worth_it.then(|| super::confined::slice(unit, annotation, (&plain, &searches)));
    let mut sliced = other.flatten().unwrap_or(plain);
    let mut seen = FxHashSet::default();
    guesses.retain(|guess| seen.insert(guess.clone()));
    let matter = |suspected: &[Diagnostic]| {
        let other = ask_supposing(
            unit,
            annotation,
            Subject::Annotated,
            Supposed { suspected, confined: sliced.confined.clone(), ..Supposed::default() },
            |query: Query| query.sliced(),
        );
        !other.is_ok_and(|other| other.problem == sliced.problem && other.constants == sliced.constants)
    };
    if guesses.is_empty() || !matter(&guesses) {
        return Ok(sliced);
    }
    guesses.sort_by(|a, b| a.message.cmp(&b.message));
    let words = Vec::from_iter(guesses.chunk_by(|a, b| a.message == b.message));
    let blamed = words.iter().take(MOST_WORDS).filter(|places| words.len() == 1 || matter(places));
    let mut doubts = Vec::from_iter(blamed.map(|places| culprit(places, &matter).clone()));
    if doubts.is_empty() {
        doubts.extend(words.iter().map(|places| places[0].clone()));
    }
    sliced.doubts.extend(doubts);
    Ok(sliced)
}

/// One place of a word at which it matters, by bisection.
fn culprit<'a>(mut places: &'a [Diagnostic], matter: &impl Fn(&[Diagnostic]) -> bool) -> &'a Diagnostic {
    while places.len() > 1 {
        let (first, second) = places.split_at(places.len() / 2);
        places = if matter(first) { first } else { second };
    }
    &places[0]
}
