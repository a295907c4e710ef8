//! From the law of an input to its mass, with the conditions under which that is a distribution.

use super::evaluator::Evaluator;
use super::setting::{Factor, RandomArray, Setting};
use super::value::{Value, attempt};
use super::{Failure, Strategy};
use crate::lang::{Builtin, Expr, Name, Program, Site};
use crate::{Input, Law, Problem, Values, present};
use costdist_algebra::number::as_integer;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Region, Stop, Symbol, Term, Work};
use std::sync::Arc;

/// A list of more values than this is no longer written into formulas.
const MOST_POINTS: usize = 24;
/// A law with more terms than this is known only by the limits of its values.
const MOST_COMPARED: usize = 8;

pub(super) fn add_all(setting: &mut Setting, problem: &Problem, values: &Values, work: &Work) -> Result<(), Failure> {
    for input in &problem.inputs {
        let mut reader = Reader { setting, values, work, site: input.site, subject: describe(&input.law) };
        reader.add(input).map_err(|failure| failure.at(input.site))?;
    }
    let mut coins = Vec::new();
    for function in &problem.program.functions {
        function.body.any(&mut |expr| {
            if let Expr::Builtin(Builtin::Flip, chance) = expr {
                let is_global = |name: &Name| problem.parameters.contains(name) && !function.parameters.contains(name);
                let formulas = chance.iter().filter(|chance| chance.free_variables().iter().all(is_global));
                coins.extend(formulas.map(|chance| (chance.clone(), function.site)));
            }
            false
        });
    }
    for (chance, site) in coins {
        let site = site.unwrap_or(problem.site);
        let mut reader = Reader { setting, values, work, site, subject: format!("`Probability: {chance}`") };
        reader.chance(&chance).map_err(|failure| failure.at(site))?;
    }
    Ok(())
}

/// Adds a `where:` condition, and says whether it can hold.
pub(super) fn assume(setting: &mut Setting, condition: &Expr, rational: &[Name], work: &Work) -> Result<bool, Stop> {
    let (program, strategy) = (Program::default(), Strategy::default());
    let plain = !condition.free_variables().iter().any(|name| rational.contains(name));
    let mut evaluator = Evaluator::new(&program, setting, &strategy, work);
    let found = attempt(evaluator.condition(condition, &mut Vec::new(), &setting.assumptions.guard), work)?;
    let usable = plain && evaluator.unknowns.is_empty();
    let region = found
        .map(|found| found.yes)
        .filter(|yes| usable && yes.0.iter().flat_map(Guard::forms).all(Poly::has_integer_atoms));
    if region.as_ref().is_none_or(|region| region.0.len() > 1) {
        setting.assumptions.stated.push(condition.clone());
    }
    if let Some(region) = region.as_ref().filter(|region| !region.is_nowhere()) {
        setting.assumptions.guard = region.hull(&setting.assumptions.guard);
    }
    Ok(!region.is_some_and(|region| region.is_nowhere()))
}

/// " at n = 3", or nothing.
pub(crate) fn at(values: &Values) -> String {
    let all: Vec<String> = values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    if all.is_empty() { String::new() } else { format!(" at {}", all.join(", ")) }
}

struct Reader<'a> {
    setting: &'a mut Setting,
    values: &'a Values,
    work: &'a Work,
    site: Site,
    subject: String,
}

