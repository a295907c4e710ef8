//! What is known of the mean beside the distribution, and how it enters an answer.

use super::formulas::{endless_note, in_units};
use super::plan::{Attempt, Outcome, Record, budget};
use super::symbolic::settings;
use super::verdict::allows;
use crate::chain::{self, Expectation, Pascal};
use crate::create::{Integral, probability_program};
use crate::lang::{Builtin, Expr, Op, Relation};
use crate::numbers::Overview;
use crate::separate::{self, Setting};
use crate::{Answer, Form, Interval, Piece, Problem, Status, Values, present, run, simplify};
use costdist_algebra::number::ratio;
use costdist_algebra::{Atom, Cancel, Guard, Operation, Piecewise, Poly, Rat, Region, Symbol, Term, Work};

/// A formula with more terms than this tells a reader nothing.
const LONGEST: usize = 400;

/// All in the model's unit.
#[derive(Clone, Default)]
pub(super) struct Means {
    pub assumptions: Vec<Expr>,
    pub exact: Option<Expr>,
    pub variance: Option<Expr>,
    pub low: Option<Expr>,
    pub high: Option<Expr>,
    /// The condition under which the mean is infinite.
    pub infinite: Option<Expr>,
    /// Almost every run ends.
    pub ends: bool,
    /// What a run has spent never falls.
    pub is_monotone: bool,
    /// The whole distribution, where it is a known one.
    pub pieces: Vec<Piece>,
    /// Its least value.
    pub least: Option<Expr>,
    pub note: &'static str,
}

impl Means {
    /// By linearity of expectation, or by the equations of the program's Markov chain.
    pub fn find(problem: &Problem, fixed: &Values, record: &mut Record, cancel: &Cancel) -> Option<Means> {
        let setting = Setting::new(problem, fixed, &Work::new(budget::INPUTS, cancel)).ok()?;
        let by_linearity = |steps: u64, record: &mut Record| {
            let work = Work::new(steps, cancel);
            (
                Means::by_linearity(problem, &setting, &work).inspect(|_| record.note(Attempt::Mean, Outcome::Exact)),
                work.left() == 0,
            )
        };
        // Linearity is quick where it works, and slow to fail.
        let (mut found, was_cut_short) = by_linearity(budget::FIRST_MEAN, record);
        if found.is_none() && chain::applies(problem) {
            found = Means::of_chain(problem, fixed, &setting, record, cancel);
        }
        if was_cut_short && found.as_ref().is_none_or(|it| it.exact.is_none()) {
            found = by_linearity(budget::MEAN, record).0.or(found);
        }
        found.map(|means| Means { assumptions: settings(fixed).chain(means.assumptions).collect(), ..means })
    }

    fn by_linearity(problem: &Problem, setting: &Setting, work: &Work) -> Option<Means> {
        let pure = separate::separate_mean(&Integral::of(&probability_program(problem)), setting, work)?;
        let (mean, assumptions) = simplify::simplify_mean(&pure, work)?;
        let exact = Some(in_units(&mean, problem, &assumptions.guard));
        let note = "The mean is exact for all values of the parameters, by linearity of expectation.";
        let (low, high, assumptions) = (exact.clone(), exact.clone(), assumptions.conditions());
        Some(Means { assumptions, exact, low, high, note, ..Means::default() })
    }

    fn of_chain(
        problem: &Problem,
        fixed: &Values,
        setting: &Setting,
        record: &mut Record,
        cancel: &Cancel,
    ) -> Option<Means> {
        let found = chain::expectation(problem, fixed, setting, &Work::new(budget::EXPECTATION, cancel));
        let found = found.map_err(|stop| record.note(Attempt::Expectation, Outcome::Stopped(stop))).ok()?;
        record.note(Attempt::Expectation, if found.is_exact { Outcome::Exact } else { Outcome::Bounds });
        Some(Means::written(problem, found, &Work::new(budget::WRITING, cancel)))
            .filter(|it| it.can_hold(problem, fixed))
    }

    fn written(problem: &Problem, found: Expectation, work: &Work) -> Means {
        let known = &found.assumptions.guard;
        let write = |value: &Option<Piecewise>| {
            let value = value.as_ref().filter(|it| !it.is_infinite() && !it.has_sums() && it.size() <= LONGEST)?;
            Some(in_units(&value.map_weights(plainer), problem, known))
        };
        Means {
            assumptions: found.assumptions.conditions(),
            exact: write(&found.high).filter(|_| found.is_exact),
            variance: write(&found.variance.map(|it| it.scaled(&problem.scale.clone().into()))),
            low: write(&found.low),
            high: write(&found.high),
            infinite: found.low.as_ref().and_then(|mean| where_infinite(mean, known, work)),
            pieces: found.law.as_ref().and_then(|law| pieces(law, &problem.scale, known)).unwrap_or_default(),
            least: write(&found.law.as_ref().map(|law| law.minimum(known))),
            ends: true,
            is_monotone: found.is_monotone,
            note: if found.is_exact {
                "The mean solves the equations of the program's Markov chain."
            } else {
                "The limits on the mean come from a potential that each round lowers on average."
            },
        }
    }

