//! Why a budget that holds may say less than it seems to.

use super::budget::Judge;
use super::gate::Gate;
use crate::text;
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::{Law, Solution, Values};
use costdist_frontend::annotation::{Budget, InputClause, Quantity};
use costdist_frontend::suggest::is_slip;
use costdist_frontend::{Diagnostic, Sliced, Subject, Unit};

/// How many calls a warning names.
const MOST_NAMES: usize = 5;

impl Gate<'_> {
    /// Each goes on from "the budget holds, but".
    pub fn caveats(&self, budget: &Budget) -> Vec<String> {
        let (sliced, mut caveats) = (self.judge.sliced, Vec::new());
        if !sliced.unit.is_empty() && !survives_more_cost(budget) {
            if !sliced.uncounted.is_empty() && !self.survives_uncounted(budget) {
                caveats.push(uncounted(sliced));
            }
            caveats.extend(
                (!sliced.blind_spots.is_empty()).then(|| {
                    format!("the `{}` model cannot see one of the loops; use `cost: operations`", sliced.model)
                }),
            );
        }
        let rarity = self.rarity(budget);
        for input in &self.annotation.inputs {
            let is_used = input.names.iter().any(|name| self.depends_on(&name.value));
            let caveat = rarity.as_ref().filter(|_| is_used).and_then(|rarity| too_few_samples(input, rarity));
            caveats.extend(caveat.filter(|caveat| !caveats.contains(caveat)));
        }
        caveats
    }

    /// Whether it holds whatever those calls cost, as no run makes one, or few enough do.
    fn survives_uncounted(&self, budget: &Budget) -> bool {
        self.is_rarer(Subject::Uncounted, self.slack(budget).unwrap_or_default(), self.judge.known)
    }

    fn tally(&self, subject: Subject) -> &Option<(Sliced, Solution)> {
        self.tallies[usize::from(subject == Subject::NeverRun)].get_or_init(|| {
            let sliced = self.unit.slice(self.annotation, subject).ok()?;
            let solution = (self.solve)(&sliced.problem);
            Some((sliced, solution))
        })
    }

    /// Whether its formula shows that the subject counts nothing. That is far quicker than judging it value by value.
    pub fn is_never_counted(&self, subject: Subject, known: &Values) -> bool {
        self.tally(subject).as_ref().is_some_and(|(_, solution)| {
            let answer = solution.answer(known, 0, self.judge.cancel);
            let most = answer.max.as_ref().or(answer.bounds.as_ref().and_then(|bounds| bounds.worst.as_ref()));
            most == Some(&Expr::integer(0)) || answer.at.is_some_and(|at| at.range.high == Some(Rat::ZERO))
        })
    }

    /// Whether the runs in which the subject counts anything are rarer than `limit`, or there are none.
    pub fn is_rarer(&self, subject: Subject, limit: Rat, known: &Values) -> bool {
        let Some((sliced, solution)) = self.tally(subject) else { return false };
        let answer = solution.answer(known, 0, self.judge.cancel);
        let quantity = Quantity::Probability(Relation::Gt, Expr::integer(0));
        let limit = Expr::Number(limit);
        let relation = if limit == Expr::integer(0) { Relation::Le } else { Relation::Lt };
        let judge = Judge { solution, answer: &answer, sliced, known, ..self.judge };
        judge.judge(&Budget { quantity, relation, limit }).0 == Some(true)
    }

    /// How far a probability is from its limit.
    pub fn slack(&self, budget: &Budget) -> Option<Rat> {
        let Quantity::Probability(event, threshold) = &budget.quantity else { return None };
        let chance = self.judge.chance(*event, &self.judge.value(threshold).ok()?, self.judge.answer.at.as_ref()?)?;
        let limit = self.judge.value(&budget.limit).ok()?;
        match budget.relation {
            Relation::Le | Relation::Lt => Some(limit - chance.high?),
            Relation::Ge | Relation::Gt => Some(chance.low? - limit),
            Relation::Eq | Relation::Ne => None,
        }
    }

    /// The probability that the budget allows to the event which it rules out.
    fn rarity(&self, budget: &Budget) -> Option<Rat> {
        let limit = || self.judge.value(&budget.limit).ok();
        match (&budget.quantity, budget.relation) {
            (Quantity::Max, Relation::Le | Relation::Lt | Relation::Eq) => Some(Rat::ZERO),
            (Quantity::Probability(..), Relation::Le | Relation::Lt) => limit(),
            (Quantity::Probability(..), Relation::Ge | Relation::Gt) => Some(Rat::ONE - limit()?),
            (Quantity::Probability(..), Relation::Eq) => limit().map(|limit| (Rat::ONE - &limit).min(limit)),
            _ => None,
        }
    }

    /// Whether the input is left in the slice, or the law of another mentions it.
    fn depends_on(&self, name: &str) -> bool {
        let problem = &self.judge.sliced.problem;
        let laws =
            problem.inputs.iter().flat_map(|input| input.length.iter().chain(costdist_frontend::parts_of(&input.law)));
        laws.chain([&problem.measured]).any(|formula| formula.free_variables().iter().any(|used| **used == *name))
    }
}

