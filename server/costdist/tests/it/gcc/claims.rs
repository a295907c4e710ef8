//! Holds each claim of an answer against a measured distribution.

use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::{Expr, Program, parse_expression, parse_program};
use costdist_analysis::run::{self, EvalError, Evaluated, Outcome, Table};
use costdist_analysis::{Answer, At, Form, Interval, Piece, Solution, Stage, Status, Values};
use std::collections::{BTreeMap, BTreeSet};

/// What all inputs gave, for one filling of the unknown data.
#[derive(Clone, Default, PartialEq)]
pub struct Truth {
    pub masses: BTreeMap<Rat, Rat>,
    /// Each run that ended: the values of its inputs, and its result.
    pub runs: Vec<(Values, Rat)>,
}

/// The error says which claim is false.
pub type Verdict = Result<(), String>;

/// An answer beside the truth at some parameter values.
pub struct Trial<'a> {
    pub answer: &'a Answer,
    pub values: &'a Values,
    pub truth: &'a Truth,
}

impl Truth {
    pub fn terminates(&self) -> Rat {
        self.mass_where(|_| true)
    }

    /// Values at which a probability is worth checking: measured ones and their neighbours, thinned to about `count`.
    pub fn probes(&self, count: usize) -> Vec<Rat> {
        let around = self.masses.keys().flat_map(|value| [-1, 0, 1].map(|step| value + Rat::from(step)));
        let all: BTreeSet<Rat> = around.chain([Rat::ZERO]).collect();
        all.iter().step_by(all.len().div_ceil(count)).chain(self.masses.keys().last()).cloned().collect()
    }

    fn at(&self, value: &Rat) -> Rat {
        self.masses.get(value).cloned().unwrap_or_default()
    }

    fn mass_where(&self, test: impl Fn(&Rat) -> bool) -> Rat {
        self.masses.iter().filter(|row| test(row.0)).fold(Rat::ZERO, |sum, row| sum + row.1)
    }

    /// Over the runs that end.
    fn expectation(&self, function: impl Fn(&Rat) -> Rat) -> Option<Rat> {
        let sum = self.masses.iter().fold(Rat::ZERO, |sum, (value, mass)| sum + function(value) * mass);
        (!self.masses.is_empty()).then(|| sum / self.terminates())
    }

    fn mean(&self) -> Option<Rat> {
        self.expectation(Rat::clone)
    }

    fn variance(&self) -> Option<Rat> {
        let mean = self.mean()?;
        self.expectation(|value| (value - &mean) * (value - &mean))
    }

    fn quantile(&self, percent: u32) -> Option<&Rat> {
        let (wanted, mut so_far) = (self.terminates() * ratio(percent, 100), Rat::ZERO);
        let reaches = |row: &(&Rat, &Rat)| {
            so_far += row.1;
            so_far >= wanted
        };
        self.masses.iter().find(reaches).map(|row| row.0)
    }
}