    /// That a walk drifts towards its end is an assumption on its probabilities, which may contradict `where:`.
    fn can_hold(&self, problem: &Problem, fixed: &Values) -> bool {
        const SAMPLES: [i64; 9] = [500, 750, 250, 900, 100, 999, 1, 501, 499];
        let mut points = vec![fixed.clone()];
        for name in separate::rational_parameters(problem).iter().filter(|name| !fixed.contains_key(*name)).take(3) {
            let with = |point: Values| {
                SAMPLES.map(|it| point.clone().into_iter().chain([(name.clone(), ratio(it, 1000))]).collect())
            };
            points = points.into_iter().flat_map(with).collect();
        }
        points.iter().any(|point| self.holds_at(point))
    }

    pub fn holds_at(&self, values: &Values) -> bool {
        allows(&self.assumptions, values)
    }

    /// Whether values for the parameters could tell no more.
    pub fn is_settled(&self, values: &Values) -> bool {
        self.exact.is_some() || self.is_infinite_at(values)
    }

    fn is_infinite_at(&self, values: &Values) -> bool {
        self.infinite.as_ref().is_some_and(|condition| run::holds(condition, values).is_ok_and(|holds| holds))
    }

    pub fn add_formulas(&self, answer: &mut Answer, values: &Values) {
        let (endless, has_numbers) = (endless_note(false), values.len() == answer.parameters.len());
        let is_news = self.ends && answer.terminates.is_none() && answer.notes.contains(&endless);
        let says_more = self.exact.is_some() || (answer.bounds.is_some() && (self.high.is_some() || is_news));
        if answer.form.is_none() || answer.mean.is_some() || !says_more {
            return;
        }
        if !self.pieces.is_empty() && self.exact.is_some() && (answer.status == Status::Exact || !has_numbers) {
            *answer = Answer {
                form: Some(Form::Closed),
                pmf: Some(present::sum_of(&self.pieces)),
                pieces: self.pieces.clone(),
                min: self.least.clone(),
                ..Answer::refusal(Status::Exact, answer.parameters.clone(), Vec::new())
            };
        }
        let is_open = |it: &&Expr| !answer.assumptions.contains(it);
        let new: Vec<Expr> = self.assumptions.iter().filter(is_open).cloned().collect();
        answer.assumptions.retain(|old| !self.assumptions.iter().any(|new| is_stricter(new, old)));
        answer.assumptions.extend(new);
        if is_news && answer.status != Status::Exact {
            answer.notes.retain(|note| *note != endless);
            answer.notes.push("A run ends with probability 1, short of a signed overflow.".into());
        }
        if let Some(bounds) = &mut answer.bounds {
            let is_better = |new: &Expr, old: &Expr, sign| {
                let is_shorter = present::length(new) < present::length(old);
                self.exact.is_some() || compare(new, old, values).map_or(is_shorter, |order| order == sign)
            };
            for (old, new, sign) in
                [(&mut bounds.mean_low, &self.low, Relation::Gt), (&mut bounds.mean_high, &self.high, Relation::Lt)]
            {
                if let Some(new) = new.as_ref().filter(|new| old.as_ref().is_none_or(|old| is_better(new, old, sign))) {
                    *old = Some(new.clone());
                }
            }
        }
        let is_used = self.exact.is_some()
            || answer.bounds.as_ref().is_some_and(|it| it.mean_high.is_some() && it.mean_high == self.high);
        answer
            .notes
            .extend((is_used && (self.pieces.is_empty() || answer.pieces != self.pieces)).then(|| self.note.into()));
        answer.mean.clone_from(&self.exact);
        answer.variance = answer.variance.take().or(self.variance.clone().filter(|_| self.exact.is_some()));
        answer.infinite_mean = match &self.infinite {
            Some(_) if self.is_infinite_at(values) => Some(Expr::Bool(true)),
            condition => {
                condition.clone().filter(|it| it.free_variables().iter().any(|name| !values.contains_key(name)))
            }
        };
    }

    /// `values` sets every parameter.
    pub fn add_numbers(&self, overview: &mut Overview, values: &Values, scale: &Rat) {
        let value = |formula: &Option<Expr>| Some(run::evaluate_formula(formula.as_ref()?, values).ok()? / scale);
        if self.ends {
            overview.terminates = Interval::exactly(Rat::ONE);
        }
        let Interval { low, high } = std::mem::take(&mut overview.mean);
        overview.mean =
            Interval { low: low.max(value(&self.low)), high: high.into_iter().chain(value(&self.high)).min() };
        overview.variance = overview.variance.take().or_else(|| Some(value(&self.variance)? / scale));
    }
}

