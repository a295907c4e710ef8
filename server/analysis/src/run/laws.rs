//! The values that an input can take, with integer weights.

use super::NoTable;
use super::code::Code;
use super::data::{Fault, Support, Value};
use super::evaluate::{Evaluator, Halt};
use crate::lang::{Expr, Name};
use crate::{Input, Law, Values};
use costdist_algebra::number::{bits, denominator, lcm, ratio};
use costdist_algebra::{Int, Rat, Stop, Work};

/// The most bits that the weights of a binomial law may take together: 128 MB.
const MAX_WEIGHT_BITS: u64 = 1 << 30;

pub enum Choices {
    Single(Support),
    /// Values for several names. The support holds their positions in the list.
    Joint(Support, Vec<Vec<Int>>),
}

/// Why a law has no list of values.
pub enum Flaw {
    Infinite,
    NoDistribution(String),
    Stop(Stop),
}

impl Choices {
    /// `evaluator` knows the parameters and the earlier inputs. The law is not a permutation.
    pub fn of(input: &Input, evaluator: &mut Evaluator) -> Result<Choices, Flaw> {
        Ok(Choices::Single(match &input.law {
            Law::Uniform(low, high) => {
                let (low, high) = (evaluator.integer(low)?, evaluator.integer(high)?);
                if high < low {
                    return Err(Flaw::NoDistribution(format!("uniform({low}, {high}) is empty")));
                }
                Support::Uniform { count: (high - &low + Int::ONE).try_into().map_err(|_| Flaw::Infinite)?, low }
            }
            Law::Bernoulli(chance) => binomial(Int::ONE, probability(chance, evaluator)?, evaluator)?,
            Law::Binomial(trials, chance) => {
                binomial(evaluator.integer(trials)?, probability(chance, evaluator)?, evaluator)?
            }
            Law::Geometric(chance) if probability(chance, evaluator)?.is_one() => {
                Support::Uniform { low: Int::ONE, count: 1 }
            }
            Law::Geometric(_) => return Err(Flaw::Infinite),
            Law::Points(points) => {
                let point = |(value, mass): &(Expr, Expr)| Ok((evaluator.integer(value)?, evaluator.number(mass)?));
                weighted(points.iter().map(point).collect::<Result<_, Halt>>()?)?
            }
            Law::Joint(_) if input.weight().is_some() => return conditioned(input, evaluator),
            Law::Joint(mass) if input.names.len() == 1 => support_of(&input.names[0], mass, evaluator)?,
            Law::Joint(mass) => {
                let (points, masses): (Vec<_>, Vec<_>) = evaluator.points(&input.names, mass)?.into_iter().unzip();
                return Ok(Choices::Joint(weighted((0..).map(Int::from).zip(masses).collect())?, points));
            }
            Law::Permutation => return Err(Flaw::NoDistribution("only an array can be a permutation".into())),
        }))
    }

    pub fn support(&self) -> &Support {
        match self {
            Choices::Single(support) | Choices::Joint(support, _) => support,
        }
    }

    pub fn push_values(&self, position: u64, values: &mut Vec<Value>) {
        match self {
            Choices::Single(support) => values.push(support.value(position).into()),
            Choices::Joint(_, points) => values.extend(points[position as usize].iter().cloned().map(Value::from)),
        }
    }
}

/// Each value of an input, or of one element of an array, with its mass. `known` has all that its law mentions.
pub fn points(input: &Input, known: &Values, most: usize, work: &Work) -> Result<Vec<(Vec<Value>, Rat)>, Stop> {
    let no_code = Code { routines: Vec::new() };
    let choices = Choices::of(input, &mut Evaluator::new(&[], &no_code, known, work));
    let choices = choices.ok().filter(|it| it.support().len() <= most as u64);
    let choices = choices.ok_or(Stop::NoRule("a law has too many values, or is no distribution"))?;
    let point = |position: u64| {
        let mut values = Vec::new();
        choices.push_values(position, &mut values);
        (values, ratio(choices.support().weight(position..position + 1), choices.support().total()))
    };
    Ok((0..choices.support().len()).map(point).collect())
}

