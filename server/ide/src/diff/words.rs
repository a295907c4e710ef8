//! A comparison in plain text.

use super::figures::written;
use super::{Change, Comparison, Region, Verdict};
use crate::report::spell_values;
use crate::text::{conditions, shortened};
use costdist_analysis::lang::{Expr, Relation};

/// An example stands for a longer condition, and a longer amount is left out.
const LONGEST_PART: usize = 70;
const LONGEST_FORMULA: usize = 90;

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Change::Dearer => "dearer",
            Change::Mixed => "mixed",
            Change::Cheaper => "cheaper",
            Change::Unknown => "unknown",
            Change::Same => "the same",
        }
    }
}

impl Verdict {
    /// `dearer by 8 - L for L <= 7, cheaper by L - 8 for L >= 9`.
    pub fn summary(&self) -> String {
        self.in_words("")
    }

    /// The condition under which the new version is surely dearer, if there is such an input.
    pub fn dearer_when(&self) -> Option<Expr> {
        (self.change != Change::Unknown || !self.is_on_average).then_some(())?;
        let fixed =
            self.values.iter().map(|(name, value)| equation(Expr::Var(name.clone()), Expr::Number(value.clone())));
        let all = self.dearer.as_ref()?.condition.iter().cloned().chain(fixed).chain(self.assumed.iter().cloned());
        Some(all.reduce(|a, b| Expr::And(a.into(), b.into())).unwrap_or(equation(Expr::integer(1), Expr::integer(1))))
    }

    fn in_words(&self, unit: &str) -> String {
        let regions = [("dearer", &self.dearer), ("cheaper", &self.cheaper)].into_iter();
        let parts = Vec::from_iter(regions.filter_map(|(word, region)| Some(region.as_ref()?.in_words(word, unit))));
        if parts.is_empty() && self.change == Change::Mixed {
            return "the same on average, but dearer in some runs and cheaper in others".into();
        } else if parts.is_empty() {
            return self.change.name().into();
        }
        let average = if self.is_on_average { "on average " } else { "" };
        let place = if self.values.is_empty() { String::new() } else { format!(" at {}", spell_values(&self.values)) };
        let rest = match (self.change, self.is_on_average) {
            (Change::Unknown, true) => ", and unknown for single inputs",
            (Change::Unknown, false) => ", and unknown otherwise",
            _ => "",
        };
        let only = if self.assumed.is_empty() {
            String::new()
        } else {
            format!("; compared only if {}", conditions(&self.assumed))
        };
        format!("{average}{}{place}{rest}{only}", parts.join(", "))
    }
}

impl Region {
    fn in_words(&self, word: &str, unit: &str) -> String {
        let least = if self.is_exact { "" } else { "at least " };
        let amount = self.amount.as_ref().map(written).filter(|it| it.len() <= LONGEST_PART && !it.contains("c("));
        let is_one = amount.as_deref() == Some("1") && matches!(unit, "steps" | "iterations" | "operations");
        let unit = if is_one { unit.trim_end_matches('s') } else { unit };
        let amount = amount.map(|it| format!(" by {least}{it} {unit}").trim_end().to_owned()).unwrap_or_default();
        let inputs = self.condition.as_ref().map(|condition| match spoken(condition) {
            text if text.len() <= LONGEST_PART => format!(" for {text}"),
            _ => format!(" for some inputs, such as {}", spell_values(&self.example)),
        });
        format!("{word}{amount}{}", inputs.unwrap_or_default())
    }
}

impl Comparison {
    /// The verdict, or else what can be said of the bounds.
    pub fn headline(&self) -> String {
        if self.verdict.change != Change::Unknown || self.verdict.says_anything() {
            return self.verdict.in_words(&self.unit);
        }
        match self.limit {
            Some(Change::Dearer) => "unknown, but the limit on its worst case has risen",
            Some(Change::Cheaper) => "unknown, but the limit on its worst case has fallen",
            Some(Change::Mixed) => "unknown, and the limit on its worst case has moved both ways",
            Some(Change::Same) => "unknown, with the same limit on its worst case",
            _ => "unknown",
        }
        .into()
    }

    /// The figures that differ, each with its label, before and after.
    pub fn rows(&self) -> Vec<(&'static str, [String; 2])> {
        let growth = self.growth().map(|it| ("growth", it.map(String::from)));
        let worst = ("worst case", self.summaries.each_ref().map(|it| it.worst.to_string()));
        let rows = growth.into_iter().chain(self.means.clone().map(|it| ("mean", it))).chain([worst]);
        let differing = rows.filter(|(_, [old, new])| old != new);
        differing.map(|(label, figures)| (label, figures.map(|it| shortened(&it, LONGEST_FORMULA)))).collect()
    }
}

fn equation(a: Expr, b: Expr) -> Expr {
    Expr::compare(Relation::Eq, a, b)
}

/// With the name first, as in `n >= 1`.
fn spoken(condition: &Expr) -> String {
    match condition {
        Expr::Or(a, b) => format!("{}, or {}", spoken(a), spoken(b)),
        Expr::And(a, b) => format!("{} and {}", spoken(a), spoken(b)),
        Expr::Compare(Relation::Le, low, value) if low.free_variables().is_empty() => format!("{value} >= {low}"),
        _ => condition.to_string(),
    }
}
