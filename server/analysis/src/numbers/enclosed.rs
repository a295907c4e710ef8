//! Limits on the mass of every value, where the support has too many points for exact numbers.
//!
//! A mass such as `binom(n, k) * p^k * q^(n - k)` is worked out in floats with an exponent of their own, from tables.

use super::cells::Cell;
use crate::chain::{Enclosure, Semiring};
use costdist_algebra::{Atom, Guard, Int, Operation, Poly, Rat, Stop, Symbol, Work};
use std::collections::BTreeMap;

/// The longest table of factorials or powers.
const LONGEST: usize = 1 << 16;
const MOST_FACTORS: u32 = 8;
/// An entry of a table has at most `2 * LONGEST` roundings of 2^-53 in it, and a factor has at most three entries.
/// That is under 4e-10 for a product, and a sum of as many points as the work allows adds less than the rest.
const ERROR: f64 = 1e-8;
const POINTS_PER_STEP: u64 = 16;
/// The widest range of values.
const WIDEST: i64 = 1 << 20;
/// Values are kept in blocks of this many.
const BLOCK: i64 = 1024;
const UNFIT: Stop = Stop::NoRule("a mass has no estimate");

/// For each value from `first` on, the mass up to and including it, and the mass above it.
pub(super) struct Enclosed {
    first: i64,
    sides: Vec<[Enclosure; 2]>,
}

/// `mantissa * 2^exponent`.
#[derive(Clone, Copy)]
struct Wide(f64, i64);

/// Coefficients for the variables, and a constant.
struct Affine(Vec<i64>, i64);

enum Factor {
    Number(Affine),
    Binomial(Affine, Affine),
    /// With the table of the powers of its base.
    Power(Vec<Wide>, Affine),
}

struct Summation<'a> {
    variables: &'a [Symbol],
    factorials: Vec<Wide>,
    value: Affine,
    terms: Vec<(Wide, Vec<Factor>)>,
    /// For each value, its positive terms and the magnitude of its negative ones.
    masses: BTreeMap<i64, Vec<[f64; 2]>>,
    work: &'a Work,
}

impl Enclosed {
    /// Of cells that are exact. None unless their guards and values are affine, and their masses of the form above.
    pub fn new(cells: &[Cell], variables: &[Symbol], work: &Work) -> Option<Enclosed> {
        let factorials = (1..LONGEST).scan(Wide(1.0, 0), |product, n| {
            Some(std::mem::replace(product, product.times(Wide(n as f64, 0)).normal()))
        });
        let (value, terms, masses) = (Affine(Vec::new(), 0), Vec::new(), BTreeMap::new());
        let mut sum = Summation { variables, factorials: factorials.collect(), value, terms, masses, work };
        for cell in cells {
            cell.guard.forms().try_for_each(|form| Affine::of(form, variables).map(drop))?;
            sum.value = Affine::of(&cell.low, variables)?;
            sum.terms = cell
                .mass
                .terms()
                .iter()
                .map(|term| compiled(term.0.factors(), &term.1, variables))
                .collect::<Option<_>>()?;
            sum.add(&cell.guard, &mut Vec::new()).ok()?;
        }
        let (first, last) = (*sum.masses.first_key_value()?.0, *sum.masses.last_key_value()?.0);
        (last - first < WIDEST / BLOCK).then_some(())?;
        let blocks =
            (first..=last).flat_map(|block| sum.masses.remove(&block).unwrap_or(vec![[0.0; 2]; BLOCK as usize]));
        let enclosure = |[plus, minus]: [f64; 2]| {
            let (mass, error) = (plus - minus, (plus + minus) * ERROR + 1e-150);
            if plus == 0.0 { Enclosure(0.0, 1e-150) } else { Enclosure((mass - error).max(0.0), mass + error) }
        };
        let masses: Vec<Enclosure> = blocks.map(enclosure).collect();
        let (mut sides, mut totals) = (vec![[Enclosure::zero(); 2]; masses.len()], [Enclosure::zero(); 2]);
        for (up, down) in (0..masses.len()).zip((0..masses.len()).rev()) {
            totals[0].add(&masses[up]);
            (sides[up][0], sides[down][1]) = (totals[0], totals[1]);
            totals[1].add(&masses[down]);
        }
        Some(Enclosed { first: first * BLOCK, sides })
    }

    /// Limits on the mass up to and including `limit`, and on that above it.
    pub fn around(&self, limit: &Int) -> [[Rat; 2]; 2] {
        let (last, place) = (self.sides.len() - 1, limit - self.first);
        let sides = match usize::try_from(&place) {
            _ if place < Int::ZERO => [Enclosure::zero(), self.sides[last][0]],
            place => self.sides[place.unwrap_or(last).min(last)],
        };
        sides.map(|side| side.limits())
    }
}

