//! Limits on a variable outside which an expression is 0, by propagating intervals through its guards.

use super::form::Form;
use super::walk::{Evaluation, Evaluator, STEP};
use crate::lang::{Builtin, Expr, Name, Op, Relation, with_stack};
use crate::run::bounds::{Bounder, Precision};
use crate::run::data::{End, Fault, Operator, Range, Value, mirrored, negated};
use costdist_algebra::{Int, Rat, Stop};

/// How often the guards of one sum are gone through while they still narrow something.
const ROUNDS: usize = 8;
/// How many calls deep guards are looked for.
const CALL_DEPTH: usize = 16;
/// How many factors of a product are searched for one that is 0.
const FACTORS: usize = 1 << 16;
/// The work that bounding one call may take.
const CALL_STEPS: u64 = 1 << 23;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Effort {
    /// Each guard is read once.
    Quick,
    Repeated,
    /// Also finds limits on the results of calls, and zero factors in products.
    Running,
}

/// The part of `range` in which `name` may make `expr` differ from 0.
pub(super) fn narrow(
    evaluator: &Evaluator,
    name: &Name,
    expr: &Expr,
    range: Range,
    effort: Effort,
) -> Evaluation<Option<Range>> {
    let scope = evaluator.scope.iter().map(|(name, value)| (name.clone(), Form::of(value))).collect();
    Ok(Narrower { evaluator, effort, limits: Vec::new(), scope, inlined: Vec::new() }.over(name, range, expr)?)
}

struct Narrower<'a> {
    evaluator: &'a Evaluator<'a>,
    effort: Effort,
    /// For the variables of the open sums, outermost first.
    limits: Vec<Range>,
    scope: Vec<(Name, Form)>,
    /// The functions that are being looked into.
    inlined: Vec<usize>,
}

