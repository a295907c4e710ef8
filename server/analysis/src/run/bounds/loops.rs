//! Loops on unknown data: lap by lap while an end is in sight, then all remaining laps at once.

use super::paths::{Path, add_each, join_all, widen_each};
use super::recursion::Role;
use super::{Bounder, Pass};
use crate::run::data::{End, Fault, Range, Value};
use costdist_algebra::Int;
use std::collections::BTreeMap;

/// A counter that doubles or halves seems slow at first, and arrives within this many laps.
const GEOMETRIC_LAPS: u64 = 128;

/// The paths that have left a loop, by whether its trusted limits allow that lap.
#[derive(Default)]
struct Exits {
    allowed: Vec<Path>,
    excluded: Vec<Path>,
}

impl Bounder<'_> {
    /// The results of `routine`, from paths that stand at its start.
    pub(super) fn repeat(&mut self, routine: usize, paths: Vec<Path>, first_call: bool) -> Result<Vec<Path>, Fault> {
        let limits = self.code.routines[routine].repeats.filter(|_| matches!(self.role, Role::Bounding));
        // Laps that went before are not counted, so only the upper limit holds for the rest.
        let limits = limits.map(|(least, most)| (if first_call { least } else { 0 }, most));
        let mut exits = Exits::default();
        let (paths, laps) = self.unroll(routine, paths, limits, &mut exits)?;
        if let Some(limits) = limits.filter(|_| !paths.is_empty()) {
            let mut trusting = Exits { allowed: exits.allowed.clone(), excluded: Vec::new() };
            self.finish_within(routine, paths.clone(), laps, limits, &mut trusting)?;
            // Limits that no path keeps to say nothing about these paths.
            if !trusting.allowed.is_empty() {
                self.trusted.extend(self.code.routines[routine].site);
                return Ok(trusting.allowed);
            }
        }
        exits.allowed.append(&mut exits.excluded);
        exits.allowed.append(&mut self.all_laps(routine, paths, &Range::NATURAL)?);
        Ok(exits.allowed)
    }

    /// Runs the laps that the trusted limits leave after the first `laps`.
    fn finish_within(
        &mut self,
        routine: usize,
        mut paths: Vec<Path>,
        mut laps: u64,
        (least, most): (u64, u64),
        exits: &mut Exits,
    ) -> Result<(), Fault> {
        let stepwise = most.saturating_sub(laps) <= self.precision.horizon;
        while stepwise && laps <= most && !paths.is_empty() {
            let mut pass = self.lap(routine, paths, false)?;
            self.note(exits, laps >= least, &mut pass)?;
            (paths, laps) = (pass.repeating, laps + 1);
        }
        if laps <= most {
            let remaining = Range::between(least.min(most).saturating_sub(laps), most - laps);
            exits.allowed.append(&mut self.all_laps(routine, paths, &remaining)?);
        }
        Ok(())
    }

    /// Runs laps while that promises to end the loop. Gives the paths that are left, and the laps run.
    fn unroll(
        &mut self,
        routine: usize,
        mut paths: Vec<Path>,
        limits: Option<(u64, u64)>,
        exits: &mut Exits,
    ) -> Result<(Vec<Path>, u64), Fault> {
        let patience = limits.map_or(u64::MAX, |(_, most)| most.max(2)).min(self.precision.patience);
        let (mut earlier_gaps, mut earlier_paths) = (BTreeMap::new(), Vec::<Path>::new());
        let mut laps: u64 = 0;
        while !paths.is_empty() {
            let is_checkpoint = laps.is_power_of_two();
            let mut pass = self.lap(routine, paths, is_checkpoint)?;
            self.note(exits, limits.is_none_or(|(least, most)| (least..=most).contains(&laps)), &mut pass)?;
            paths = pass.repeating;
            laps += 1;
            if paths.iter().map(|path| &path.slots).eq(earlier_paths.iter().map(|path| &path.slots)) {
                break;
            }
            if let Some(gaps) = pass.gaps {
                let reach = if laps <= GEOMETRIC_LAPS.min(self.precision.horizon) {
                    None
                } else {
                    Some(self.precision.horizon)
                };
                let nears =
                    |(at, gap)| earlier_gaps.get(at).is_some_and(|earlier| approaches(earlier, gap, laps / 2, reach));
                if laps > patience && !gaps.iter().any(nears) {
                    break;
                }
                (earlier_gaps, earlier_paths) = (gaps, paths.clone());
            }
        }
        Ok((paths, laps))
    }

    pub(super) fn lap(&mut self, routine: usize, paths: Vec<Path>, with_gaps: bool) -> Result<Pass, Fault> {
        let mut pass = Pass { routine, relative: true, gaps: with_gaps.then(BTreeMap::new), ..Pass::default() };
        self.pass(&mut pass, 0, paths)?;
        pass.repeating.iter_mut().for_each(|path| path.tidy(&self.code.routines[routine].uses[0], true));
        Ok(pass)
    }

    fn note(&self, exits: &mut Exits, allowed: bool, pass: &mut Pass) -> Result<(), Fault> {
        let list = if allowed { &mut exits.allowed } else { &mut exits.excluded };
        list.append(&mut pass.returned);
        if list.len() > 4 * self.precision.width {
            *list = self.merge(std::mem::take(list))?;
        }
        Ok(())
    }

    /// The results after a number of further full laps that lies in `count`.
    fn all_laps(&mut self, routine: usize, paths: Vec<Path>, count: &Range) -> Result<Vec<Path>, Fault> {
        let Some(Path { mut slots, counters }) = join_all(paths) else { return Ok(Vec::new()) };
        let (mut returned, each_lap) = loop {
            let pass = self.lap(routine, vec![Path::new(slots.clone())], false)?;
            match join_all(pass.repeating) {
                Some(next) if widen_each(&mut slots, &next.slots) => {}
                next => break (pass.returned, next.map(|next| next.counters)),
            }
        };
        self.may_diverge |= each_lap.is_some() && count.high == End::Above;
        let all_laps: Vec<Value> = each_lap.iter().flatten().map(|counter| counter.range().mul(count).into()).collect();
        for path in &mut returned {
            add_each(&mut path.slots, &counters);
            add_each(&mut path.slots, &all_laps);
        }
        Ok(returned)
    }
}

/// Whether an end of the gap has moved towards zero in `laps`, fast enough to get there within `reach` more.
fn approaches(earlier: &Range, now: &Range, laps: u64, reach: Option<u64>) -> bool {
    [(&earlier.low, &now.low), (&earlier.high, &now.high)].into_iter().any(|(earlier, now)| {
        let (Some(earlier), Some(now)) = (earlier.finite(), now.finite()) else { return false };
        let (gained, left) = ((earlier - now) * earlier.signum(), now * earlier.signum());
        gained > Int::ZERO && left >= Int::ZERO && reach.is_none_or(|reach| left * laps < gained * reach)
    })
}