impl Trial<'_> {
    /// Whether the answer speaks of these values.
    pub fn applies(&self) -> Result<bool, String> {
        let holds = |all: bool, assumption| {
            Ok(all
                && run::holds(assumption, self.values)
                    .map_err(|error| format!("assumption `{assumption}`: {error}"))?)
        };
        self.answer.assumptions.iter().try_fold(matches!(self.answer.status, Status::Exact | Status::Bounded), holds)
    }

    pub fn formulas(&self) -> Verdict {
        let Trial { answer, truth, .. } = self;
        for out in truth.probes(40) {
            let values = with(self.values, "out", &out);
            if let Some(pmf) = &answer.pmf {
                self.probability(&format!("pmf({out})"), &number(pmf, &values)?, &truth.at(&out))?;
            }
            if !answer.pieces.is_empty() {
                self.probability(
                    &format!("piece({out})"),
                    &by_cases(&answer.pieces, &values)?.unwrap_or_default(),
                    &truth.at(&out),
                )?;
            }
        }
        if let Some(terminates) = answer.terminates.as_ref().filter(|_| self.is_exact()) {
            equal("terminates formula", &number(terminates, self.values)?, &truth.terminates())?;
        }
        let (Some(least), Some(most)) = (truth.masses.keys().next(), truth.masses.keys().last()) else { return Ok(()) };
        let value =
            |formula: &Option<Expr>, values| formula.as_ref().map(|formula| number(formula, values)).transpose();
        for (name, formula, measured) in
            [("mean", &answer.mean, truth.mean()), ("variance", &answer.variance, truth.variance())]
        {
            value(formula, self.values)?
                .zip(measured)
                .map_or(Ok(()), |(claimed, measured)| equal(&format!("{name} formula"), &claimed, &measured))?;
        }
        if let Some(claimed) = by_cases(&answer.certain, self.values)? {
            equal("certain cost", &claimed, least)?;
        }
        self.extremes(
            "min and max formulas",
            &Interval { low: value(&answer.min, self.values)?, high: value(&answer.max, self.values)? },
            least,
            most,
        )?;
        let Some(bounds) = &answer.bounds else { return Ok(()) };
        if let Some(mean) = truth.mean().filter(|_| truth.terminates().is_one()) {
            within(
                "mean formulas",
                &Interval { low: value(&bounds.mean_low, self.values)?, high: value(&bounds.mean_high, self.values)? },
                &mean,
            )?;
        }
        truth.runs.iter().try_for_each(|(inputs, result)| {
            let limits = Interval { low: value(&bounds.best, inputs)?, high: value(&bounds.worst, inputs)? };
            within(&format!("best and worst for {}", spell(inputs)), &limits, result)?;
            let ceiling = Interval { low: None, high: value(&self.answer.ceiling, inputs)? };
            within(&format!("the ceiling for {}", spell(inputs)), &ceiling, result)
        })
    }

    pub fn numbers(&self, at: &At) -> Verdict {
        let truth = self.truth;
        let table: BTreeMap<&Rat, &Rat> = at.table.iter().map(|(value, mass)| (value, mass)).collect();
        require(
            at.table.is_sorted_by(|a, b| a.0 < b.0) && table.values().all(|mass| **mass > Rat::ZERO),
            "the table is not rising, or has a zero row",
        )?;
        let is_listed = |value: &&Rat| !at.truncated || at.table.last().is_some_and(|last| **value <= last.0);
        for value in truth.masses.keys().chain(table.keys().copied()).filter(is_listed) {
            self.probability(&format!("table row {value}"), table.get(value).unwrap_or(&&Rat::ZERO), &truth.at(value))?;
        }
        self.statistic("terminates", &at.terminates, &truth.terminates())?;
        let (Some(least), Some(most)) = (truth.masses.keys().next(), truth.masses.keys().last()) else { return Ok(()) };
        self.extremes("range", &at.range, least, most)?;
        if !self.is_exact() && !truth.terminates().is_one() {
            return Ok(());
        }
        truth.mean().map_or(Ok(()), |mean| within("mean", &at.mean, &mean))?;
        at.variance
            .as_ref()
            .zip(truth.variance())
            .map_or(Ok(()), |(claimed, measured)| equal("variance", claimed, &measured))?;
        at.quantiles.iter().try_for_each(|(percent, claimed)| match (claimed, truth.quantile(*percent)) {
            (Some(claimed), Some(measured)) if self.is_exact() || claimed < measured => {
                equal(&format!("quantile {percent}"), claimed, measured)
            }
            _ => Ok(()),
        })
    }

    /// The tails and the bars of the plot.
    pub fn queries(&self, solution: &Solution, cancel: &Cancel) -> Verdict {
        for threshold in self.truth.probes(3) {
            if let Some(claimed) = solution.exceeds(self.values, &threshold, cancel) {
                within(
                    &format!("P(cost > {threshold})"),
                    &claimed,
                    &(Rat::ONE - self.truth.mass_where(|value| *value <= threshold)),
                )?;
            }
        }
        solution.bars(self.values, 7, cancel).into_iter().try_for_each(|bar| {
            let name = format!("bar from {} to {}", bar.from, bar.to);
            self.probability(&name, &bar.mass, &self.truth.mass_where(|value| (&bar.from..=&bar.to).contains(&value)))?;
            let cumulative = Interval { low: Some(bar.cumulative.0), high: Some(bar.cumulative.1) };
            within(&format!("cumulative {name}"), &cumulative, &self.truth.mass_where(|value| *value <= bar.to))
        })
    }

    fn is_exact(&self) -> bool {
        self.answer.status == Status::Exact
    }

    fn probability(&self, what: &str, claimed: &Rat, measured: &Rat) -> Verdict {
        if !self.is_exact() && measured <= claimed && *claimed <= Rat::ONE {
            Ok(())
        } else {
            equal(what, claimed, measured)
        }
    }

    fn statistic(&self, what: &str, claimed: &Interval, measured: &Rat) -> Verdict {
        require(!self.is_exact() || claimed.exact().is_some(), &format!("{what} is an interval in an exact answer"))?;
        within(what, claimed, measured)
    }

    fn extremes(&self, what: &str, claimed: &Interval, least: &Rat, most: &Rat) -> Verdict {
        for (end, measured) in [(&claimed.low, least), (&claimed.high, most)] {
            within(what, claimed, measured)?;
            end.as_ref().filter(|_| self.is_exact()).map_or(Ok(()), |end| equal(what, end, measured))?;
        }
        Ok(())
    }
}

