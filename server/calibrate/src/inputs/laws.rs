//! Values for the parameters and the random inputs. The fit needs every kind of run more than it needs typical ones,
//! so rare values are drawn far more often than their laws say.

use super::{Domain, Generator, MAX_CELLS, Miss, Scale};
use costdist_algebra::number::ratio;
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::{Expr, Name};
use costdist_analysis::run::{evaluate_formula, holds};
use costdist_analysis::{Law, Values};
use costdist_frontend::annotation::InputClause;
use std::collections::BTreeMap;

const UNMET: Miss = Miss::Unlucky("no values meet `where:`, `given:` and what the distributions need");
pub const TOO_LARGE: Miss = Miss::Unlucky("the data is too large to run; give smaller sizes");

/// How many values of a list are looked at for one array.
const MAX_POINTS: usize = 512;

pub struct Draws {
    /// Of constants, parameters and single inputs.
    pub values: Values,
    /// Their elements may change within the domain, if there is one.
    pub arrays: BTreeMap<Name, (Vec<i64>, Option<Domain>)>,
    /// Those worth telling the user.
    pub summary: String,
}

/// A law with its formulas worked out.
pub enum Chances {
    Range(i64, i64),
    Points(Vec<(Int, f64)>),
}

impl Generator<'_> {
    /// After many attempts parameters are tried near the numbers in the conditions.
    pub(super) fn draw(&mut self, scale: Scale, attempt: usize) -> Result<Draws, Miss> {
        let (specimen, size) = (self.layout.specimen, self.size_at(scale));
        let annotation = &specimen.annotation;
        let mut values: Values = specimen.constants.iter().cloned().collect();
        let mut landmarks = Vec::from_iter(values.values().chain(annotation.at.iter().map(|it| &it.1)).cloned());
        for condition in &annotation.assumptions {
            condition.value.any(&mut |part| {
                landmarks.extend(if let Expr::Number(number) = part { Some(number.clone()) } else { None });
                false
            });
        }
        let is_stated = scale == Scale::Large && self.random.u8(..6) == 0;
        // A far larger value mostly runs too long, but where it does not, the cost may follow other rules there.
        let is_daring = is_stated && self.random.bool();
        for name in &specimen.parameters {
            let value = match annotation.at.iter().find(|it| it.0.value == *name) {
                Some((_, value)) if is_stated && (is_daring || *value <= Rat::from(64 * size)) => value.clone(),
                _ if is_chance(name, annotation) => ratio(self.random.i64(1..16), 16),
                _ if attempt > 20 && !landmarks.is_empty() && self.random.bool() => {
                    let near = &landmarks[self.random.usize(..landmarks.len())];
                    Rat::from(near.floor() + self.spread(size) * [1, -1][self.random.usize(..2)])
                }
                _ if attempt > 20 && !values.is_empty() && self.random.bool() => {
                    let other = values.values().nth(self.random.usize(..values.len())).cloned().unwrap_or_default();
                    other * Rat::from(self.random.i64(1..3)) + Rat::from(self.random.i64(-1..2))
                }
                _ if scale == Scale::Large && attempt < 20 => self.random.i64(self.size + 1..=size).into(),
                _ => self.spread(size).into(),
            };
            values.insert(name.clone(), value);
        }
        let all_hold = |conditions: &[costdist_frontend::annotation::Spanned<Expr>], values: &Values| {
            conditions.iter().all(|it| holds(&it.value, values).unwrap_or(true)).then_some(()).ok_or(UNMET)
        };
        all_hold(&annotation.assumptions, &values)?;
        let mut draws = Draws { values, arrays: BTreeMap::new(), summary: String::new() };
        annotation.inputs.iter().try_for_each(|input| self.draw_input(input, scale, &mut draws))?;
        if scale != Scale::Shrunk {
            all_hold(&annotation.conditions, &draws.values)?;
        }
        let inputs = annotation.inputs.iter().flat_map(|input| &input.names).map(|name| &name.value);
        let told = specimen.parameters.iter().chain(inputs.filter(|name| annotation.text.contains(&***name)));
        let told = told.filter_map(|name| Some(format!("{name} = {}", draws.values.get(name)?)));
        draws.summary = Vec::from_iter(told).join(", ");
        Ok(draws)
    }

    fn draw_input(&mut self, input: &InputClause, scale: Scale, draws: &mut Draws) -> Result<(), Miss> {
        let (name, size) = (input.names[0].value.clone(), self.size_at(scale));
        if let Law::Joint(mass) = &input.law {
            let greatest = draws.values.values().filter_map(|it| i64::try_from(it.floor()).ok()).fold(8, i64::max);
            for _ in 0..200 {
                for name in &input.names {
                    let (reach, sign) =
                        (self.spread(greatest.max(size)).max(8), if self.random.u8(..8) == 0 { -1 } else { 1 });
                    draws.values.insert(name.value.clone(), (sign * self.random.i64(0..=reach)).into());
                }
                if evaluate_formula(mass, &draws.values).is_ok_and(|mass| mass > Rat::ZERO) {
                    return Ok(());
                }
            }
            return Err(UNMET);
        }
        let Some(length) = &input.length else {
            let mut value = self.single(&chances(&input.law, &draws.values, size)?, scale);
            let is_size = input.lines.is_none() && input.range.is_none();
            let is_hidden = !self.layout.specimen.annotation.text.contains(&*name);
            if let (Ok(most @ 1..), true) = (i64::try_from(&value), scale == Scale::Shrunk && is_size && !is_hidden) {
                value = if self.random.bool() { self.spread(most.min(size)).into() } else { value };
            }
            draws.values.insert(name, value.into());
            return Ok(());
        };
        let length = count(length, &draws.values)?;
        let array = if input.law == Law::Permutation {
            let mut order = Vec::from_iter(1..=length as i64);
            match self.random.u8(..8) {
                0 => {}
                1 => order.reverse(),
                _ => self.random.shuffle(&mut order),
            }
            (order, None)
        } else {
            self.several(&chances(&input.law, &draws.values, size)?, length)
        };
        draws.arrays.insert(name, array);
        Ok(())
    }

    /// From 0 to `most`, with small numbers more often.
    pub(super) fn spread(&mut self, most: i64) -> i64 {
        let reach = if self.random.u8(..3) == 0 { most.min(1 << self.random.u8(..5)) } else { most };
        self.random.i64(0..=reach.max(0))
    }

    fn single(&mut self, chances: &Chances, scale: Scale) -> Int {
        match (chances, self.random.u8(..8)) {
            (&Chances::Range(low, high), 0) => [low, high][self.random.usize(..2)].into(),
            (&Chances::Range(low, high), 1) => self.words.pick((low, high), &mut self.random).unwrap_or(high).into(),
            (&Chances::Range(low, high), 2..4) if scale != Scale::Large => {
                (0.clamp(low, high) + self.spread(self.size.min(high.saturating_sub(0.clamp(low, high))))).into()
            }
            (&Chances::Range(low, high), _) => self.random.i64(low..=high).into(),
            (Chances::Points(points), 0..4) => points[self.random.usize(..points.len())].0.clone(),
            (Chances::Points(points), _) => self.weighted(points).clone(),
        }
    }

    fn weighted<'p>(&mut self, points: &'p [(Int, f64)]) -> &'p Int {
        let mut left = self.random.f64() * points.iter().map(|point| point.1).sum::<f64>();
        let mut passed = points.iter().skip_while(|point| {
            left -= point.1;
            left > 0.0
        });
        &passed.next().unwrap_or(&points[0]).0
    }

    /// Half the arrays follow the law, and the others lean towards a few of its values.
    pub(super) fn several(&mut self, chances: &Chances, length: usize) -> (Vec<i64>, Option<Domain>) {
        let favourites =
            Vec::from_iter((0..self.random.usize(1..4)).map(|_| wrapped(&self.single(chances, Scale::Small))));
        let leaning = if self.random.bool() { 0.0 } else { self.random.f64() * 1.3 };
        let mut next = || match chances {
            _ if self.random.f64() < leaning => favourites[self.random.usize(..favourites.len())],
            &Chances::Range(low, high) => self.random.i64(low..=high),
            Chances::Points(points) if points.len() > MAX_POINTS => {
                wrapped(&points[self.random.usize(..points.len())].0)
            }
            Chances::Points(points) => wrapped(self.weighted(points)),
        };
        let domain = match chances {
            &Chances::Range(low, high) => Domain::Range(low, high),
            Chances::Points(points) => Domain::Among(points.iter().take(MAX_POINTS).map(|it| wrapped(&it.0)).collect()),
        };
        ((0..length).map(|_| next()).collect(), Some(domain))
    }
}