/// A warning at each uncounted call whose name is close to one that the model prices and the code lacks.
pub fn misspelt_prices<'a>(unit: &'a Unit, sliced: &'a Sliced) -> impl Iterator<Item = Diagnostic> + 'a {
    let prices = unit.settings().models.get(&sliced.model).into_iter().flat_map(|model| model.functions.keys());
    prices.filter_map(|priced| {
        let call = sliced.uncounted.iter().find(|call| is_slip(priced, &call.value));
        let call = call.filter(|_| !unit.mentions_word(priced))?;
        let (meant, model) = (&call.value, &sliced.model);
        let message =
            format!("`{meant}` has no cost, and `{priced}` in `[models.{model}.functions]` matches nothing here");
        Some(Diagnostic::warning(call.span, message))
    })
}

/// Whether it stays true when runs become dearer.
fn survives_more_cost(budget: &Budget) -> bool {
    let (rising, falling) = ([Relation::Ge, Relation::Gt], [Relation::Le, Relation::Lt]);
    match &budget.quantity {
        Quantity::Probability(event, _) if falling.contains(event) => falling.contains(&budget.relation),
        Quantity::Probability(event, _) if !rising.contains(event) => false,
        _ => rising.contains(&budget.relation),
    }
}

fn uncounted(sliced: &Sliced) -> String {
    let calls = &sliced.uncounted;
    let mut names: Vec<String> = calls.iter().take(MOST_NAMES).map(|call| format!("`{}`", call.value)).collect();
    names.extend((calls.len() > MOST_NAMES).then(|| format!("{} more", calls.len() - MOST_NAMES)));
    let (last, others) = names.split_last().map_or(("", &[][..]), |(last, others)| (last, others));
    let list = if others.is_empty() { last.into() } else { format!("{} and {last}", others.join(", ")) };
    format!("calls of {list} are not counted; put a `// Cost:` comment before the prototype or the statement")
}

fn too_few_samples(input: &InputClause, rarity: &Rat) -> Option<String> {
    let (file, Law::Points(points)) = (input.file.as_ref()?.file_name()?.display(), &input.law) else { return None };
    let shares =
        points.iter().filter_map(|(_, share)| if let Expr::Number(share) = share { Some(share) } else { None });
    let (evidence, rarest) = match &input.samples {
        Some(samples) => (format!("the {samples} samples"), Rat::ONE / Rat::from(samples.clone())),
        None => ("the shares".into(), shares.min()?.clone()),
    };
    let remedy = match rarity.is_zero() {
        true => "judge the worst case over a range, with `where:`".into(),
        false => format!("that takes at least {} samples", (Rat::ONE / rarity).ceil()),
    };
    (*rarity < rarest).then(|| {
        format!("{evidence} of `{file}` cannot show an event that is rarer than {}; {remedy}", text::percent(&rarest))
    })
}
