//! From one round of a loop to all of them: solve the variables, then find the first round that ends it.

use super::evaluator::Evaluator;
use super::loops::{MOST_TRIPS, Round, Variable};

use super::unknown::Limits;
use super::value::{attempt, compact};
use crate::present;
use costdist_algebra::{Atom, Constraint, Guard, Operation, Piecewise, Region, Stop, Symbol, Term};

const SOLVING: u64 = 60_000;
const PRUNING: u64 = 5_000;
const SPLITTING: u64 = 80_000;
/// How many tests in a row may divide a loop into phases.
const PHASE_DEPTH: u32 = 2;

/// The state in which the last round starts.
#[derive(Clone)]
pub(super) struct Ending {
    /// The number of rounds before it. An unknown or a random input, where there is no count.
    pub index: Symbol,
    pub count: Option<Piecewise>,
    pub stops: Region,
    /// In terms of the index, one for each variable.
    pub state: Vec<Piecewise>,
    pub diverges: Piecewise,
    pub most_rounds: Option<usize>,
}

/// A round with what is known of its variables after `index` rounds.
pub(super) struct Progress<'r> {
    pub round: &'r Round,
    pub index: Symbol,
    /// Holds whenever a round leads to another.
    pub continuing: Guard,
    /// The next values, simplified by that.
    pub next: Vec<Piecewise>,
    pub state: Vec<Option<Piecewise>>,
    /// The unknowns from here on stand for variables that have only limits.
    pub first_unknown: usize,
}

impl Progress<'_> {
    /// Puts in the variables that are known so far.
    pub fn placed(&self, value: &Piecewise, context: &Guard, work: &costdist_algebra::Work) -> Result<Piecewise, Stop> {
        let mut known = self
            .round
            .variables
            .iter()
            .zip(&self.state)
            .filter_map(|(variable, state)| Some((variable, state.as_ref()?)));
        known.try_fold(value.clone(), |value, (variable, state)| {
            value.substituted(&variable.symbol, state, context, work)
        })
    }

    /// A quotient by a doubling variable may be exact in the rounds that the loop reaches.
    fn with_quotients_reduced(&self, value: Piecewise) -> Piecewise {
        let divides = |atom: &Atom| matches!(atom.operation(), Some(Operation::Quot(_, d)) if d.nests(&self.index));
        if !value.terms().iter().any(|term| term.weight.atoms().any(divides)) {
            return value;
        }
        let known = self.when_continuing();
        value.map_weights(|weight| known.reduce(weight))
    }

    /// What holds of the index in a round that leads to another.
    pub fn when_continuing(&self) -> Guard {
        let put_in = |known: Guard, (variable, state): (&Variable, &Option<Piecewise>)| match state
            .as_ref()
            .and_then(Piecewise::as_poly)
        {
            Some(state) => known.at(&variable.symbol, &state),
            None => Some(known.without(&variable.symbol)),
        };
        self.round.variables.iter().zip(&self.state).try_fold(self.continuing.clone(), put_in).unwrap_or_default()
    }

    pub fn open(&self) -> Vec<usize> {
        (0..self.state.len()).filter(|&place| self.state[place].is_none()).collect()
    }

    /// Whether the next value of one variable mentions another that is still open.
    pub fn waits(&self, place: usize) -> bool {
        self.open()
            .into_iter()
            .any(|other| other != place && self.next[place].mentions(&self.round.variables[other].symbol))
    }

    /// For each variable, whether it depends on the unknowns of a round.
    pub fn tainted(&self) -> Vec<bool> {
        tainted(self.round, &self.next)
    }
}

pub(super) fn tainted(round: &Round, next: &[Piecewise]) -> Vec<bool> {
    let mut sources: Vec<&Symbol> = round.unknowns.iter().map(|unknown| &unknown.symbol).collect();
    let mut tainted = vec![false; next.len()];
    while let Some(place) =
        (0..next.len()).find(|&place| !tainted[place] && sources.iter().any(|source| next[place].mentions(source)))
    {
        tainted[place] = true;
        sources.push(&round.variables[place].symbol);
    }
    tainted
}

