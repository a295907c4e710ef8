//! The built-in operations on symbolic integers, C's among them.

use super::effects::{Cause, Conversion};
use super::evaluator::{Evaluator, Scope};
use super::unknown::infinity;
use super::value::{MALFORMED, Value, attempt, compact, larger, smaller};
use crate::lang::{Builtin, Expr};
use costdist_algebra::number;
use costdist_algebra::{Guard, Int, Operation, Piecewise, Poly, Region, Stop};

/// A mask with more runs of ones than this is not written as a sum of floors.
const MOST_RUNS: usize = 4;
/// A result longer than this is taken as unknown: hashes and checksums grow without end.
const LONGEST: usize = 160;
const WIDEST_SHIFT: i64 = 128;
const FRACTION: Stop = Stop::NoRule("a value that must be an integer may be a fraction; `floor(...)` rounds it");

impl<'a> Evaluator<'a> {
    pub fn builtin(
        &mut self,
        whole: &Expr,
        builtin: Builtin,
        arguments: &'a [Expr],
        scope: &mut Scope,
        context: &Guard,
    ) -> Result<Value, Stop> {
        if matches!(builtin, Builtin::Fill | Builtin::Get | Builtin::Set) {
            return self.array_operation(builtin, arguments, scope, context);
        }
        if let (Builtin::Flip, [chance]) = (builtin, arguments) {
            return self.flip(chance, scope, context).map(Value::Number);
        }
        let operands = arguments.iter().map(|argument| self.operand(argument, scope, context));
        let operands: Vec<Piecewise> = operands.collect::<Result<_, _>>()?;
        let work = self.work;
        let result = match (builtin, &operands[..]) {
            (Builtin::Uniform, [low, high]) => self.uniform(low, high, context),
            (Builtin::Min | Builtin::Max, [first, rest @ ..]) => {
                let pick = if builtin == Builtin::Min { smaller } else { larger };
                rest.iter().try_fold(first.clone(), |best, next| pick(&best, next, context, work))
            }
            (Builtin::Wrap { signed, bits }, [value]) => {
                let size = Int::ONE << usize::from(bits);
                let low = if signed { -&size / 2 } else { Int::ZERO };
                return self.wrap(Conversion::of(whole), value, (low, size), context).map(Value::Number);
            }
            (Builtin::Floor, [value]) => {
                value.map_cases(context, work, |value, known| floor(value, known).map(Into::into))
            }
            (Builtin::Harmonic, [n]) => n.map_cases(context, work, |n, _| Ok(n.harmonic().into())),
            (_, [a, b]) => self.by_cases(a, b, context, |this, a, b, known| this.on_polys(builtin, a, b, known)),
            _ => Err(MALFORMED),
        };
        let result = attempt(result, work)?.map(|result| compact(result, context, work));
        Ok(Value::Number(match result.filter(|result| result.size() <= LONGEST) {
            Some(result) => result,
            None => self.untracked(&operands, "an expression has no formula", (None, None)),
        }))
    }

    /// Annotations divide exactly and allow negative powers, so what they give may not be an integer.
    pub fn require_integer(&mut self, value: &Piecewise, context: &Guard) -> Result<(), Stop> {
        for term in value.terms() {
            let Some(known) = context.and(&term.guard) else { continue };
            for atom in term.polys().flat_map(Poly::atoms).filter(|atom| !atom.is_integer()) {
                let Some(Operation::Pow(base, exponent)) = atom.operation() else { return Err(FRACTION) };
                if !base.has_integer_atoms() || !base.common_denominator().is_one() {
                    return Err(FRACTION);
                }
                self.effects.add_hazards(
                    Cause::Undefined("a power may be negative", self.site),
                    &Region::split(exponent, &known).1,
                    &known,
                );
            }
            let fractional = !term.weight.common_denominator().is_one() && term.weight.has_integer_atoms();
            if fractional && !known.vanishes(&(&term.weight - term.weight.floor_div(&Int::ONE)), self.work)? {
                return Err(FRACTION);
            }
        }
        Ok(())
    }

    /// Applies an operation to each pair of cases.
    pub fn by_cases(
        &mut self,
        a: &Piecewise,
        b: &Piecewise,
        context: &Guard,
        mut apply: impl FnMut(&mut Self, &Poly, &Poly, &Guard) -> Result<Piecewise, Stop>,
    ) -> Result<Piecewise, Stop> {
        let work = self.work;
        a.map_cases(context, work, |a, known| b.map_cases(known, work, |b, known| apply(self, a, b, known)))
    }