pub fn chances(law: &Law, values: &Values, size: i64) -> Result<Chances, Miss> {
    let chance = |formula: &Expr| {
        let chance = evaluate_formula(formula, values).map_err(|_| UNMET)?.to_f64().value();
        (0.0..=1.0).contains(&chance).then_some(chance).ok_or(UNMET)
    };
    let limit = |formula: &Expr| Ok(clamped(&integer(formula, values)?));
    let points = match law {
        Law::Uniform(low, high) => {
            let (low, high) = (limit(low)?, limit(high)?);
            return (low <= high).then_some(Chances::Range(low, high)).ok_or(UNMET);
        }
        Law::Binomial(tries, _) => {
            return limit(tries).and_then(|it| (it >= 0).then_some(Chances::Range(0, it)).ok_or(UNMET));
        }
        Law::Geometric(_) => return Ok(Chances::Range(1, size)),
        Law::Bernoulli(success) => chance(success).map(|it| vec![(Int::ZERO, 1.0 - it), (Int::ONE, it)])?,
        Law::Points(points) => {
            let point = |(value, share): &(Expr, Expr)| match (value, share) {
                (Expr::Number(value), Expr::Number(share)) => Ok((value.floor(), share.to_f64().value())),
                _ => Ok((integer(value, values)?, chance(share)?)),
            };
            points.iter().map(point).collect::<Result<_, Miss>>()?
        }
        Law::Joint(_) | Law::Permutation => Vec::new(),
    };
    let possible = Vec::from_iter(points.into_iter().filter(|point| point.1 > 0.0));
    if possible.is_empty() { Err(UNMET) } else { Ok(Chances::Points(possible)) }
}