impl Reader<'_> {
    fn add(&mut self, input: &Input) -> Result<(), Failure> {
        let length = input.length.as_ref().map(|length| self.integer(length)).transpose()?;
        if let Some(length) = &length {
            self.require(length, false, "has a negative length")?;
        }
        let symbols: Vec<Symbol> = input.names.iter().map(|name| Symbol::integer(name)).collect();
        self.setting
            .names
            .extend(input.names.iter().zip(&symbols).map(|(name, x)| (name.clone(), Value::Number(x.poly().into()))));
        let rows = long_histogram(input);
        let mass = match rows.as_deref() {
            Some(rows @ [(first, _), .., (last, _)]) => {
                self.require_one(&rows.iter().fold(Rat::ZERO, |total, row| total + &row.1).into())?;
                let range = Guard::between(&first.clone().into(), &symbols[0].poly(), &last.clone().into());
                Piecewise::guarded(range.unwrap_or_default(), 1.into())
            }
            _ => self.mass(input, &symbols, length.as_ref())?.without_powers_of_zero(),
        };
        let support = support(&mass, &symbols);
        match length {
            Some(length) => {
                let length = length.as_poly().ok_or(Stop::NoRule("the length of an array is given by cases"))?;
                let (name, element) = (input.names[0].clone(), symbols[0].clone());
                let support = support.and(&self.setting.context()).unwrap_or_default();
                self.setting.add_array(RandomArray {
                    name,
                    length,
                    element,
                    mass,
                    support,
                    independent: input.law != Law::Permutation,
                });
            }
            None => {
                self.setting.support = self.setting.support.and(&support).unwrap_or_default();
                self.setting.factors.push(Factor { symbols, mass, rows });
            }
        }
        Ok(())
    }

    fn mass(&mut self, input: &Input, symbols: &[Symbol], length: Option<&Piecewise>) -> Result<Piecewise, Failure> {
        let (x, one) = (symbols[0].poly(), Poly::from(1));
        let on = |guard: Option<Guard>, weight: Poly| {
            guard.map(|guard| Piecewise::guarded(guard, weight)).unwrap_or_default()
        };
        let equal = |value: &Poly, weight: Poly| on(Guard::TRUE.with_zero(&(&x - value)), weight);
        let uniform = |low: &Poly, high: &Poly| on(Guard::between(low, &x, high), (high - low + 1).inverse());
        Ok(match &input.law {
            Law::Uniform(low, high) => {
                let (low, high) = (self.integer(low)?, self.integer(high)?);
                self.require(&(&high - &low), false, "is empty: its upper end is below its lower end")?;
                self.by_cases(&low, &high, uniform)?
            }
            Law::Permutation => self.by_cases(&one.into(), &length.cloned().unwrap_or_default(), uniform)?,
            Law::Bernoulli(chance) => {
                let chance = self.chance(chance)?;
                self.by_cases(&chance, &chance, |p, _| equal(&one, p.clone()) + &equal(&Poly::zero(), &one - p))?
            }
            Law::Binomial(count, chance) => {
                let (count, chance) = (self.integer(count)?, self.chance(chance)?);
                self.require(&count, false, "has a negative number of trials")?;
                let weight =
                    |n: &Poly, p: &Poly| n.choose(&x) * p.raised(&x) * (&one - p).simplified().raised(&(n - &x));
                self.by_cases(&count, &chance, |n, p| on(Guard::between(&Poly::zero(), &x, n), weight(n, p)))?
            }
            Law::Geometric(chance) => {
                let chance = self.chance(chance)?;
                self.require(&chance, true, "needs a probability above 0")?;
                let weight = |p: &Poly| p * (&one - p).simplified().raised(&(&x - 1));
                self.by_cases(&chance, &chance, |p, _| on(Guard::TRUE.with_positive(&x), weight(p)))?
            }
            Law::Points(points) => {
                let (mut masses, mut chances) = (Vec::new(), Vec::new());
                for (value, chance) in points {
                    let (value, chance) = (self.integer(value)?, self.number(chance)?);
                    self.require(&chance, false, "has a negative probability")?;
                    masses.push(self.by_cases(&value, &chance, |value, chance| equal(value, chance.clone()))?);
                    chances.push(chance);
                }
                self.require_one(&chances.into_iter().sum())?;
                masses.into_iter().sum()
            }
            Law::Joint(_) if input.weight().is_some() => {
                self.conditioned(input.weight().expect("it has one"), symbols)?
            }
            Law::Joint(formula) => {
                let mass = self.number(formula)?;
                self.evaluate(|evaluator, context| {
                    evaluator.require_integer(&mass.map_weights(|_| 1.into()), context)
                })?;
                let total = mass
                    .sum(symbols, &self.setting.context(), self.work)
                    .map_err(|stop| self.unsummed(&mass, symbols, stop))?;
                self.require_one(&total)?;
                self.require(&mass, false, "is negative for some values")?;
                mass.pieces(&self.setting.context(), self.work)?.into_iter().collect()
            }
        })
    }

    /// The weight over its total, which is assumed not to be 0.
    fn conditioned(&mut self, weight: &Expr, symbols: &[Symbol]) -> Result<Piecewise, Failure> {
        self.subject = "`given:`".into();
        let weight = self.number(weight)?.without_powers_of_zero();
        let context = self.setting.context();
        let total = weight.sum(symbols, &context, self.work)?.tidy(&context, self.work)?;
        for Term { guard, weight } in total.cases(&context, self.work)? {
            let Some(known) = context.meet(&guard).filter(|_| weight.is_zero()) else { continue };
            if !self.setting.assumptions.exclude(&known, &self.setting.parameters, true) {
                return Err(self.fault("never holds"));
            }
        }
        let context = self.setting.context();
        let total: Piecewise = total.pieces(&context, self.work)?.into_iter().collect();
        let mass = weight.times(&total.map_weights(|total| total.simplified().inverse()), &context, self.work)?;
        Ok(mass.map_weights(Poly::simplified).pieces(&context, self.work)?.into_iter().collect())
    }

    /// A polynomial that is not 0 over an endless range has no finite mass; other sums are only out of reach.
    fn unsummed(&self, mass: &Piecewise, symbols: &[Symbol], stop: Stop) -> Failure {
        let endless = |term: &Term| {
            symbols.iter().any(|x| {
                let (lows, highs) = term.guard.limits(x);
                !term.weight.nests(x)
                    && term.guard.forms().all(|form| form.as_linear_in(x).is_some())
                    && (lows.is_empty() || highs.is_empty())
            })
        };
        match mass.pieces(&self.setting.context(), self.work) {
            Ok(pieces) if pieces.iter().any(endless) => {
                self.fault("has infinite mass: it needs both a lower and an upper limit")
            }
            _ => stop.into(),
        }
    }

    fn chance(&mut self, expr: &Expr) -> Result<Piecewise, Failure> {
        let chance = self.number(expr)?;
        self.require(&chance, false, "needs a probability of at least 0")?;
        self.require(&(Piecewise::from(1) - &chance), false, "needs a probability of at most 1")?;
        Ok(chance)
    }

    fn require_one(&mut self, total: &Piecewise) -> Result<(), Failure> {
        let context = self.setting.context();
        let mut cases = total.tidy(&context, self.work)?.cases(&context, self.work)?;
        cases.sort_by_key(|case| !case.weight.is_zero());
        for Term { guard, weight } in cases {
            let Some(known) = context.and(&guard) else { continue };
            if !known.vanishes(&(&weight - 1), self.work)?
                && !self.setting.assumptions.exclude(&known, &self.setting.parameters, true)
            {
                return Err(self.fault(&format!("has mass {}, not 1", present::polynomial(&weight, &known))));
            }
        }
        Ok(())
    }

    /// Makes sure that the value is `>= 0`, or `> 0`, by an assumption if need be.
    fn require(&mut self, value: &Piecewise, strict: bool, fault: &str) -> Result<(), Failure> {
        if let Some(value) = value.as_constant() {
            return if value > 0.into() || (value.is_zero() && !strict) { Ok(()) } else { Err(self.fault(fault)) };
        }
        for Term { guard, weight } in value.cases(&self.setting.context(), self.work)? {
            let Some(known) = self.setting.context().meet(&guard) else { continue };
            let symbols = weight.symbols();
            if symbols.iter().any(|symbol| !symbol.is_integer())
                && symbols.iter().all(|symbol| self.setting.parameters.contains(symbol))
            {
                if strict || !known.proves_nonnegative(&weight) {
                    self.setting.assumptions.assume_weight(&weight, strict);
                }
            } else if strict || !known.proves_nonnegative(&weight) {
                let (numerator, denominators) = weight.as_fraction();
                let odd = denominators.iter().filter(|factor| factor.1 % 2 == 1).map(|factor| factor.0.clone());
                let signed = odd.filter(|factor| !known.proves_positive(factor)).product::<Poly>() * numerator;
                let signed = Some(signed)
                    .filter(Poly::has_integer_atoms)
                    .ok_or(Stop::NoRule("a probability cannot be shown not to be negative"))?;
                let broken =
                    Region::split(&(signed.scaled(&signed.common_denominator().into()) - i64::from(strict)), &known).1;
                for guard in broken.0.iter().filter_map(|guard| guard.and(&known)) {
                    if !self.setting.assumptions.exclude(&guard, &self.setting.parameters, false) {
                        let sure = guard.forms().all(Poly::is_linear);
                        return Err(if sure {
                            self.fault(fault)
                        } else {
                            Stop::NoRule("a probability cannot be shown not to be negative").into()
                        });
                    }
                }
            }
        }
        Ok(())
    }

    fn fault(&self, fault: &str) -> Failure {
        // With the budget gone, a guard that was not shown empty may well be.
        let fault = || Failure::Malformed(format!("{} {fault}{}", self.subject, at(self.values)), self.site);
        self.work.check().map_or_else(Failure::from, |()| fault())
    }

    fn integer(&mut self, expr: &Expr) -> Result<Piecewise, Failure> {
        let value = self.number(expr)?;
        if value.as_constant().is_some_and(|value| !value.denominator().is_one()) {
            return Err(self.fault(&format!("needs an integer where it has `{expr}`")));
        }
        self.evaluate(|evaluator, context| evaluator.require_integer(&value, context))?;
        Ok(value)
    }

    fn number(&mut self, expr: &Expr) -> Result<Piecewise, Failure> {
        if let Expr::Number(number) = expr {
            return Ok(number.clone().into());
        }
        let (program, strategy) = (Program::default(), Strategy::default());
        let mut evaluator = Evaluator::new(&program, self.setting, &strategy, self.work);
        let value = evaluator.number(expr, &mut Vec::new(), &self.setting.context())?;
        let (exact, hazards) = (evaluator.unknowns.is_empty(), evaluator.effects.hazards);
        self.exclude_all(exact, hazards)?;
        Ok(value.map_weights(Poly::simplified))
    }

    fn evaluate(&mut self, check: impl FnOnce(&mut Evaluator<'_>, &Guard) -> Result<(), Stop>) -> Result<(), Failure> {
        let (program, strategy) = (Program::default(), Strategy::default());
        let mut evaluator = Evaluator::new(&program, self.setting, &strategy, self.work);
        check(&mut evaluator, &self.setting.context())?;
        let hazards = evaluator.effects.hazards;
        self.exclude_all(true, hazards)
    }

    fn exclude_all(&mut self, exact: bool, hazards: Vec<super::effects::Hazard>) -> Result<(), Failure> {
        let setting = &mut *self.setting;
        match exact
            && hazards.iter().all(|hazard| setting.assumptions.exclude(&hazard.guard, &setting.parameters, false))
        {
            true => Ok(()),
            false => {
                Err(Stop::NoRule("the formula of an input is not defined everywhere, or has no symbolic form").into())
            }
        }
    }

    fn by_cases(
        &self,
        a: &Piecewise,
        b: &Piecewise,
        mass: impl Fn(&Poly, &Poly) -> Piecewise,
    ) -> Result<Piecewise, Stop> {
        a.map_cases(&self.setting.context(), self.work, |a, known| b.map_cases(known, self.work, |b, _| Ok(mass(a, b))))
    }
}