    /// An unknown in place of a result. That loses nothing worth a remark if an operand was unknown already.
    pub fn untracked(
        &mut self,
        operands: &[Piecewise],
        reason: &'static str,
        (low, high): (Option<Int>, Option<Int>),
    ) -> Piecewise {
        if !operands.iter().any(|operand| self.depends_on_unknowns(operand)) {
            self.lose(reason);
        }
        self.unknown(low, high).into()
    }

    fn on_polys(&mut self, builtin: Builtin, a: &Poly, b: &Poly, known: &Guard) -> Result<Piecewise, Stop> {
        let small =
            |value: &Poly, least: u32| value.as_integer().and_then(|n| u32::try_from(n).ok()).filter(|n| *n >= least);
        let not_constant = Stop::NoRule("a base or a degree is no constant");
        match builtin {
            Builtin::Quot => self.divide(a, b, known),
            Builtin::Rem => {
                let remainder = Piecewise::from(a.clone()) - &self.divide(a, b, known)?.scaled(b);
                if b.is_constant()
                    || !self.depends_on_unknowns(&remainder)
                    || !known.proves_nonnegative(a)
                    || !known.proves_positive(b)
                {
                    return Ok(remainder);
                }
                Ok(self.unknown_between(Piecewise::ZERO, (b - 1).into()))
            }
            Builtin::Mod => {
                let (positive, negative) = self.signs_of_divisor(b, known);
                Ok(on(&positive, a - a.quotient(b) * b) + &on(&negative, a + a.quotient(&-b) * b))
            }
            Builtin::Shl | Builtin::Shr => {
                if b.as_integer().is_some_and(|count| count > WIDEST_SHIFT.into())
                    || self.depends_on_unknowns(&b.clone().into())
                {
                    let halved = builtin == Builtin::Shr && known.proves_nonnegative(a);
                    return Ok(if halved {
                        self.unknown_between(Piecewise::ZERO, a.clone().into())
                    } else {
                        self.unknown(None, None).into()
                    });
                }
                let (defined, undefined) = Region::split(b, known);
                self.effects.add_hazards(
                    Cause::Undefined("a shift count may be negative", self.site),
                    &undefined,
                    known,
                );
                let power = Poly::from(2).raised(b);
                Ok(on(&defined, if builtin == Builtin::Shl { a * power } else { a.quotient(&power) }))
            }
            Builtin::BitAnd => Ok(self.bit_and(a, b, known)),
            Builtin::BitOr => Ok(Piecewise::from(a + b) - &self.bit_and(a, b, known)),
            Builtin::BitXor => Ok(Piecewise::from(a + b) - &self.bit_and(a, b, known).scaled(&2.into())),
            Builtin::Binom => Ok(on(&Region::split(a, known).0, a.choose(b))),
            Builtin::Ilog => Ok(b.ilog(&small(a, 2).ok_or(not_constant)?.into()).into()),
            Builtin::Iroot => Ok(b.iroot(small(a, 1).filter(|degree| *degree <= 64).ok_or(not_constant)?).into()),
            _ => Err(MALFORMED),
        }
    }

    /// C's division, which rounds towards zero.
    fn divide(&mut self, a: &Poly, b: &Poly, known: &Guard) -> Result<Piecewise, Stop> {
        if self.depends_on_unknowns(&b.clone().into()) {
            let shrinks = known.proves_nonnegative(a) && known.proves_nonnegative(b);
            return Ok(if shrinks {
                self.unknown_between(Piecewise::ZERO, a.clone().into())
            } else {
                self.unknown(None, None).into()
            });
        }
        let (positive, negative) = self.signs_of_divisor(b, known);
        let (up, down) = match known.proves_nonnegative(&-a) {
            true => (Region::NOWHERE, Region::everywhere()),
            false => Region::split(a, known),
        };
        let towards_zero = |divisor: &Poly| on(&up, a.quotient(divisor)) - &on(&down, (-a).quotient(divisor));
        Ok(towards_zero(b).only_in(&positive, known, self.work)?
            - &towards_zero(&-b).only_in(&negative, known, self.work)?)
    }

    fn signs_of_divisor(&mut self, divisor: &Poly, known: &Guard) -> (Region, Region) {
        let zero = known.clone().with_zero(divisor).filter(|zero| !zero.is_empty() && !known.proves_positive(divisor));
        self.effects.add_hazard(Cause::Undefined("a divisor may be zero", self.site), zero);
        (Region::split(&(divisor - 1), known).0, Region::split(&(-divisor - 1), known).0)
    }