/// Whether the parameter stands for a probability.
fn is_chance(name: &Name, annotation: &costdist_frontend::annotation::Annotation) -> bool {
    let mentions = |formula: &Expr| formula.free_variables().contains(name);
    let laws = annotation.inputs.iter().map(|input| &input.law).chain(annotation.draws.iter().map(|it| &it.value.law));
    let (mut as_chance, mut as_number) = (false, false);
    for law in laws {
        let (chances, numbers) = match law {
            Law::Bernoulli(chance) | Law::Geometric(chance) => (vec![chance], vec![]),
            Law::Binomial(tries, chance) => (vec![chance], vec![tries]),
            Law::Points(points) => points.iter().map(|(value, chance)| (chance, value)).unzip(),
            Law::Uniform(low, high) => (vec![], vec![low, high]),
            Law::Joint(_) | Law::Permutation => (vec![], vec![]),
        };
        as_chance |= chances.into_iter().any(mentions);
        as_number |= numbers.into_iter().any(mentions);
    }
    let is_argument = annotation.arguments.iter().filter_map(|it| it.value.as_ref()).any(mentions);
    as_chance && !as_number && !is_argument
}

pub fn integer(formula: &Expr, values: &Values) -> Result<Int, Miss> {
    evaluate_formula(formula, values)
        .ok()
        .filter(|value| value.denominator().is_one())
        .map(|it| it.floor())
        .ok_or(UNMET)
}

/// A length. One below 0 is 0.
pub fn count(formula: &Expr, values: &Values) -> Result<usize, Miss> {
    Some(clamped(&integer(formula, values)?).max(0) as usize).filter(|count| *count <= MAX_CELLS).ok_or(TOO_LARGE)
}

pub fn clamped(value: &Int) -> i64 {
    i64::try_from(value).unwrap_or(if *value < Int::ZERO { i64::MIN } else { i64::MAX })
}

/// As C converts it back to `unsigned long long`.
pub fn wrapped(value: &Int) -> i64 {
    i128::try_from(value).map_or(0, |value| value as i64)
}
