//! Whether a budget holds. With bounds it holds only if it holds for all data, and fails only if it fails for all.

use crate::text;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::{Expr, Name, Relation};
use costdist_analysis::run::evaluate_formula;
use costdist_analysis::{Answer, At, Interval, Solution, Status, Values};
use costdist_frontend::Sliced;
use costdist_frontend::annotation::{Budget, Quantity};

#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub solution: &'a Solution,
    pub answer: &'a Answer,
    /// The values of parameters and of macros.
    pub known: &'a Values,
    pub sliced: &'a Sliced,
    pub cancel: &'a Cancel,
}

/// Whether the budget holds, if that is known, and the figure that was found.
pub type Finding = (Option<bool>, String);

pub fn names(budget: &Budget) -> Vec<Name> {
    let mut names = budget.limit.free_variables();
    if let Quantity::Probability(_, threshold) = &budget.quantity {
        names.extend(threshold.free_variables());
    }
    names
}

pub fn unanswered() -> Finding {
    (None, "the function has no answer".into())
}

/// `at most 2%`.
pub fn demand(relation: Relation, limit: &str) -> String {
    let words = match relation {
        Relation::Le => "at most",
        Relation::Lt => "below",
        Relation::Ge => "at least",
        Relation::Gt => "above",
        Relation::Eq => "exactly",
        Relation::Ne => "other than",
    };
    format!("{words} {limit}")
}

