//! The exact distribution at given parameter values, from running the program on every input.

use super::bounds::Ending;
use super::code::{Code, compile};
use super::data::{Array, Fault, Source, SourceKind, Value};
use super::evaluate::Evaluator;
use super::forecast::Sampling;
use super::laws::{Choices, Flaw};
use super::random::Mass;
use super::runner::Runner;
use super::{NoTable, Outcome, Table};
use crate::create::{mentioned_by, needed_inputs};
use crate::lang::{Expr, Function, Name, Site, with_stack};
use crate::{Input, Law, Problem, Values};
use costdist_algebra::{Cancel, Rat, Stop, Work};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The work that one table may take. A step is one simple instruction, or the like in other work.
pub const TABLE_STEPS: u64 = 3_000_000_000;
/// The most combinations of input values.
const MAX_INPUTS: u64 = 1 << 24;
/// The most distinct outcomes.
const MAX_ROWS: usize = 1 << 21;
/// What setting up and recording one run costs.
const STEPS_PER_INPUT: u64 = 40;

/// Runs `problem.measured` on every input. `values` sets every parameter.
pub fn tabulate(problem: &Problem, values: &Values, cancel: &Cancel) -> Result<Table, NoTable> {
    tabulate_within(problem, values, &Work::new(TABLE_STEPS, cancel))
}

/// The same as [`tabulate`], on a budget of the caller's.
pub fn tabulate_within(problem: &Problem, values: &Values, work: &Work) -> Result<Table, NoTable> {
    let names: Vec<Name> = problem.inputs.iter().flat_map(|input| input.names.iter().cloned()).collect();
    let root = Function::new("", names.clone(), problem.measured.clone());
    let functions: Vec<&Function> = problem.program.functions.iter().chain([&root]).collect();
    let code = compile(&functions, values).map_err(|stop| NoTable::Stopped(stop, None))?;
    let root = functions.len() - 1;
    let used = names.iter().zip(code.routines[root].parameter_uses()).filter(|entry| !entry.1.is_dead());
    let needed = needed_inputs(&problem.inputs, used.map(|entry| entry.0.clone()).collect());
    let no_code = Code { routines: Vec::new() };
    let mut tabulation = Tabulation {
        inputs: problem
            .inputs
            .iter()
            .zip(needed)
            .map(|(input, is_needed)| Level::new(input, is_needed, &names))
            .collect(),
        is_random: code.draws() || problem.inputs.iter().any(|input| input.length.is_some()),
        runner: Runner::new(&code, work),
        laws: Evaluator::new(&[], &no_code, values, work),
        names,
        root,
        arguments: Vec::new(),
        rows: FxHashMap::default(),
        combinations: 1,
        runs: 0,
        sampling: Sampling::new(work.left()),
    };
    tabulation.combinations = tabulation.count_inputs()?;
    tabulation.enumerate(0, &Mass::ONE)?;
    let mut rows: Vec<(Outcome, Rat)> =
        tabulation.rows.into_iter().map(|(outcome, mass)| (outcome, mass.into())).collect();
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    let bounder = tabulation.runner.bounder;
    let inexact = match rows.iter().any(|row| matches!(row.0, Outcome::Between { .. })) {
        false => BTreeSet::new(),
        true if bounder.undecided.is_empty() => unknown_sites(&functions),
        true => bounder.undecided,
    };
    Ok(Table { rows, inexact: inexact.into_iter().collect(), trusted: bounder.trusted.into_iter().collect() })
}

struct Tabulation<'a> {
    inputs: Vec<Level<'a>>,
    /// Of all inputs, in the order of `arguments`.
    names: Vec<Name>,
    root: usize,
    is_random: bool,
    runner: Runner<'a>,
    laws: Evaluator<'a>,
    arguments: Vec<Value>,
    rows: FxHashMap<Outcome, Mass>,
    combinations: u64,
    runs: u64,
    sampling: Sampling,
}

struct Level<'a> {
    input: &'a Input,
    /// One that is not is summed out.
    is_needed: bool,
    /// Its law mentions another input.
    is_dependent: bool,
    choices: Option<Rc<Choices>>,
}