impl Flaw {
    pub fn at(self, input: &Input) -> NoTable {
        match self {
            Flaw::Infinite => NoTable::Support(input.site),
            Flaw::NoDistribution(message) => NoTable::Law(message, input.site),
            Flaw::Stop(stop) => NoTable::Stopped(stop, Some(input.site)),
        }
    }
}

impl From<Halt> for Flaw {
    fn from(halt: Halt) -> Flaw {
        match halt {
            Halt::Endless(_) | Halt::Diverges => Flaw::Infinite,
            Halt::Fault(Fault::Undefined(message)) => Flaw::NoDistribution(message),
            Halt::Fault(Fault::Stop(stop)) => Flaw::Stop(stop),
        }
    }
}

/// The law that gives `name` each value with that mass.
pub fn support_of(name: &Name, mass: &Expr, evaluator: &mut Evaluator) -> Result<Support, Flaw> {
    let points = evaluator.points(std::slice::from_ref(name), mass)?;
    weighted(points.into_iter().map(|(mut values, mass)| (values.remove(0), mass)).collect())
}

fn conditioned(input: &Input, evaluator: &mut Evaluator) -> Result<Choices, Flaw> {
    let weight = input.weight().expect("the law is conditioned");
    let (points, weights): (Vec<_>, Vec<_>) = evaluator.points(&input.names, weight)?.into_iter().unzip();
    let total = weights.iter().fold(Rat::ZERO, |total, weight| total + weight);
    if total.is_zero() {
        return Err(Flaw::NoDistribution("`given:` never holds".into()));
    }
    let masses = weights.into_iter().map(|weight| weight / &total);
    Ok(Choices::Joint(weighted((0..).map(Int::from).zip(masses).collect())?, points))
}

fn probability(chance: &Expr, evaluator: &mut Evaluator) -> Result<Rat, Flaw> {
    let chance = evaluator.number(chance)?;
    if chance < Rat::ZERO || chance > Rat::ONE {
        return Err(Flaw::NoDistribution(format!("{chance} is not a probability")));
    }
    Ok(chance)
}

fn binomial(trials: Int, chance: Rat, evaluator: &Evaluator) -> Result<Support, Flaw> {
    if trials < Int::ZERO {
        return Err(Flaw::NoDistribution(format!("the number of trials is {trials}")));
    }
    let (yes, no) = (chance.numerator(), denominator(&chance) - chance.numerator());
    if yes.is_zero() || no.is_zero() {
        return Ok(Support::Uniform { low: trials * yes, count: 1 });
    }
    let size = u64::try_from(trials.pow(2) * bits(&denominator(&chance))).unwrap_or(u64::MAX);
    let trials = usize::try_from(trials).ok().filter(|_| size <= MAX_WEIGHT_BITS).ok_or(Flaw::Infinite)?;
    evaluator.work.spend(size / 16).map_err(Flaw::Stop)?;
    let (mut weight, mut total) = (no.pow(trials), Int::ZERO);
    let row = |successes: usize| {
        total += &weight;
        weight = &weight * (trials - successes) * yes / ((successes + 1) * &no);
        (successes.into(), total.clone())
    };
    Ok(Support::Listed((0..=trials).map(row).collect()))
}

fn weighted(mut points: Vec<(Int, Rat)>) -> Result<Support, Flaw> {
    if let Some((_, mass)) = points.iter().find(|point| point.1 < Rat::ZERO) {
        return Err(Flaw::NoDistribution(format!("a probability is negative: {mass}")));
    }
    points.retain(|point| !point.1.is_zero());
    points.sort();
    let common = points.iter().fold(Int::ONE, |common, point| lcm(&common, &denominator(&point.1)));
    let (mut rows, mut total): (Vec<(Int, Int)>, _) = (Vec::new(), Int::ZERO);
    for (value, mass) in points {
        total += mass.numerator() * (&common / denominator(&mass));
        rows.pop_if(|last| last.0 == value);
        rows.push((value, total.clone()));
    }
    if total != common {
        return Err(Flaw::NoDistribution(format!("the total mass is {}, not 1", Rat::from(total) / Rat::from(common))));
    }
    Ok(Support::Listed(rows))
}