impl Narrower<'_> {
    fn over(&mut self, name: &Name, range: Range, body: &Expr) -> Result<Option<Range>, Stop> {
        self.scope.push((name.clone(), Form::variable(self.limits.len())));
        self.limits.push(range);
        let mut possible = true;
        for _ in 0..if self.effort == Effort::Quick { 1 } else { ROUNDS } {
            let before = self.limits.clone();
            possible = self.admits(body)?;
            if !possible || self.limits == before {
                break;
            }
        }
        self.scope.pop();
        Ok(self.limits.pop().filter(|_| possible))
    }

    /// Narrows the limits to where `expr` may differ from 0. False if that is nowhere.
    fn admits(&mut self, expr: &Expr) -> Result<bool, Stop> {
        self.evaluator.work.spend(2 * STEP)?;
        with_stack(|| match expr {
            Expr::Binary(Op::Mul, a, b) => Ok(self.admits(a)? && self.admits(b)?),
            Expr::Binary(Op::Div, inner, _) | Expr::Neg(inner) => self.admits(inner),
            Expr::Binary(Op::Add | Op::Sub, a, b) => self.either(|it| it.admits(a), |it| it.admits(b)),
            Expr::Indicator(condition) => self.assume(condition, true),
            Expr::If(condition, yes, no, _) => self.either(
                |it| Ok(it.assume(condition, true)? && it.admits(yes)?),
                |it| Ok(it.assume(condition, false)? && it.admits(no)?),
            ),
            Expr::Sum(name, body) => Ok(self.over(name, Range::ALL, body)?.is_some()),
            Expr::Prod(name, range, body) => {
                Ok(self.effort < Effort::Running || !self.has_zero_factor(name, range, body)?)
            }
            Expr::Let(names, value, body) => self.binding(names, value, |it| it.admits(body)),
            Expr::Call(name, arguments) => self.admits_call(name, arguments),
            Expr::Builtin(Builtin::Expect, body) => self.admits(&body[0]),
            Expr::Builtin(Builtin::Min, parts) if parts.len() == 2 && parts.contains(&Expr::integer(1)) => {
                Ok(self.admits(&parts[0])? && self.admits(&parts[1])?)
            }
            Expr::Builtin(Builtin::Binom, parts) => {
                let (n, k) = (self.form(&parts[0])?, self.form(&parts[1])?);
                Ok(self.constrain(&k, Relation::Ge) && self.constrain(&n.minus(k), Relation::Ge))
            }
            _ => Ok(self.form(expr)?.hull(&self.limits).point() != Some(&Rat::ZERO)),
        })
    }

    fn admits_call(&mut self, name: &str, arguments: &[Expr]) -> Result<bool, Stop> {
        let can_inline = |index: &usize| !self.inlined.contains(index) && self.inlined.len() < CALL_DEPTH;
        let Some(index) = self.evaluator.find(name).filter(can_inline) else { return Ok(true) };
        let function = self.evaluator.functions[index];
        let scope = function.parameters.iter().cloned().zip(self.forms(arguments)?).collect();
        let outer = std::mem::replace(&mut self.scope, scope);
        self.inlined.push(index);
        let possible = self.admits(&function.body);
        self.inlined.pop();
        self.scope = outer;
        possible
    }

    fn either(
        &mut self,
        a: impl FnOnce(&mut Self) -> Result<bool, Stop>,
        b: impl FnOnce(&mut Self) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        let before = self.limits.clone();
        let first = a(self)?;
        let after_first = std::mem::replace(&mut self.limits, before);
        let second = b(self)?;
        if first {
            let both = after_first.iter().zip(&self.limits).map(|(a, b)| if second { a.join(b) } else { a.clone() });
            self.limits = both.collect();
        }
        Ok(first || second)
    }

    /// Narrows the limits to where `condition` may have the truth value `wanted`.
    fn assume(&mut self, condition: &Expr, wanted: bool) -> Result<bool, Stop> {
        with_stack(|| match condition {
            Expr::Bool(value) => Ok(*value == wanted),
            Expr::Not(inner) => self.assume(inner, !wanted),
            Expr::And(a, b) | Expr::Or(a, b) if matches!(condition, Expr::And(..)) == wanted => {
                Ok(self.assume(a, wanted)? && self.assume(b, wanted)?)
            }
            Expr::And(a, b) | Expr::Or(a, b) => self.either(|it| it.assume(a, wanted), |it| it.assume(b, wanted)),
            Expr::Compare(relation, a, b) => {
                let difference = self.form(a)?.minus(self.form(b)?);
                Ok(self.constrain(&difference, if wanted { *relation } else { negated(*relation) }))
            }
            _ => Ok(true),
        })
    }

    /// Narrows the limits to where `form relation 0` may hold.
    fn constrain(&mut self, form: &Form, relation: Relation) -> bool {
        match relation {
            Relation::Eq => return self.constrain(form, Relation::Le) && self.constrain(form, Relation::Ge),
            Relation::Ne => return form.hull(&self.limits).point() != Some(&Rat::ZERO),
            Relation::Ge | Relation::Gt => {
                return self.constrain(&form.clone().times(&Rat::NEG_ONE), mirrored(relation));
            }
            Relation::Le | Relation::Lt => {}
        }
        let is_strict = relation == Relation::Lt;
        for (position, (index, factor)) in form.terms.iter().enumerate() {
            let mut rest = form.clone();
            rest.terms.remove(position);
            let Some(least) = rest.hull(&self.limits).low else { continue };
            // `factor * x <= -least`, read as a limit on `x` or on `-x`.
            let room = -least / if *factor < Rat::ZERO { -factor.clone() } else { factor.clone() };
            let up_to =
                Range { low: End::Below, high: End::At(if is_strict { room.ceil() - 1 } else { room.floor() }) };
            match self.limits[*index].meet(&if *factor < Rat::ZERO { up_to.neg() } else { up_to }) {
                Some(narrowed) => self.limits[*index] = narrowed,
                None => return false,
            }
        }
        form.hull(&self.limits).low.is_none_or(|least| if is_strict { least < Rat::ZERO } else { least <= Rat::ZERO })
    }

    /// Looks, from the product's first factor on, for one that is always present and always 0.
    fn has_zero_factor(&mut self, name: &Name, range: &Expr, body: &Expr) -> Result<bool, Stop> {
        let before = self.limits.clone();
        let indices = self.over(name, Range::ALL, range)?;
        self.limits.clone_from(&before);
        let Some(Range { low: End::At(first), .. }) = indices else { return Ok(false) };
        for index in (0..FACTORS).map(|offset| &first + Int::from(offset)) {
            self.scope.push((name.clone(), Form::number(index.into())));
            let is_present = self.form(range)?.hull(&self.limits).point() == Some(&Rat::ONE);
            let is_zero = is_present && !self.admits(body)?;
            self.scope.pop();
            self.limits.clone_from(&before);
            if is_zero || !is_present {
                return Ok(is_zero);
            }
        }
        Ok(false)
    }

    fn binding<T>(
        &mut self,
        names: &[Name],
        value: &Expr,
        body: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let forms = match value {
            Expr::Tuple(parts) => self.forms(parts)?,
            Expr::Call(name, arguments) => self.results(name, arguments)?,
            _ if names.len() == 1 => vec![self.form(value)?],
            _ => Vec::new(),
        };
        let outer = self.scope.len();
        self.scope.extend(names.iter().cloned().zip(forms.into_iter().chain(std::iter::repeat(Form::ANY))));
        let result = body(self);
        self.scope.truncate(outer);
        result
    }

    fn forms(&mut self, all: &[Expr]) -> Result<Vec<Form>, Stop> {
        all.iter().map(|expr| self.form(expr)).collect()
    }

    fn form(&mut self, expr: &Expr) -> Result<Form, Stop> {
        self.evaluator.work.spend(4 * STEP)?;
        with_stack(|| {
            Ok(match expr {
                Expr::Number(value) => Form::number(value.clone()),
                Expr::Var(name) => self.variable(name),
                Expr::Unknown(Some((low, high)), _) => Form::within(&Range::between(low.clone(), high.clone())),
                Expr::Unknown(None, _) => Form::within(&Range::ALL),
                Expr::Neg(inner) => self.form(inner)?.times(&Rat::NEG_ONE),
                Expr::Binary(op, a, b) => Form::apply((*op).into(), self.form(a)?, self.form(b)?, &self.limits),
                Expr::Builtin(builtin, arguments) => {
                    let Some(operator) = Operator::of(*builtin) else { return Ok(Form::ANY) };
                    let mut forms = self.forms(arguments)?;
                    forms.resize(forms.len().max(2), Form::number(Rat::ZERO));
                    forms.into_iter().reduce(|a, b| Form::apply(operator, a, b, &self.limits)).unwrap_or(Form::ANY)
                }
                Expr::Indicator(condition) => {
                    let (may_hold, may_fail) = (self.may_be(condition, true)?, self.may_be(condition, false)?);
                    Form::within(&Range::between(u8::from(may_hold && !may_fail), u8::from(may_hold)))
                }
                Expr::If(condition, yes, no, _) => {
                    match (self.may_be(condition, true)?, self.may_be(condition, false)?) {
                        (true, true) => {
                            let (yes, no) = (self.form(yes)?.hull(&self.limits), self.form(no)?.hull(&self.limits));
                            Form {
                                is_integer: yes.is_integer && no.is_integer,
                                ..Form::within(&yes.range().join(&no.range()))
                            }
                        }
                        (holds, _) => self.form(if holds { yes } else { no })?,
                    }
                }
                Expr::Let(names, value, body) => self.binding(names, value, |it| it.form(body))?,
                Expr::Call(name, arguments) => self.results(name, arguments)?.pop().unwrap_or(Form::ANY),
                Expr::ArgDev(name, next, rounds) => self.development(name, next, rounds)?,
                _ => Form::ANY,
            })
        })
    }

    fn variable(&self, name: &Name) -> Form {
        match self.scope.iter().rfind(|entry| entry.0 == *name) {
            Some((_, form)) => form.clone(),
            None => self.evaluator.parameters.get(name).cloned().map_or(Form::ANY, Form::number),
        }
    }

    fn may_be(&mut self, condition: &Expr, wanted: bool) -> Result<bool, Stop> {
        let before = self.limits.clone();
        let possible = self.assume(condition, wanted);
        self.limits = before;
        possible
    }

    /// Linear if each round adds the same; otherwise followed round by round, if their number is known.
    fn development(&mut self, name: &Name, next: &Expr, rounds: &Expr) -> Result<Form, Stop> {
        let (start, rounds) = (self.variable(name), self.form(rounds)?);
        let after = |it: &mut Self, value: Form| {
            it.scope.push((name.clone(), value));
            let form = it.form(next);
            it.scope.pop();
            form
        };
        let any = Form::variable(self.limits.len());
        self.limits.push(Range::ALL);
        let step = after(self, any.clone())?.minus(any).hull(&self.limits);
        self.limits.pop();
        let count = rounds.hull(&self.limits).range();
        match (step.point(), count.single().map(usize::try_from)) {
            (Some(step), _) if count.low >= End::ZERO && start.is_integer => Ok(start.plus(&rounds.times(step))),
            (_, Some(Ok(count))) => (0..count).try_fold(start, |value, _| after(self, value)),
            _ => Ok(Form::ANY),
        }
    }

    /// Limits on what a call returns; none where that is not known.
    fn results(&mut self, name: &str, arguments: &[Expr]) -> Result<Vec<Form>, Stop> {
        let evaluator = self.evaluator;
        let can_run = |routine: &usize| {
            !evaluator.walked[*routine] && evaluator.functions[*routine].parameters.len() == arguments.len()
        };
        let Some(routine) = evaluator.find(name).filter(can_run).filter(|_| self.effort == Effort::Running) else {
            return Ok(Vec::new());
        };
        let forms = self.forms(arguments)?;
        let value = |form: &Form| match form.hull(&self.limits) {
            hull if hull.is_integer => hull.range().into(),
            hull => hull.point().cloned().map_or_else(Value::anything, Value::from),
        };
        let arguments: Vec<Value> = forms.iter().map(value).collect();
        let mut bounder = Bounder::new(evaluator.code, evaluator.work, Precision::MEDIUM);
        match evaluator.work.limited(CALL_STEPS, || bounder.run(routine, &arguments)) {
            // A call that never returns makes its term 0, so any value may stand for it.
            Ok(ending) => Ok(ending
                .results
                .map_or_else(|| vec![Form::number(Rat::ZERO)], |all| all.iter().map(Form::of).collect())),
            Err(Fault::Stop(Stop::Cancelled)) => Err(Stop::Cancelled),
            Err(_) => Ok(Vec::new()),
        }
    }
}