impl Evaluator<'_> {
    pub fn all_rounds(&mut self, round: &Round, context: &Guard) -> Result<Ending, Stop> {
        self.rounds_within(round, PHASE_DEPTH, context)
    }

    /// The next values as they are when another round follows, and what is known then.
    pub fn when_continuing(&self, round: &Round, context: &Guard) -> Result<(Guard, Vec<Piecewise>), Stop> {
        let continuing = round.again.hull(&context.and(&round.facts).unwrap_or_default());
        let fixed = |variable: &Variable| match continuing
            .mentions(&variable.symbol)
            .then(|| continuing.range(&variable.symbol.poly()))
        {
            Some((Some(low), Some(high))) if low == high => Some((variable.symbol.clone(), low.into())),
            _ => None,
        };
        let flags: Vec<_> = round.variables.iter().filter_map(fixed).collect();
        let simplified = |variable: &Variable| {
            let next = flags.iter().fold(variable.next.clone(), |next, (flag, value)| next.at(flag, value));
            let next = compact(next.given(&continuing, self.work)?, &continuing, self.work);
            let live = self.work.limited(PRUNING, || self.without_last_cases(round, &next, &continuing));
            Ok(live.unwrap_or(next))
        };
        let next = round.variables.iter().map(simplified).collect::<Result<_, Stop>>()?;
        Ok((continuing, next))
    }

    /// The ending with its count, if it has one, in place of its index.
    pub fn with_count_put_in(
        &mut self,
        mut ending: Ending,
        first_unknown: usize,
        context: &Guard,
    ) -> Result<Ending, Stop> {
        let Some(count) = ending.count.take() else { return Ok(ending) };
        let work = self.work;
        let put_in =
            |value: &Piecewise| Ok(compact(value.substituted(&ending.index, &count, context, work)?, context, work));
        for unknown in &mut self.unknowns[first_unknown..] {
            *unknown = unknown.map(put_in)?;
        }
        let state = ending.state.iter().map(put_in).collect::<Result<_, Stop>>()?;
        Ok(Ending { state, ..ending })
    }

    /// The next value without the cases that only a last round has, as when a sift ends on `largest == i`.
    fn without_last_cases(&self, round: &Round, next: &Piecewise, continuing: &Guard) -> Option<Piecewise> {
        let on_data = |term: &Term| round.unknowns.iter().any(|unknown| term.guard.mentions(&unknown.symbol));
        if round.again.0.len() < 2 || !next.terms().iter().any(on_data) {
            return None;
        }
        let goes_on =
            |case: &Term| !round.again.clone().within(&continuing.and(&case.guard).unwrap_or_default()).is_nowhere();
        let (live, last): (Vec<Term>, Vec<Term>) =
            next.cases(continuing, self.work).ok()?.into_iter().partition(goes_on);
        let base = &live.first().filter(|_| !last.is_empty())?.weight;
        let others = live.iter().map(|case| Term { guard: case.guard.clone(), weight: &case.weight - base });
        Some(others.collect::<Piecewise>() + &base.clone().into())
    }

    fn rounds_within(&mut self, round: &Round, depth: u32, context: &Guard) -> Result<Ending, Stop> {
        let (continuing, next) = self.when_continuing(round, context)?;
        let name = if self.loop_depth == 0 && (self.findings.trips.len() < MOST_TRIPS || !round.unknowns.is_empty()) {
            self.fresh_name("i")
        } else {
            "i".into()
        };
        let (index, state) = (Symbol::natural(&name), vec![None; next.len()]);
        let mut progress = Progress { round, index, continuing, next, state, first_unknown: self.unknowns.len() };
        let reason = self.solve_variables(&mut progress, context)?;
        let tainted = progress.tainted();
        let stuck: Vec<usize> = progress.open().into_iter().filter(|&place| !tainted[place]).collect();
        if !stuck.is_empty() {
            if let Some(ending) = self.by_phases(&progress, &stuck, depth, context)? {
                return Ok(ending);
            }
            self.lose(reason.unwrap_or("loop variables depend on each other in a way that has no formula"));
        }
        self.limit_variables(&mut progress, context)?;
        let (ending, last) = self.find_ending(&progress, context)?;
        self.carry_hazards(&progress, &last, context)?;
        Ok(ending)
    }

    /// Returns why a variable was left open, if one was tried.
    fn solve_variables(&mut self, progress: &mut Progress<'_>, context: &Guard) -> Result<Option<&'static str>, Stop> {
        let (work, mut tried, mut reason) = (self.work, progress.tainted(), None);
        while let Some(place) = progress.open().into_iter().find(|&place| !tried[place] && !progress.waits(place)) {
            tried[place] = true;
            let variable = &progress.round.variables[place];
            let recurrence = self.recurrence(&progress.index, context);
            let solved = work.limited(SOLVING, || {
                let next = progress.placed(&progress.next[place], context, work)?;
                recurrence.solve(variable, &progress.with_quotients_reduced(next), &progress.continuing)
            });
            if let Err(Stop::NoRule(why)) = solved {
                reason = reason.or(Some(why));
            }
            progress.state[place] = attempt(solved, work)?;
            if let Some(state) = progress.state[place].as_ref().filter(|state| state.size() < 40) {
                let detail = || {
                    format!(
                        "{} after {} rounds is {}",
                        variable.symbol.name(),
                        progress.index.name(),
                        present::formula(state, context)
                    )
                };
                self.findings.apply("argDev", detail);
            }
        }
        Ok(reason)
    }

    /// Splits the loop at a test that changes at most a few times, into loops in each of which it is settled.
    fn by_phases(
        &mut self,
        progress: &Progress<'_>,
        stuck: &[usize],
        depth: u32,
        context: &Guard,
    ) -> Result<Option<Ending>, Stop> {
        let round = progress.round;
        let (symbols, tainted) = (round.symbols(), progress.tainted());
        let usable = |test: &Constraint| {
            let mentioned = |place: usize| test.form.mentions(&symbols[place]);
            (0..symbols.len()).any(mentioned)
                && !(0..symbols.len()).any(|place| tainted[place] && mentioned(place))
                && !round.unknowns.iter().any(|unknown| test.form.mentions(&unknown.symbol))
        };
        let terms = stuck.iter().flat_map(|&place| progress.next[place].terms());
        let mut tests: Vec<Constraint> = terms.flat_map(|term| term.guard.halves()).filter(usable).collect();
        tests.dedup();
        for test in tests.iter().take(2).filter(|_| depth > 0) {
            let mut trial = self.fork();
            let ending = self.work.limited(SPLITTING, || trial.phases(round, test, depth - 1, context));
            if let Some(ending) = attempt(ending, self.work)? {
                *self = trial;
                self.findings.apply("argDev", || {
                    "the loop is split into phases, in each of which a test keeps its value".into()
                });
                return Ok(Some(ending));
            }
        }
        Ok(None)
    }

    fn phases(&mut self, round: &Round, test: &Constraint, depth: u32, context: &Guard) -> Result<Ending, Stop> {
        let (work, losses) = (self.work, self.findings.losses.len());
        let mut round = Round { repeats: None, ..round.clone() };
        let (again, mut diverges) = (round.again.clone(), Piecewise::ZERO);
        for side in [test.clone(), test.negated(), test.clone(), test.negated()] {
            let first_unknown = self.unknowns.len();
            round.again =
                Region(again.0.iter().filter_map(|guard| guard.clone().with(side.clone())).collect()).within(context);
            let ending = self.rounds_within(&round, depth, context)?;
            if self.findings.losses.len() > losses || ending.count.is_none() {
                break;
            }
            let ending = self.with_count_put_in(ending, first_unknown, context)?;
            diverges = diverges + &ending.diverges;
            round.variables.iter_mut().zip(&ending.state).for_each(|(variable, state)| variable.first = state.clone());
            let mut goes_on = Piecewise::indicator(&again);
            for variable in &round.variables {
                goes_on = goes_on.substituted(&variable.symbol, &variable.first, context, work)?;
            }
            if (goes_on - &diverges - &1.into()).split(context, work)?.0.is_nowhere() {
                return Ok(Ending { diverges, most_rounds: None, ..ending });
            }
        }
        Err(Stop::NoRule("a test in the loop changes too often"))
    }

    /// States the hazards of a round for the loop as a whole, which has at most `last` rounds.
    fn carry_hazards(&mut self, progress: &Progress<'_>, last: &Piecewise, context: &Guard) -> Result<(), Stop> {
        if progress.round.hazards.is_empty() {
            return Ok(());
        }
        let work = self.work;
        let index =
            super::unknown::Unknown { symbol: progress.index.clone(), low: Piecewise::ZERO, high: last.clone() };
        let mut outer = self.unknowns[progress.first_unknown..].to_vec();
        outer.retain(|unknown| unknown.symbol != progress.index);
        outer.insert(0, index);
        let own = Limits {
            unknowns: &progress.round.unknowns,
            within: &Guard::TRUE,
            context: &Guard::TRUE,
            work,
            all_met: false,
        };
        for hazard in &progress.round.hazards {
            for guard in own.shadows(hazard.guard.clone())? {
                let mut guards = vec![guard];
                for (variable, state) in progress.round.variables.iter().zip(&progress.state) {
                    if let Some(state) =
                        state.as_ref().filter(|_| guards.iter().any(|guard| guard.mentions(&variable.symbol)))
                    {
                        let cases = state.cases(context, work)?;
                        let each = guards.iter().flat_map(|guard| cases.iter().map(move |case| (guard, case)));
                        guards = each
                            .filter_map(|(guard, case)| guard.at(&variable.symbol, &case.weight)?.meet(&case.guard))
                            .collect();
                    }
                }
                for guard in guards {
                    let shadows = Limits { unknowns: &outer, ..own }.shadows(guard)?;
                    shadows.into_iter().for_each(|shadow| self.effects.add_hazard(hazard.cause, shadow.meet(context)));
                }
            }
        }
        Ok(())
    }
}