/// The same value, with `2^n` for `(1/2)^(-n)`.
fn plainer(value: &Poly) -> Poly {
    let upright = |atom: &Atom| {
        let Operation::Pow(base, exponent) = atom.operation()? else { return None };
        let is_falling = exponent.without_constant().terms().iter().all(|term| term.1 < Rat::ZERO);
        (is_falling && base.as_constant().is_some_and(|it| !it.is_zero())).then(|| base.inverse().raised(&-exponent))
    };
    value.rewritten(&upright).simplified()
}

fn pieces(law: &Pascal, scale: &Rat, known: &Guard) -> Option<Vec<Piece>> {
    let Pascal { successes, chance, least, retry, skipped } = law;
    let out = if scale.denominator().is_one() { Symbol::integer("out") } else { Symbol::rational("out") };
    let (least, retry) = (least.scaled(scale), retry * scale);
    let failures = (out.poly() - &least).scaled(&(Rat::ONE / &retry));
    let write = |poly: &Poly| present::polynomial(poly, known);
    let conditions = |guard: Option<Guard>| Some(present::conditions(&guard?.given(known)?, known, None));
    let mut reached = conditions(Guard::TRUE.with_positive(successes))?;
    if !retry.is_one() || !out.is_integer() {
        let remainder = Expr::Builtin(Builtin::Mod, vec![write(&(out.poly() - &least)), Expr::Number(retry)]);
        reached.push(Expr::compare(Relation::Eq, remainder, Expr::integer(0)));
    }
    reached.push(Expr::compare(Relation::Le, write(&least), Expr::var("out")));
    let ways = Expr::Builtin(Builtin::Binom, vec![write(&(&failures + successes - 1)), write(&(successes - 1))]);
    let power = |base: &Poly, exponent: &Poly| Expr::binary(Op::Pow, write(base), write(exponent));
    let value = present::product([ways, power(chance, successes), power(&(-chance + 1), &failures)]);
    let at_once =
        skipped.as_ref().zip(conditions(Guard::TRUE.with_nonnegative(&-successes))).map(|(value, mut conditions)| {
            conditions.push(Expr::compare(Relation::Eq, Expr::var("out"), write(&value.scaled(scale))));
            Piece { conditions, value: Expr::integer(1) }
        });
    Some(at_once.into_iter().chain([Piece { conditions: reached, value }]).collect())
}

fn where_infinite(mean: &Piecewise, known: &Guard, work: &Work) -> Option<Expr> {
    let factor = |term: &Term| {
        Some(Term {
            weight: term.weight.coefficients(&Atom::Var(Symbol::infinity().clone())).get(1)?.clone(),
            ..term.clone()
        })
    };
    let chance: Piecewise = mean.terms().iter().filter_map(factor).collect();
    let is_sure = |case: &Term| {
        case.weight.symbols().iter().all(Symbol::is_integer)
            && known.and(&case.guard).is_some_and(|there| there.proves_positive(&case.weight))
    };
    let mut sure = chance.cases(known, work).ok()?.into_iter().filter(is_sure);
    let region = sure.try_fold(Region::NOWHERE, |all, case| all.beside(Region(vec![case.guard]), known, work)).ok()?;
    let condition = |guard: &Guard| {
        let all = present::conditions(guard, known, None).into_iter();
        all.reduce(|a, b| Expr::And(a.into(), b.into())).unwrap_or(Expr::Bool(true))
    };
    region.0.iter().map(condition).reduce(|a, b| Expr::Or(a.into(), b.into()))
}

/// Two formulas, where the parameters that have no value are large and differ.
fn compare(a: &Expr, b: &Expr, values: &Values) -> Option<Relation> {
    let at = |step: i64| {
        let mut point = values.clone();
        for name in [a, b].into_iter().flat_map(Expr::free_variables) {
            let value = Rat::from(1000 + step * point.len() as i64);
            point.entry(name).or_insert(value);
        }
        Some(run::evaluate_formula(a, &point).ok()?.cmp(&run::evaluate_formula(b, &point).ok()?))
    };
    let orders: Vec<_> = [100, -100].into_iter().filter_map(at).filter(|order| order.is_ne()).collect();
    orders
        .first()
        .filter(|first| orders.iter().all(|it| it == *first))
        .map(|it| if it.is_lt() { Relation::Lt } else { Relation::Gt })
}

/// As `1 <= n` and `0 < n` are than `0 <= n`.
fn is_stricter(a: &Expr, b: &Expr) -> bool {
    if let (Expr::Compare(Relation::Lt, a, x), Expr::Compare(Relation::Le, b, y)) = (a, b) {
        return a == b && x == y;
    }
    let (Expr::Compare(Relation::Le, high, x), Expr::Compare(Relation::Le, low, y)) = (a, b) else { return false };
    x == y && matches!((&**high, &**low), (Expr::Number(high), Expr::Number(low)) if high > low)
}
