//! Linear forms in the variables of open sums, with an interval for all that is not linear.

use crate::run::data::{End, Operator, Range, Value};
use costdist_algebra::Rat;
use costdist_algebra::number::as_integer;

#[derive(Clone)]
pub(super) struct Form {
    /// Coefficients, none 0, by the number of the variable.
    pub terms: Vec<(usize, Rat)>,
    /// Limits on the rest; None where there is none.
    pub low: Option<Rat>,
    pub high: Option<Rat>,
    pub is_integer: bool,
}

impl Form {
    pub const ANY: Form = Form { terms: Vec::new(), low: None, high: None, is_integer: false };

    pub fn number(value: Rat) -> Form {
        Form {
            terms: Vec::new(),
            is_integer: as_integer(&value).is_some(),
            low: Some(value.clone()),
            high: Some(value),
        }
    }

    pub fn variable(index: usize) -> Form {
        Form { terms: vec![(index, Rat::ONE)], ..Form::number(Rat::ZERO) }
    }

    pub fn within(range: &Range) -> Form {
        let end = |end: &End| end.finite().cloned().map(Rat::from);
        Form { terms: Vec::new(), low: end(&range.low), high: end(&range.high), is_integer: true }
    }

    pub fn of(value: &Value) -> Form {
        value.exact().map_or_else(|| Form::within(&value.range()), Form::number)
    }

    pub fn point(&self) -> Option<&Rat> {
        self.low.as_ref().filter(|_| self.terms.is_empty() && self.low == self.high)
    }

    pub fn plus(mut self, other: &Form) -> Form {
        for (index, coefficient) in &other.terms {
            match self.terms.iter_mut().find(|term| term.0 == *index) {
                Some(term) => term.1 += coefficient,
                None => self.terms.push((*index, coefficient.clone())),
            }
        }
        self.terms.retain(|term| !term.1.is_zero());
        let add = |a: Option<Rat>, b: &Option<Rat>| Some(a? + b.as_ref()?);
        let is_integer = self.is_integer && other.is_integer;
        Form { terms: self.terms, low: add(self.low, &other.low), high: add(self.high, &other.high), is_integer }
    }

    pub fn minus(self, other: Form) -> Form {
        self.plus(&other.times(&Rat::NEG_ONE))
    }

    pub fn times(mut self, factor: &Rat) -> Form {
        if factor.is_zero() {
            return Form::number(Rat::ZERO);
        }
        if *factor < Rat::ZERO {
            std::mem::swap(&mut self.low, &mut self.high);
        }
        self.terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain(&mut self.low)
            .chain(&mut self.high)
            .for_each(|it| *it *= factor);
        Form { is_integer: self.is_integer && as_integer(factor).is_some(), ..self }
    }

    /// The form without its variables, which lie within `limits`.
    pub fn hull(&self, limits: &[Range]) -> Form {
        let rest = Form { terms: Vec::new(), ..self.clone() };
        let hull =
            self.terms.iter().fold(rest, |sum, (index, factor)| sum.plus(&Form::within(&limits[*index]).times(factor)));
        hull.point().cloned().map_or(hull, Form::number)
    }

    /// Integer limits on a form without variables.
    pub fn range(&self) -> Range {
        let (low, high) = (self.low.as_ref().map(Rat::floor), self.high.as_ref().map(Rat::ceil));
        Range { low: low.map_or(End::Below, End::At), high: high.map_or(End::Above, End::At) }
    }

    pub fn apply(operator: Operator, a: Form, b: Form, limits: &[Range]) -> Form {
        match operator {
            Operator::Add => return a.plus(&b),
            Operator::Sub => return a.minus(b),
            _ => {}
        }
        let (left, right) = (a.hull(limits), b.hull(limits));
        let on_ranges = || Form::within(&operator.on_ranges(&left.range(), &right.range()));
        match (operator, left.point(), right.point()) {
            (_, Some(a), Some(b)) => {
                operator.apply(&a.clone().into(), &b.clone().into()).map_or(Form::ANY, |it| Form::of(&it))
            }
            (Operator::Mul, Some(factor), _) => b.times(factor),
            (Operator::Mul, _, Some(factor)) => a.times(factor),
            (Operator::Div, _, Some(divisor)) if !divisor.is_zero() => a.times(&(Rat::ONE / divisor)),
            (Operator::Floor, ..) if a.is_integer => a,
            (Operator::Floor, ..) => {
                let fraction = Form { low: Some(Rat::NEG_ONE), high: Some(Rat::ZERO), ..Form::ANY };
                Form { is_integer: true, ..a.plus(&fraction) }
            }
            (Operator::Div | Operator::Harmonic, ..) => Form::ANY,
            (Operator::Mul | Operator::Min | Operator::Max, ..) => {
                Form { is_integer: left.is_integer && right.is_integer, ..on_ranges() }
            }
            (Operator::Pow, ..) if right.range().low < End::ZERO => Form::ANY,
            _ if left.is_integer && right.is_integer => on_ranges(),
            _ => Form::ANY,
        }
    }
}