impl<'a> Level<'a> {
    fn new(input: &'a Input, is_needed: bool, inputs: &[Name]) -> Level<'a> {
        let is_dependent = mentioned_by(input).iter().any(|name| inputs.contains(name));
        Level { input, is_needed, is_dependent, choices: None }
    }
}

impl Tabulation<'_> {
    /// How many combinations of values the independent inputs have.
    fn count_inputs(&mut self) -> Result<u64, NoTable> {
        let mut count: u64 = 1;
        for level in 0..self.inputs.len() {
            let Level { input, is_needed, is_dependent, .. } = self.inputs[level];
            if is_needed && !is_dependent && input.length.is_none() {
                count = count.saturating_mul(self.choices(level)?.support().len());
                if count > MAX_INPUTS {
                    return Err(NoTable::Support(input.site));
                }
            }
        }
        Ok(count)
    }

    fn choices(&mut self, level: usize) -> Result<Rc<Choices>, NoTable> {
        let Level { input, is_dependent, choices, .. } = &mut self.inputs[level];
        if let Some(choices) = choices.as_ref().filter(|_| !*is_dependent) {
            return Ok(choices.clone());
        }
        self.laws.bind_only(&self.names, &self.arguments);
        Ok(choices.insert(Rc::new(Choices::of(input, &mut self.laws).map_err(|flaw| flaw.at(input))?)).clone())
    }

    fn enumerate(&mut self, level: usize, mass: &Mass) -> Result<(), NoTable> {
        let Some(&Level { input, is_needed, .. }) = self.inputs.get(level) else { return self.run(mass) };
        let before = self.arguments.len();
        if is_needed && input.length.is_none() {
            let choices = self.choices(level)?;
            let (support, total) = (choices.support(), choices.support().total());
            if support.len() > MAX_INPUTS {
                return Err(NoTable::Support(input.site));
            }
            return with_stack(|| {
                (0..support.len()).try_for_each(|position| {
                    self.arguments.truncate(before);
                    choices.push_values(position, &mut self.arguments);
                    self.enumerate(level + 1, &mass.times(&support.weight(position..position + 1), &total))
                })
            });
        }
        self.pass_unlisted(level)?;
        with_stack(|| self.enumerate(level + 1, mass))
    }

    /// For an array, whose elements are drawn when they are read, or an input that is summed out.
    fn pass_unlisted(&mut self, level: usize) -> Result<(), NoTable> {
        let Level { input, is_needed, .. } = self.inputs[level];
        let value = match &input.length {
            Some(length) if is_needed => self.array(level, length)?,
            _ => Value::ZERO,
        };
        self.arguments.resize(self.arguments.len() + input.names.len(), value);
        Ok(())
    }

    fn array(&mut self, level: usize, length: &Expr) -> Result<Value, NoTable> {
        let input = self.inputs[level].input;
        self.laws.bind_only(&self.names, &self.arguments);
        let length = self.laws.length(length).map_err(|halt| Flaw::from(halt).at(input))?;
        let kind = match input.law {
            _ if input.names.len() > 1 => return Err(NoTable::Support(input.site)),
            Law::Permutation => SourceKind::Permutation,
            _ => SourceKind::Independent(self.choices(level)?.support().clone()),
        };
        Ok(Array::random(Source { id: level, length, kind }).into())
    }

    fn run(&mut self, mass: &Mass) -> Result<(), NoTable> {
        let outcome = match self.is_random {
            false => self.runner.call(self.root, &self.arguments).and_then(|ending| self.record(ending, mass)),
            true => self.runner.explore(self.root, &self.arguments).and_then(|endings| {
                endings
                    .into_iter()
                    .try_for_each(|(ending, share)| self.record(ending, &mass.times(&share.top, &share.bottom)))
            }),
        };
        outcome.map_err(|fault| self.failure(fault))?;
        self.runs += 1;
        // On unknown data the precision falls as work runs out, so a sample says little.
        if self.runner.bounder.undecided.is_empty() && self.sampling.begins(self.laws.work.left()) {
            self.forecast()?;
        }
        Ok(())
    }