/// The rows of a scalar law that lists many numbers, rising.
fn long_histogram(input: &Input) -> Option<Arc<[(Int, Rat)]>> {
    let Law::Points(points) = &input.law else { return None };
    let row = |point: &(Expr, Expr)| match point {
        (Expr::Number(value), Expr::Number(mass)) if *mass >= Rat::ZERO => {
            Some((as_integer(value)?.clone(), mass.clone()))
        }
        _ => None,
    };
    let mut rows: Vec<(Int, Rat)> = points.iter().map(row).collect::<Option<_>>()?;
    rows.retain(|row| !row.1.is_zero());
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    (rows.len() > MOST_POINTS && input.length.is_none()).then(|| rows.into())
}

fn support(mass: &Piecewise, symbols: &[Symbol]) -> Guard {
    let guards: Vec<Guard> = mass.terms().iter().map(|term| term.guard.clone()).collect();
    if guards.len() <= MOST_COMPARED {
        return Region(guards).hull(&Guard::TRUE);
    }
    let limits = |x: &Symbol| {
        let (lows, highs): (Vec<_>, Vec<_>) = guards.iter().map(|guard| guard.range(&x.poly())).unzip();
        let low = lows.into_iter().min()??;
        let high = highs.into_iter().collect::<Option<Vec<_>>>()?.into_iter().max()?;
        Guard::between(&low.into(), &x.poly(), &high.into())
    };
    symbols.iter().filter_map(limits).try_fold(Guard::TRUE, |all, limits| all.and(&limits)).unwrap_or_default()
}

fn describe(law: &Law) -> String {
    match law {
        Law::Uniform(low, high) => format!("`uniform({low}, {high})`"),
        Law::Bernoulli(chance) => format!("`bernoulli({chance})`"),
        Law::Binomial(count, chance) => format!("`binomial({count}, {chance})`"),
        Law::Geometric(chance) => format!("`geometric({chance})`"),
        Law::Permutation => "the permutation".into(),
        Law::Points(_) | Law::Joint(_) => "this distribution".into(),
    }
}