impl Judge<'_> {
    pub fn judge(&self, budget: &Budget) -> Finding {
        let mut missing: Vec<Name> = Vec::new();
        for name in names(budget).into_iter().filter(|name| !self.answer.parameters.contains(name)) {
            missing.extend((!self.known.contains_key(&name) && !missing.contains(&name)).then_some(name));
        }
        match &self.answer.at {
            _ if self.answer.status == Status::Error => unanswered(),
            _ if !missing.is_empty() => {
                (None, format!("it needs values; add {} to the annotation", at_clause(&missing)))
            }
            Some(at) => self.find(budget, at).unwrap_or_else(|cause| (None, cause)),
            None if self.open_parameters().is_empty() => unanswered(),
            None => self.over_range(budget),
        }
    }

    pub fn open_parameters(&self) -> Vec<Name> {
        self.answer.parameters.iter().filter(|name| !self.known.contains_key(*name)).cloned().collect()
    }

    /// What a budget calls the measured number.
    pub fn measure(&self) -> &'static str {
        if self.sliced.unit.is_empty() { "return" } else { "cost" }
    }

    fn find(&self, budget: &Budget, at: &At) -> Result<Finding, String> {
        let (relation, limit) = (budget.relation, self.value(&budget.limit)?);
        let (holds, found, shown) = match &budget.quantity {
            Quantity::Probability(event, threshold) => {
                let threshold = self.value(threshold)?;
                let chance = self.chance(*event, &threshold, at).ok_or("the probability could not be worked out")?;
                let measure = self.measure();
                let mut figure = text::interval(&chance, text::percent);
                if let Some(fraction) =
                    chance.exact().map(Rat::to_string).filter(|text| text.contains('/') && text.len() <= 12)
                {
                    figure = format!("{fraction} ({figure})");
                }
                let found = format!("P({measure} {event} {}) is {figure}", text::decimal(&threshold));
                (compare(&chance, relation, &limit), found, text::percent(&limit))
            }
            Quantity::Mean => {
                let (holds, found) = self.mean(relation, &limit, at);
                (holds, found, text::decimal(&limit))
            }
            Quantity::Max => (self.max(relation, &limit, at), self.describe_max(&limit, at), text::decimal(&limit)),
        };
        let place =
            if at.values.is_empty() { String::new() } else { format!(" at {}", super::spell_values(&at.values)) };
        Ok((holds, format!("{found}{place}, and must be {}", demand(relation, &shown))))
    }

    /// A run that never ends counts as dearer than any threshold.
    pub fn chance(&self, event: Relation, threshold: &Rat, at: &At) -> Option<Interval> {
        let above = |threshold: &Rat| {
            let Interval { low, high } = self.solution.exceeds(&at.values, threshold, self.cancel)?;
            Some((low.unwrap_or(Rat::ZERO), high.unwrap_or(Rat::ONE)))
        };
        let (low, high) = match event {
            Relation::Gt | Relation::Le => above(threshold)?,
            Relation::Ge | Relation::Lt => above(&self.just_below(threshold))?,
            Relation::Eq | Relation::Ne => {
                let (from, past) = (above(&self.just_below(threshold))?, above(threshold)?);
                ((from.0 - past.1).max(Rat::ZERO), from.1 - past.0)
            }
        };
        let is_opposite = matches!(event, Relation::Le | Relation::Lt | Relation::Ne);
        let (low, high) = if is_opposite { (Rat::ONE - high, Rat::ONE - low) } else { (low, high) };
        Some(Interval { low: Some(low), high: Some(high) })
    }

    /// The answer's mean is that of the runs that end, which says too little if some do not.
    fn mean(&self, relation: Relation, limit: &Rat, at: &At) -> Finding {
        let ends = |bound: &Option<Rat>| bound.as_ref().is_none_or(Rat::is_one);
        let holds = matches!(relation, Relation::Gt | Relation::Ge | Relation::Ne);
        if !ends(&at.terminates.high) {
            return (Some(holds), "the mean is infinite, as some runs never end".into());
        } else if self.answer.infinite_mean == Some(Expr::Bool(true)) {
            return (Some(holds), "the mean is infinite, though almost every run ends".into());
        }
        let found = format!("the mean is {}", self.amount(&at.mean));
        match at.terminates.low.as_ref().is_some_and(Rat::is_one) {
            true => (compare(&at.mean, relation, limit), found),
            false => (None, format!("some runs may never end; for the rest {found}")),
        }
    }

    fn max(&self, relation: Relation, limit: &Rat, at: &At) -> Option<bool> {
        let passes = |threshold: &Rat| {
            let surely_ends = at.terminates.low.as_ref().is_some_and(Rat::is_one);
            if surely_ends && at.range.high.as_ref().is_some_and(|high| high <= threshold) {
                return Some(false);
            } else if self.answer.status == Status::Exact && at.range.high.as_ref().is_some_and(|high| high > threshold)
            {
                return Some(true);
            }
            compare(&self.chance(Relation::Gt, threshold, at)?, Relation::Gt, &Rat::ZERO)
        };
        let holds = match relation {
            Relation::Gt | Relation::Le => passes(limit)?,
            Relation::Ge | Relation::Lt => passes(&self.just_below(limit))?,
            Relation::Eq | Relation::Ne => passes(&self.just_below(limit))? && !passes(limit)?,
        };
        Some(holds != matches!(relation, Relation::Le | Relation::Lt | Relation::Ne))
    }

    fn describe_max(&self, limit: &Rat, at: &At) -> String {
        let surely_ends = at.terminates.low.as_ref().is_some_and(Rat::is_one);
        match (at.range.high.clone(), self.answer.status) {
            (_, Status::Exact) if !surely_ends => "the maximum is infinite, as some runs never end".into(),
            (Some(high), Status::Exact) => format!("the maximum is {}", self.amount(&Interval::exactly(high))),
            (Some(high), _) if surely_ends => {
                format!("the worst case may reach {}", self.amount(&Interval::exactly(high)))
            }
            _ if self.max(Relation::Gt, limit, at) == Some(true) => {
                format!("the maximum is above {}", self.amount(&Interval::exactly(limit.clone())))
            }
            _ if self.max(Relation::Gt, limit, at) == Some(false) => {
                format!("no run passes {}", self.amount(&Interval::exactly(limit.clone())))
            }
            _ => "the maximum has no known bound".into(),
        }
    }

    /// The greatest value under `threshold` that the measure can take.
    fn just_below(&self, threshold: &Rat) -> Rat {
        let step = &self.solution.problem().scale;
        Rat::from((threshold / step).ceil() - 1) * step
    }

    fn amount(&self, interval: &Interval) -> String {
        text::amount(&text::interval(interval, text::decimal), &self.sliced.unit)
    }

    pub fn value(&self, formula: &Expr) -> Result<Rat, String> {
        evaluate_formula(formula, self.known).map_err(|cause| cause.to_string())
    }
}

/// Whether every number of the interval stands in that relation to `limit`, or none does.
fn compare(interval: &Interval, relation: Relation, limit: &Rat) -> Option<bool> {
    let low = |test: fn(&Rat, &Rat) -> bool| interval.low.as_ref().is_some_and(|low| test(low, limit));
    let high = |test: fn(&Rat, &Rat) -> bool| interval.high.as_ref().is_some_and(|high| test(high, limit));
    let always = |relation| match relation {
        Relation::Le => high(Rat::le),
        Relation::Lt => high(Rat::lt),
        Relation::Ge => low(Rat::ge),
        Relation::Gt => low(Rat::gt),
        Relation::Eq => low(Rat::ge) && high(Rat::le),
        Relation::Ne => low(Rat::gt) || high(Rat::lt),
    };
    let opposite = match relation {
        Relation::Le => Relation::Gt,
        Relation::Lt => Relation::Ge,
        Relation::Ge => Relation::Lt,
        Relation::Gt => Relation::Le,
        Relation::Eq => Relation::Ne,
        Relation::Ne => Relation::Eq,
    };
    (always(relation) || always(opposite)).then(|| always(relation))
}

pub fn at_clause(names: &[Name]) -> String {
    format!("`at: {}`", Vec::from_iter(names.iter().map(|name| format!("{name} = ..."))).join(", "))
}