    /// Fails if the budget will not do for all inputs.
    fn forecast(&mut self) -> Result<(), NoTable> {
        // A run that builds on the results of earlier ones costs more out of turn.
        match self.runner.reuses_results() {
            true => {
                let all = self.estimate_combinations()?;
                self.sampling.extrapolate(self.laws.work.left(), self.runs, all)
            }
            false => self.take_samples()?,
        }
        if self.sampling.is_hopeless() { Err(NoTable::Stopped(Stop::OutOfWork, None)) } else { Ok(()) }
    }

    /// Those of the dependent inputs too.
    fn estimate_combinations(&mut self) -> Result<u64, NoTable> {
        const DRAWS: u32 = 64;
        if !self.inputs.iter().any(|level| level.is_needed && level.is_dependent) {
            return Ok(self.combinations);
        }
        let arguments = std::mem::take(&mut self.arguments);
        let sum = (0..DRAWS).map(|_| self.draw_arguments()).sum::<Result<f64, _>>()?;
        self.arguments = arguments;
        Ok((sum / f64::from(DRAWS)) as u64)
    }

    fn take_samples(&mut self) -> Result<(), NoTable> {
        let (work, arguments) = (self.laws.work, std::mem::take(&mut self.arguments));
        let sampled = work.limited(self.sampling.allowance(), || {
            while self.sampling.wants_more() {
                self.sample()?;
            }
            Ok(())
        });
        self.arguments = arguments;
        if let Err(NoTable::Stopped(Stop::OutOfWork, _)) = sampled { Ok(()) } else { sampled }
    }

    /// Gives the number of choices that there were.
    fn draw_arguments(&mut self) -> Result<f64, NoTable> {
        self.arguments.clear();
        let mut combinations = 1.0;
        for level in 0..self.inputs.len() {
            if self.inputs[level].is_needed && self.inputs[level].input.length.is_none() {
                let choices = self.choices(level)?;
                combinations *= choices.support().len() as f64;
                choices.push_values(self.sampling.position(choices.support().len()), &mut self.arguments);
            } else {
                self.pass_unlisted(level)?;
            }
        }
        Ok(combinations)
    }

    fn sample(&mut self) -> Result<(), NoTable> {
        let combinations = self.draw_arguments()?;
        let (work, before) = (self.laws.work, self.laws.work.left());
        let outcome = match self.is_random {
            false => self.runner.call(self.root, &self.arguments).map(drop),
            true => self.runner.explore(self.root, &self.arguments).map(drop),
        };
        self.sampling.add(before - work.left() + STEPS_PER_INPUT, combinations);
        outcome.map_err(|fault| self.failure(fault))
    }

    fn failure(&self, fault: Fault) -> NoTable {
        match fault {
            Fault::Stop(stop) => NoTable::Stopped(stop, self.runner.site),
            Fault::Undefined(message) => NoTable::Undefined(message, self.runner.site),
        }
    }

    fn record(&mut self, ending: Ending, mass: &Mass) -> Result<(), Fault> {
        let outcome = match ending.results.as_deref() {
            None => Outcome::NeverEnds,
            Some([result @ (Value::Small(_) | Value::Large(_))]) if !ending.may_diverge => {
                Outcome::Ends(result.integer().ok_or_else(|| Fault::undefined("the result is not an integer"))?)
            }
            Some([result]) => {
                let range = result.range();
                let (low, high) = (range.low.finite().cloned(), range.high.finite().cloned());
                Outcome::Between { low, high, surely_ends: !ending.may_diverge }
            }
            Some(_) => return Err(Fault::undefined("the result is not one number")),
        };
        let row = self.rows.entry(outcome).or_insert(Mass::ZERO);
        let words = if row.bottom == mass.bottom { mass.size() } else { 8 + 4 * row.size() * (1 + mass.size()) };
        row.add(mass);
        if self.rows.len() > MAX_ROWS {
            return Err(Stop::NoRule("the table passes the limit of two million rows").into());
        }
        Ok(self.laws.work.spend(STEPS_PER_INPUT + words)?)
    }
}

fn unknown_sites(functions: &[&Function]) -> BTreeSet<Site> {
    let mut sites = BTreeSet::new();
    for function in functions {
        function.body.any(&mut |expr| {
            if let Expr::Unknown(_, site) = expr {
                sites.extend(*site);
            }
            false
        });
    }
    sites
}