    fn bit_and(&mut self, a: &Poly, b: &Poly, known: &Guard) -> Piecewise {
        let by_mask = b.as_integer().and_then(|mask| masked(a, &mask)).or_else(|| masked(b, &a.as_integer()?));
        if let Some(exact) = by_mask.or_else(|| (a == b).then(|| a.clone())) {
            return known.without_fixed_floors(&exact).into();
        }
        let natural: Vec<Piecewise> =
            [a, b].into_iter().filter(|side| known.proves_nonnegative(side)).map(|side| side.clone().into()).collect();
        let high = match &natural[..] {
            [] => None,
            [only] => Some(only.clone()),
            [first, second, ..] => Some(smaller(first, second, known, self.work).unwrap_or_else(|_| first.clone())),
        };
        if !self.depends_on_unknowns(&(a.clone().into())) && !self.depends_on_unknowns(&b.clone().into()) {
            self.lose("a bit operation has no formula");
        }
        let low = if high.is_some() { Piecewise::ZERO } else { -&infinity() };
        self.unknown_between(low, high.unwrap_or_else(infinity))
    }

    /// The conversion to a type whose `size` values start at `low`.
    fn wrap(
        &mut self,
        conversion: Conversion,
        value: &Piecewise,
        (low, size): (Int, Int),
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let (work, high) = (self.work, &low + &size - 1i32);
        let exactly = self.strategy.exact_wraps.contains(&conversion);
        let mut unchanged = true;
        let wrapped = value.map_cases(context, work, |value, known| {
            let offset = value - Poly::from(low.clone());
            let room = Poly::from(high.clone()) - value;
            let (under, over) = (Region::split(&offset, known).1, Region::split(&room, known).1);
            if under.is_nowhere() && over.is_nowhere() {
                return Ok(value.clone().into());
            }
            if !exactly && !value.is_constant() {
                let cause = Cause::Wrap(conversion, self.depends_on_unknowns(&value.clone().into()));
                [under, over].iter().for_each(|region| self.effects.add_hazards(cause, region, known));
                return Ok(value.clone().into());
            }
            unchanged = false;
            let turn = Poly::from(size.clone());
            if known.proves_nonnegative(&(&offset + &turn)) && known.proves_nonnegative(&(room + &turn)) {
                Ok(on(&under, turn.clone()) - &on(&over, turn) + &value.clone().into())
            } else if self.depends_on_unknowns(&value.clone().into()) {
                Ok(self.unknown(Some(low.clone()), Some(high.clone())).into())
            } else {
                Ok((offset.modulo(&size) + Poly::from(low.clone())).into())
            }
        });
        Ok(match attempt(wrapped, work)? {
            Some(_) if unchanged => value.clone(),
            Some(wrapped) if wrapped.size() <= LONGEST => wrapped,
            _ => self.untracked(std::slice::from_ref(value), "an expression has no formula", (Some(low), Some(high))),
        })
    }
}

fn on(region: &Region, value: Poly) -> Piecewise {
    Piecewise::indicator(region).scaled(&value)
}

fn floor(value: &Poly, known: &Guard) -> Result<Poly, Stop> {
    let (numerator, denominators) = value.as_fraction();
    let scale = Poly::from(numerator.common_denominator());
    let divisor = denominators.iter().map(|(factor, power)| factor.pow(*power)).product::<Poly>() * &scale;
    match numerator.has_integer_atoms() && divisor.has_integer_atoms() && known.proves_positive(&divisor) {
        true => Ok((numerator * scale).quotient(&divisor)),
        false => Err(Stop::NoRule("a floor is not that of a quotient of integers")),
    }
}

/// `value & mask`, one run of ones at a time.
fn masked(value: &Poly, mask: &Int) -> Option<Poly> {
    if let Some(constant) = value.as_integer() {
        return Some((constant & mask).into());
    }
    if *mask < Int::ZERO {
        return Some(value - masked(value, &!mask)?);
    }
    let is_set = |bit: usize| (mask >> bit) & Int::ONE == Int::ONE;
    let edges: Vec<usize> =
        (0..=number::bits(mask)).filter(|&bit| is_set(bit) != (bit > 0 && is_set(bit - 1))).collect();
    let below = |bit: usize| value.modulo(&(Int::ONE << bit));
    (edges.len() <= 2 * MOST_RUNS).then(|| edges.chunks(2).map(|run| below(run[1]) - below(run[0])).sum())
}
