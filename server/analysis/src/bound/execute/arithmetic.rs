//! Operations on linear forms. One that is not linear gives a symbol, with what linear facts can say of it.

use super::{Executor, Path, assume_in};
use crate::run::data::{self, End, Operator, Range};
use costdist_algebra::Int;
use costdist_algebra::linear::{Fraction, Linear, Polyhedron, Var};

/// Shifts by more than this are not written as factors.
const LONGEST_SHIFT: i64 = 128;
/// A factor of this size comes from the range of a type, and says nothing.
const LARGE_FACTOR: i64 = 1 << 16;

type Cases = Vec<(Path, Linear)>;

impl Executor<'_> {
    pub(super) fn apply(&mut self, operator: Operator, [a, b]: [Linear; 2], mut path: Path) -> Cases {
        let exact = |form: &Linear| form.as_constant().map(|it| data::Value::from(it.to_rat()));
        if let Some(result) = exact(&a).zip(exact(&b)).map(|(a, b)| operator.apply(&a, &b)) {
            self.may_be_undefined |= result.is_err();
            let value = self.constant(&result.unwrap_or_else(|_| data::Value::anything()), &mut path);
            let value = self.as_number(value, &mut path);
            return vec![(path, value)];
        }
        let power = |count: &Fraction| {
            let count = count.as_i64().filter(|count| (0..=LONGEST_SHIFT).contains(count))?;
            Some(Fraction::from(Int::ONE << count as usize))
        };
        if matches!(operator, Operator::FloorDiv | Operator::Quot) && self.effort.is_eager {
            self.assume_it_shrinks(&b, &mut path);
        }
        if let Some(bit) = self.single_bit(operator, [&a, &b], &mut path) {
            return vec![(path, bit)];
        }
        if let Some(rest) = self.without_a_part(operator, [&a, &b], &path) {
            // The symbol tells the solvers that no bit was set.
            let symbol = self.symbol_for(operator, [a, b], &mut path);
            path.facts.assume_zero(&(&symbol - &rest));
            return vec![(path, symbol)];
        }
        let value = match (operator, a.as_constant(), b.as_constant()) {
            (Operator::Add, ..) => &a + &b,
            (Operator::Sub, ..) => &a - &b,
            (Operator::Floor, ..) => a,
            (Operator::Mul, Some(factor), _) => b.times(factor.clone()),
            (Operator::Mul, _, Some(factor)) => a.times(factor.clone()),
            (Operator::Shl, _, Some(count)) if power(count).is_some() => a.times(power(count).unwrap_or_default()),
            (Operator::Shr, _, Some(count)) if power(count).is_some() => {
                self.floor(&a, &power(count).unwrap_or_default(), &mut path)
            }
            (Operator::FloorDiv, _, Some(divisor)) if divisor.is_positive() => self.floor(&a, divisor, &mut path),
            (Operator::Mod, _, Some(modulus)) if !modulus.is_zero() => return self.modulo(&a, &modulus.abs(), path),
            (Operator::Quot | Operator::Rem, _, Some(divisor)) if !divisor.is_zero() => {
                return self.towards_zero(operator, &a, divisor, path);
            }
            (Operator::Rem | Operator::Mod, ..) => return self.remainder(operator, [a, b], path),
            (Operator::Min | Operator::Max, ..) if self.is_free_choice(operator, [&a, &b], &path) => {
                self.symbol_for(operator, [a, b], &mut path)
            }
            (Operator::Min, ..) => return self.either(&(&b - &a), a, b, path),
            (Operator::Max, ..) => return self.either(&(&a - &b), a, b, path),
            (Operator::Wrap { signed, bits }, ..) => return self.wrap(signed, bits, a, path),
            (Operator::BitAnd, Some(_), _) => return self.apply(operator, [b, a], path),
            (Operator::BitAnd, _, Some(mask)) => return self.mask(a, mask, path),
            _ => {
                self.require(
                    !matches!(operator, Operator::Div | Operator::Harmonic),
                    "the program computes with fractions",
                );
                self.rule_out_zero_divisor(operator, &b, &mut path);
                self.symbol_for(operator, [a, b], &mut path)
            }
        };
        vec![(path, value)]
    }

    /// Adds what holds of an operation's result, whether or not the program computes it.
    pub(super) fn describe(&self, symbol: Var, facts: &mut Polyhedron) {
        let Some((operator, [a, b])) = self.frame.operation(symbol) else { return };
        let (result, x, y) = (Linear::var(symbol), self.range(&a, facts), self.range(&b, facts));
        assume_in(facts, &result, &operator.on_ranges(&x, &y));
        let (is_natural, is_positive) = (|it: &Range| it.low >= End::ZERO, |it: &Range| it.low > End::ZERO);
        let factor =
            |end: &End| end.finite().map(|it| Fraction::from(it.clone())).filter(|it| it.abs() < LARGE_FACTOR.into());
        match operator {
            Operator::FloorDiv | Operator::Quot if is_positive(&y) && y.single().is_some() => {
                let divisor = y.single().cloned().map(Fraction::from).unwrap_or_default();
                let (rest, most) = (a.add_scaled(&result, &-&divisor), &divisor - &Fraction::ONE);
                let least = if operator == Operator::Quot && !is_natural(&x) { -&most } else { Fraction::ZERO };
                facts.assume_between(&rest, Some(least), Some(most));
            }
            Operator::FloorDiv | Operator::Quot if is_natural(&x) && is_positive(&y) => {
                facts.assume(&a.add_scaled(&result, &-&factor(&y.low).unwrap_or(Fraction::ONE)));
            }
            Operator::Shr if is_natural(&x) && is_natural(&y) => {
                facts.assume(&(&a - &result.times(if is_positive(&y) { 2 } else { 1 })));
            }
            Operator::Shl if is_natural(&x) && is_natural(&y) => {
                facts.assume(&(&result - &a.times(if is_positive(&y) { 2 } else { 1 })));
            }
            Operator::Rem | Operator::Mod if is_positive(&y) => {
                facts.assume(&(&b - &result).plus(-1));
                facts.assume(&(&b + &result).plus(-1));
                is_natural(&x).then(|| facts.assume(&(&a - &result)));
            }
            Operator::Rem | Operator::Mod | Operator::Wrap { .. } if is_natural(&x) => facts.assume(&(&a - &result)),
            Operator::Min => [&a, &b].into_iter().for_each(|side| facts.assume(&(side - &result))),
            Operator::Max => {
                for (side, other) in [(&a, &b), (&b, &a)] {
                    facts.assume(&(&result - side));
                    for cap in self.operands_of(Operator::Min, side).into_iter().flatten() {
                        facts.implies(&(&cap - other), self.work).then(|| facts.assume(&(&cap - &result)));
                    }
                }
            }
            Operator::Mul => {
                // McCormick's envelope: the distances to two limits have a product of known sign.
                for (x_end, x_sign) in [(&x.low, 1), (&x.high, -1)] {
                    for (y_end, y_sign) in [(&y.low, 1), (&y.high, -1)] {
                        let Some((p, q)) = factor(x_end).zip(factor(y_end)) else { continue };
                        let product = result.add_scaled(&a, &-&q).add_scaled(&b, &-&p).plus(&p * &q);
                        facts.assume(&product.times(x_sign * y_sign));
                    }
                }
                // An integer is never above its square.
                (a == b).then(|| [&result - &a, &result + &a].map(|gap| facts.assume(&gap)));
            }
            Operator::BitAnd => {
                for (side, range, other) in [(&a, &x, &b), (&b, &y, &a)].into_iter().filter(|it| is_natural(it.1)) {
                    facts.assume(&(side - &result));
                    (is_positive(range) && is_negation(side, other, range)).then(|| facts.assume(&result.plus(-1)));
                }
            }
            Operator::BitOr | Operator::BitXor if is_natural(&x) && is_natural(&y) => {
                facts.assume(&(&(&a + &b) - &result));
                if operator == Operator::BitOr {
                    [&a, &b].into_iter().for_each(|side| facts.assume(&(&result - side)));
                }
            }
            _ => {}
        }
    }

    /// Whether it only picks any number below a limit, or between two, as the size of a subtree is picked. Cases would
    /// tell no more, and a recursion must keep its paths apart to know what each calls.
    fn is_free_choice(&self, operator: Operator, operands: [&Linear; 2], path: &Path) -> bool {
        let is_free = |side: &Linear| match operator {
            Operator::Min => side.as_var().is_some() && path.facts.range(side, self.work) == (None, None),
            _ => self.operands_of(Operator::Min, side).is_some(),
        };
        self.scope.cycle.as_ref().is_some_and(|it| !self.graph.cycles[it.index].is_loop)
            && operands.into_iter().any(is_free)
    }

    pub(super) fn symbol_for(&mut self, operator: Operator, mut operands: [Linear; 2], path: &mut Path) -> Linear {
        if matches!(operator, Operator::Mul | Operator::BitAnd | Operator::BitOr | Operator::BitXor) {
            operands.sort();
        }
        let symbol = self.frame.result_of(operator, operands);
        self.describe(symbol, &mut path.facts);
        Linear::var(symbol)
    }

    /// The divisor is positive.
    fn floor(&mut self, dividend: &Linear, divisor: &Fraction, path: &mut Path) -> Linear {
        let whole = dividend.part(|_, factor| (factor / divisor).is_integer());
        let (rest, whole) = (dividend - &whole, whole.times(divisor.recip()));
        let (low, high) = path.facts.range(&rest, self.work);
        match [low, high].map(|end| end.map(|end| (&end / divisor).floor())) {
            [Some(low), Some(high)] if low == high => whole.plus(low),
            _ => &whole + &self.symbol_for(Operator::FloorDiv, [rest, divisor.clone().into()], path),
        }
    }

    /// The modulus is positive. Where the value can pass it only once, that is a case of its own.
    fn modulo(&mut self, value: &Linear, modulus: &Fraction, mut path: Path) -> Cases {
        let (low, high) = path.facts.range(value, self.work);
        if let [Some(low), Some(high)] = [low, high].map(|end| end.map(|end| (&end / modulus).floor()))
            && &high - &low == Fraction::ONE
            && self.is_worth_cases(value)
        {
            let past = value.plus(-&(&high * modulus));
            return self.either(&past, past.clone(), past.plus(modulus.clone()), path);
        }
        let rest = value.add_scaled(&self.floor(value, modulus, &mut path), &-modulus);
        vec![(path, rest)]
    }

    /// C's division by a number that is not 0.
    fn towards_zero(&mut self, operator: Operator, dividend: &Linear, divisor: &Fraction, path: Path) -> Cases {
        let (size, sign) = (divisor.abs(), if divisor.is_negative() { -1 } else { 1 });
        let mut cases = Vec::new();
        for (mut path, side) in self.either(dividend, 1.into(), (-1).into(), path) {
            let natural = dividend.times(side.constant.clone());
            let found = match operator {
                Operator::Rem => self.modulo(&natural, &size, path),
                _ => {
                    let quotient = self.floor(&natural, &size, &mut path);
                    vec![(path, quotient.times(sign))]
                }
            };
            cases.extend(found.into_iter().map(|(path, value)| (path, value.times(side.constant.clone()))));
        }
        cases
    }

    /// By a divisor that is no constant.
    fn remainder(&mut self, operator: Operator, [a, b]: [Linear; 2], mut path: Path) -> Cases {
        self.rule_out_zero_divisor(operator, &b, &mut path);
        let is_plain = path.facts.implies(&a, self.work) && path.facts.implies(&b.plus(-1), self.work);
        if !is_plain || !self.is_worth_cases(&a) {
            let result = self.symbol_for(operator, [a, b], &mut path);
            return vec![(path, result)];
        }
        let mut cases = self.either(&(&a - &b), &a - &b, a.clone(), path);
        for (path, value) in cases.iter_mut().filter(|case| case.1 != a) {
            if !path.facts.implies(&(&b - value).plus(-1), self.work) {
                let result = self.symbol_for(operator, [a.clone(), b.clone()], path);
                path.facts.assume(&(&*value - &result));
                *value = result;
            }
        }
        cases
    }

    fn mask(&mut self, value: Linear, mask: &Fraction, mut path: Path) -> Cases {
        let bits = mask.to_rat().floor();
        let Some(zeros) = bits.trailing_zeros() else { return vec![(path, 0.into())] };
        let (step, top) = (Int::ONE << zeros, &bits + (Int::ONE << zeros));
        let is_one_run = top.is_zero() || (top > Int::ZERO && (&top & (&top - 1u8)).is_zero());
        let (step, top) = (Fraction::from(step), Fraction::from(top));
        let fits = |path: &Path| {
            [value.clone(), (-&value).plus(&top - &Fraction::ONE)].iter().all(|it| path.facts.implies(it, self.work))
        };
        if is_one_run && (top.is_zero() || fits(&path)) {
            let rounded = self.floor(&value, &step, &mut path).times(step);
            return vec![(path, rounded)];
        }
        if is_one_run && zeros == 0 && self.is_worth_cases(&value) {
            return self.modulo(&value, &top, path);
        }
        let result = self.symbol_for(Operator::BitAnd, [value, mask.clone().into()], &mut path);
        vec![(path, result)]
    }

    fn wrap(&mut self, signed: bool, bits: u8, value: Linear, mut path: Path) -> Cases {
        let fitting = Range::of_type(signed, bits);
        if !fitting.contains(&self.range(&value, &path.facts)) {
            self.assume_it_fits(&value, signed, bits, &mut path);
        }
        let range = self.range(&value, &path.facts);
        if fitting.contains(&range) {
            return vec![(path, value)];
        }
        let operation = (Operator::Wrap { signed, bits }, [value.clone(), 0.into()]);
        let count = Int::ONE << usize::from(bits);
        let turns = [-&count, Int::ZERO, count]
            .map(|shift| (fitting.add(&Range::between(shift.clone(), shift.clone())), shift));
        if !self.is_worth_cases(&value) {
            let result = self.symbol_for(operation.0, operation.1, &mut path);
            return vec![(path, result)];
        }
        let below = Range { low: End::Below, high: fitting.low.map(|low| low - 1) };
        let above = Range { low: fitting.high.map(|high| high + 1), high: End::Above };
        let mut cases = Vec::new();
        for (side, (turn, shift)) in [below, fitting, above].iter().zip(turns) {
            let Some(part) = range.meet(side) else { continue };
            let mut path = path.clone();
            assume_in(&mut path.facts, &value, side);
            let result = match turn.contains(&part) {
                true => value.plus(-shift),
                false => self.symbol_for(operation.0, operation.1.clone(), &mut path),
            };
            cases.push((path, result));
        }
        cases
    }

    /// `yes` where the form is not negative, and `no` elsewhere.
    fn either(&mut self, form: &Linear, yes: Linear, no: Linear, path: Path) -> Cases {
        let [holds, fails] = self.split(path, form, crate::lang::Relation::Ge);
        let holds = holds.into_iter().map(|path| (path, yes.clone()));
        holds.chain(fails.into_iter().map(|path| (path, no.clone()))).collect()
    }

    /// Nothing is gained by following unknown data through cases.
    fn is_worth_cases(&self, value: &Linear) -> bool {
        self.width() > 1 && value.vars().any(|var| self.frame.has_own_limits(var) || var < self.scope.first_own)
    }

    /// C leaves a division by zero undefined, so a run that goes on did none.
    fn rule_out_zero_divisor(&mut self, operator: Operator, divisor: &Linear, path: &mut Path) {
        if matches!(operator, Operator::FloorDiv | Operator::Quot | Operator::Rem | Operator::Mod) {
            let range = self.range(divisor, &path.facts);
            self.may_be_undefined |= range.contains(&Range::between(0, 0));
            if range.low == End::ZERO && range.high > End::ZERO {
                path.facts.assume(&divisor.plus(-1));
            }
        }
    }
}

/// Whether `other` is `-word` in all the bits that `word` has, so that the two share its lowest set bit.
fn is_negation(word: &Linear, other: &Linear, range: &Range) -> bool {
    let sum = (word + other).as_constant().map(|sum| sum.to_rat().floor());
    sum.is_some_and(|sum| sum.trailing_zeros().is_none_or(|zeros| range.high < End::At(Int::ONE << zeros)))
}
