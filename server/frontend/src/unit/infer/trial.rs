//! Guesses that only the solvers can judge: whether a search needs the size of what it searches.

use super::draft::{Draft, Entry};
use crate::lower::clues::{Lead, LeadKind, Place};
use crate::unit::query::Study;
use crate::{Subject, Unit};
use costdist_algebra::Cancel;
use costdist_analysis::{Gaps, Pace, Solution};

/// Each trial is sliced and estimated, which takes too long for a function of more statements.
const LARGEST: usize = 1_000;
const MOST_GUESSES: usize = 4;

impl Unit {
    /// `dropped` are the shapes that no loop seemed to count up to. Gives the study of the draft as it is left.
    pub(super) fn try_out(&self, draft: &mut Draft, mut study: Study, dropped: &[Entry]) -> Study {
        let largest = if self.later_pace.1 == Pace::Thorough { LARGEST } else { LARGEST / 4 };
        let is_plain = !study.sizes.has_search || study.sizes.has_recursion || study.statements > largest;
        let has_choice = draft.entries.iter().any(is_text) || !guesses(draft, &study, dropped).is_empty();
        let Some(mut gaps) = (!is_plain && has_choice).then(|| self.gaps(draft)).flatten() else { return study };
        if self.drop_strings(draft, &mut gaps) {
            study = self.study(draft).unwrap_or(study);
        }
        // The entries of a table may hold strings.
        for dropped in [dropped, &[]] {
            if gaps.loops.is_empty() || !self.add_shapes(draft, guesses(draft, &study, dropped), &mut gaps) {
                break;
            }
            study = self.study(draft).unwrap_or(study);
        }
        study
    }

    /// A buffer that comes with its length need be no string, and the cases of one can hide that length.
    fn drop_strings(&self, draft: &mut Draft, gaps: &mut Gaps) -> bool {
        let before = draft.entries.clone();
        let is_idle = |entry: &Entry| is_text(entry) && (!gaps.loops.is_empty() || !entry.is_among(&gaps.names));
        draft.entries.retain(|entry| !is_idle(entry));
        let is_better = |now: &Gaps| match gaps.loops.len() {
            0 => now.loops.is_empty() && now.largest_number <= gaps.largest_number && now.length <= gaps.length,
            open => now.loops.len() < open,
        };
        match (draft.entries != before).then(|| self.gaps(draft)).flatten().filter(is_better) {
            Some(now) => *gaps = now,
            None => draft.entries.clone_from(&before),
        }
        draft.entries != before
    }

    /// Keeps those without which more loops would have no bound.
    fn add_shapes(&self, draft: &mut Draft, guesses: Vec<Lead>, gaps: &mut Gaps) -> bool {
        let known = draft.entries.len();
        guesses.into_iter().for_each(|it| draft.add(it.place, it.kind, String::new()));
        draft.entries.truncate(known + MOST_GUESSES);
        let now = (draft.entries.len() > known).then(|| self.gaps(draft)).flatten();
        let Some(now) = now.filter(|now| now.loops.len() < gaps.loops.len()) else {
            draft.entries.truncate(known);
            return false;
        };
        *gaps = now;
        for at in (known..draft.entries.len()).rev() {
            let guess = draft.entries.remove(at);
            if draft.entries.len() == known || self.gaps(draft).is_none_or(|it| it.loops.len() > gaps.loops.len()) {
                draft.entries.insert(at, guess);
            }
        }
        true
    }

    fn gaps(&self, draft: &Draft) -> Option<Gaps> {
        let unit = self.with_more(&[], &[draft.text()]);
        let annotation = unit.annotations.last()?;
        let sliced = unit.slice_as_read(annotation, Subject::Annotated).ok()?;
        Solution::estimated_gaps(&sliced.problem, unit.pace_of(annotation), &Cancel::default())
    }
}

fn is_text(entry: &Entry) -> bool {
    entry.kind == LeadKind::String(true)
}

fn guesses(draft: &Draft, study: &Study, dropped: &[Entry]) -> Vec<Lead> {
    let is_shape = |it: &&Entry| is_text(it) || matches!(it.kind, LeadKind::Linked(..));
    let dropped = dropped.iter().filter(is_shape).map(|it| Lead { place: it.place.clone(), kind: it.kind.clone() });
    let is_new = |it: &&Lead| match it.kind {
        LeadKind::String(true) => draft.lies_in_a_table(&it.place),
        _ => matches!(it.kind, LeadKind::Extent(_)),
    };
    let all = dropped.chain(study.leads.iter().filter(is_new).cloned());
    all.filter(|it| draft.is_open(&it.place) && matches!(it.place, Place::Entry(_))).collect()
}