/// A program that defines `P{name}`, printed and read back, gives the measured probabilities or bounds on them.
pub fn check_program(
    program: &Program,
    name: &str,
    is_exact: bool,
    values: &Values,
    truth: &Truth,
    probes: &[Rat],
    cancel: &Cancel,
) -> Verdict {
    let program = parse_program(&program.to_string()).map_err(|error| format!("it cannot be read back: {error}"))?;
    let calls: Vec<String> = probes.iter().chain(&probes[..1]).map(|out| format!("P{name}({out})")).collect();
    let results =
        match run::evaluate(&program, &parse_expression(&format!("({})", calls.join(", "))).unwrap(), values, cancel) {
            Ok(Evaluated::Tuple(results)) => results,
            other => {
                return Err(format!(
                    "it does not run: {}",
                    other.map_or_else(|error| error.to_string(), |it| it.to_string())
                ));
            }
        };
    probes.iter().zip(results).try_for_each(|(out, result)| match result {
        Evaluated::Number(claimed) if !is_exact && claimed >= truth.at(out) => Ok(()),
        Evaluated::Number(claimed) => equal(&format!("P({out})"), &claimed, &truth.at(out)),
        other => Err(format!("P({out}) is {other}")),
    })
}

/// The sliced program's table allows every measured result, and gives no other for certain.
pub fn check_table(table: &Table, scale: &Rat, truth: &Truth) -> Verdict {
    let sum = |test: &dyn Fn(&Outcome) -> bool| {
        table.rows.iter().filter(|row| test(&row.0)).fold(Rat::ZERO, |sum, row| sum + &row.1)
    };
    let certain =
        table.rows.iter().filter_map(|row| if let Outcome::Ends(steps) = &row.0 { Some(scale * steps) } else { None });
    for value in certain.chain(truth.masses.keys().cloned()) {
        let surely = sum(&|outcome| matches!(outcome, Outcome::Ends(steps) if scale * steps == value));
        let maybe = sum(&|outcome| {
            matches!(outcome, Outcome::Between { low, high, .. }
                if low.as_ref().is_none_or(|low| scale * low <= value) && high.as_ref().is_none_or(|high| value <= scale * high))
        });
        within(
            &format!("P({value})"),
            &Interval { high: Some(&surely + maybe), low: Some(surely) },
            &truth.at(&value),
        )?;
    }
    let low = Some(sum(&|outcome| matches!(outcome, Outcome::Ends(_) | Outcome::Between { surely_ends: true, .. })));
    within(
        "terminates",
        &Interval { low, high: Some(sum(&|outcome| *outcome != Outcome::NeverEnds)) },
        &truth.terminates(),
    )
}

/// Where only a table is exact, the pure form is an upper bound, and says so.
pub fn is_exact(answer: &Answer, stage: Stage) -> bool {
    answer.status == Status::Exact && (stage != Stage::Pure || answer.form != Some(Form::Table))
}

pub fn with(values: &Values, name: &str, value: &Rat) -> Values {
    values.clone().into_iter().chain([(name.into(), value.clone())]).collect()
}

pub fn spell(values: &Values) -> String {
    Vec::from_iter(values.iter().map(|(name, value)| format!("{name} = {value}"))).join(", ")
}

/// The formula is printed and read back first, as a user would meet it.
fn number(formula: &Expr, values: &Values) -> Result<Rat, String> {
    let read =
        parse_expression(&formula.to_string()).map_err(|error| format!("`{formula}` cannot be read back: {error}"))?;
    run::evaluate_formula(&read, values).map_err(|error: EvalError| format!("no value ({error}) for `{formula}`"))
}

fn by_cases(pieces: &[Piece], values: &Values) -> Result<Option<Rat>, String> {
    let mut found = None;
    for piece in pieces {
        let holds = |all: bool, condition| Ok::<_, EvalError>(all && run::holds(condition, values)?);
        if piece
            .conditions
            .iter()
            .try_fold(true, holds)
            .map_err(|error| format!("no value ({error}) for a piece's condition"))?
        {
            require(found.replace(number(&piece.value, values)?).is_none(), "two pieces overlap")?;
        }
    }
    Ok(found)
}

fn require(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn equal(what: &str, claimed: &Rat, measured: &Rat) -> Verdict {
    if claimed == measured { Ok(()) } else { Err(format!("{what} is {claimed}, measured {measured}")) }
}

fn within(what: &str, claimed: &Interval, measured: &Rat) -> Verdict {
    if claimed.low.as_ref().is_none_or(|low| low <= measured)
        && claimed.high.as_ref().is_none_or(|high| measured <= high)
    {
        return Ok(());
    }
    let [low, high] = [&claimed.low, &claimed.high].map(|end| end.as_ref().map_or("none".into(), Rat::to_string));
    Err(format!("{what} is [{low}, {high}], measured {measured}"))
}