impl Summation<'_> {
    /// `point` has the first variables, which `guard` no longer mentions.
    fn add(&mut self, guard: &Guard, point: &mut Vec<i64>) -> Result<(), Stop> {
        let variable = self.variables.get(point.len()).ok_or(UNFIT)?;
        let (first, count) = guard.extent(variable).ok_or(UNFIT)?;
        let [first, count] = [first, count].map(|it| i32::try_from(it).map(i64::from).map_err(|_| UNFIT));
        let (first, count, depth) = (first?, count?.max(0), point.len());
        self.work.spend(1 + count as u64 * self.terms.len() as u64 / POINTS_PER_STEP)?;
        for value in first..first + count {
            point.truncate(depth);
            point.push(value);
            if point.len() == self.variables.len() {
                self.add_point(point).ok_or(UNFIT)?;
            } else if let Some(guard) = guard.at(variable, &value.into()) {
                self.add(&guard, point)?;
            }
        }
        Ok(())
    }

    fn add_point(&mut self, point: &[i64]) -> Option<()> {
        let value = self.value.at(point);
        let block = self.masses.entry(value.div_euclid(BLOCK)).or_insert_with(|| vec![[0.0; 2]; BLOCK as usize]);
        let entry = |table: &[Wide], place: i64| table.get(usize::try_from(place).ok()?).copied();
        for (coefficient, factors) in &self.terms {
            let mut product = *coefficient;
            for factor in factors {
                product = product.times(match factor {
                    Factor::Number(number) => Wide(number.at(point) as f64, 0),
                    Factor::Power(powers, exponent) => match exponent.at(point) {
                        below @ ..0 => entry(powers, -below)?.inverse(),
                        exponent => entry(powers, exponent)?,
                    },
                    Factor::Binomial(n, k) => match (n.at(point), k.at(point)) {
                        (n, k) if k < 0 || k > n => Wide(0.0, 0),
                        (n, k) => entry(&self.factorials, n)?
                            .times(entry(&self.factorials, k)?.times(entry(&self.factorials, n - k)?).inverse()),
                    },
                });
            }
            let product = product.normal();
            (product.1 < 900).then_some(())?;
            // What is dropped here is far below the least upper limit.
            let scale = if product.1 < -900 { 0.0 } else { f64::from_bits(((product.1 + 1023) as u64) << 52) };
            block[value.rem_euclid(BLOCK) as usize][usize::from(product.0 < 0.0)] += product.0.abs() * scale;
        }
        (self.masses.len() as i64 <= WIDEST / BLOCK).then_some(())
    }
}

fn compiled(factors: &[(Atom, u32)], coefficient: &Rat, variables: &[Symbol]) -> Option<(Wide, Vec<Factor>)> {
    (factors.iter().map(|factor| factor.1).sum::<u32>() <= MOST_FACTORS).then_some(())?;
    let affine = |poly: &Poly| Affine::of(poly, variables);
    let factor = |atom: &Atom| match atom.operation() {
        None => affine(&atom.clone().into()).map(Factor::Number),
        Some(Operation::Binom(n, k)) => Some(Factor::Binomial(affine(n)?, affine(k)?)),
        Some(Operation::Pow(base, exponent)) => {
            let base = Wide::of(&base.as_constant().filter(|base| !base.is_zero())?);
            let powers = std::iter::successors(Some(Wide(1.0, 0)), |power| Some(power.times(base).normal()));
            Some(Factor::Power(powers.take(LONGEST).collect(), affine(exponent)?))
        }
        Some(_) => None,
    };
    let each = factors.iter().flat_map(|(atom, power)| (0..*power).map(|_| factor(atom)));
    Some((Wide::of(coefficient), each.collect::<Option<_>>()?))
}

impl Affine {
    /// Its numbers are so small that no value overflows.
    fn of(poly: &Poly, variables: &[Symbol]) -> Option<Affine> {
        let small = |number: &Poly| {
            i32::try_from(number.as_integer()?).ok().filter(|it| it.unsigned_abs() < 1 << 20).map(i64::from)
        };
        let (mut rest, mut slopes) = (poly.clone(), Vec::new());
        for variable in variables {
            let (slope, others) = rest.as_linear_in(variable)?;
            slopes.push(small(&slope.into())?);
            rest = others;
        }
        Some(Affine(slopes, small(&rest)?))
    }

    fn at(&self, point: &[i64]) -> i64 {
        self.0.iter().zip(point).map(|(slope, value)| slope * value).sum::<i64>() + self.1
    }
}

impl Wide {
    fn of(value: &Rat) -> Wide {
        let length = costdist_algebra::number::bits;
        let exponent = length(value.numerator()) as i64 - length(&value.denominator().clone().into()) as i64;
        let scale = Rat::from(Int::ONE << exponent.unsigned_abs() as usize);
        Wide(if exponent < 0 { value * scale } else { value / scale }.to_f64().value(), exponent)
    }

    fn times(self, other: Wide) -> Wide {
        Wide(self.0 * other.0, self.1 + other.1)
    }

    fn inverse(self) -> Wide {
        Wide(1.0 / self.0, -self.1)
    }

    /// With a mantissa between 1 and 2, or 0.
    fn normal(self) -> Wide {
        const FIELD: u64 = 0x7ff << 52;
        let bits = self.0.to_bits();
        match self.0 == 0.0 {
            true => Wide(0.0, 0),
            false => Wide(f64::from_bits(bits & !FIELD | 1023 << 52), self.1 + ((bits & FIELD) >> 52) as i64 - 1023),
        }
    }
}
