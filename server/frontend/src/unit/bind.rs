//! Ties the names of an annotation to the file: each is a random input, a constant of the file or a parameter.

use super::Refusal;
use crate::annotation::{Annotation, Quantity, Spanned};
use crate::check::Checker;
use crate::flow::build;
use crate::lower::Given;
use crate::suggest::closest;
use crate::{Diagnostic, Span};
use costdist_algebra::number::as_integer;
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::{Expr, Name, Site};
use costdist_analysis::{Input, Law};

pub struct Binder<'a> {
    annotation: &'a Annotation,
    /// Macros and enumerators, with their values.
    pub constants: Vec<(Name, Rat)>,
    /// In order of first appearance.
    pub parameters: Vec<Name>,
}

impl<'a> Binder<'a> {
    pub fn new(annotation: &'a Annotation, checker: &Checker) -> Result<Binder<'a>, Refusal> {
        let mut binder = Binder { annotation, constants: Vec::new(), parameters: Vec::new() };
        annotation
            .inputs
            .iter()
            .flat_map(|input| &input.names)
            .try_for_each(|name| require_free(&name.value, name.span))?;
        annotation.formulas().into_iter().try_for_each(|(formula, span)| binder.add_names(formula, span, checker))?;
        for (formula, span) in annotation.budget_formulas() {
            for name in formula.free_variables() {
                binder.add_constant(&name, span, checker);
            }
        }
        Ok(binder)
    }

    /// Sorts the names of a formula into constants and parameters.
    pub fn add_names(&mut self, formula: &Expr, span: Span, checker: &Checker) -> Result<(), Refusal> {
        for name in formula.free_variables() {
            if !self.add_constant(&name, span, checker) && !self.is_input(&name) && !self.parameters.contains(&name) {
                require_free(&name, span)?;
                self.parameters.push(name);
            }
        }
        Ok(())
    }

    pub fn is_input(&self, name: &Name) -> bool {
        self.annotation.inputs.iter().flat_map(|input| &input.names).any(|input| input.value == *name)
    }

    /// With the constants replaced by their values.
    pub fn resolved(&self, formula: &Expr) -> Expr {
        let values: Vec<_> =
            self.constants.iter().map(|(name, value)| (name.clone(), Expr::Number(value.clone()))).collect();
        formula.substitute(&values)
    }

    pub fn given(&self, value: &Expr, span: Span) -> Result<Given, Refusal> {
        let length =
            |name: &Name| self.annotation.inputs.iter().find(|input| input.names[0].value == *name)?.length.as_ref();
        let array = value.free_variables().into_iter().find(|name| length(name).is_some());
        if let Some(name) = array.as_ref().filter(|_| !matches!(value, Expr::Var(_))) {
            return Err(Refusal::error(span, format!("`{name}` is an array, so it must stand alone here")));
        }
        let value = build::folded(self.resolved(value));
        let length = array.as_ref().and_then(length).map(|length| build::folded(self.resolved(length)));
        Ok(Given { limits: self.limits(&value), value, span, length })
    }

    /// `site` gives each clause its number.
    pub fn inputs(&self, mut site: impl FnMut(Span) -> Site) -> Vec<Input> {
        let resolve = |formula: &Expr| self.resolved(formula);
        let inputs = self.annotation.inputs.iter().map(|input| {
            let law = match &input.law {
                Law::Uniform(low, high) => Law::Uniform(resolve(low), resolve(high)),
                Law::Bernoulli(chance) => Law::Bernoulli(resolve(chance)),
                Law::Binomial(tries, chance) => Law::Binomial(resolve(tries), resolve(chance)),
                Law::Geometric(chance) => Law::Geometric(resolve(chance)),
                Law::Points(points) => {
                    Law::Points(points.iter().map(|(value, chance)| (resolve(value), resolve(chance))).collect())
                }
                Law::Joint(mass) => Law::Joint(resolve(mass)),
                Law::Permutation => Law::Permutation,
            };
            let names = input.names.iter().map(|name| name.value.clone()).collect();
            Input { names, length: input.length.as_ref().map(resolve), law, site: site(input.span) }
        });
        inputs.collect()
    }

    /// Every name in `at:` must be a parameter.
    pub fn check_values(&self) -> Result<(), Refusal> {
        let in_budget = |name: &Name| self.annotation.budget_formulas().any(|it| it.0.free_variables().contains(name));
        for (Spanned { value: name, span }, _) in &self.annotation.at {
            if let Some((_, value)) = self.constants.iter().find(|constant| constant.0 == *name) {
                let message = format!(
                    "`{name}` is {value} in this file, so `at:` cannot set it; use another name for a parameter"
                );
                return Err(Refusal::error(*span, message));
            }
            if !self.parameters.contains(name) && !in_budget(name) {
                let meant = closest(name, self.parameters.iter().map(|parameter| &**parameter));
                let advice = meant.map_or(String::new(), |meant| format!("; did you mean `{meant}`?"));
                let error = Diagnostic::error(*span, format!("`{name}` is not a parameter of this annotation{advice}"));
                return Err(Diagnostic { replacement: meant.map(String::from), ..error }.into());
            }
        }
        Ok(())
    }

    /// Whether the name is a constant of the file.
    fn add_constant(&mut self, name: &Name, span: Span, checker: &Checker) -> bool {
        if self.constants.iter().any(|constant| constant.0 == *name) {
            return true;
        }
        let is_open = !self.is_input(name) && !self.parameters.contains(name);
        let value = is_open.then(|| checker.file_constant(name, span)).flatten();
        self.constants.extend(value.clone().map(|value| (name.clone(), value)));
        value.is_some()
    }

    /// The limits of a value, unless they depend on another input.
    fn limits(&self, value: &Expr) -> Option<(Expr, Expr)> {
        let fixed = |formula: &Expr| {
            let is_random = formula.free_variables().iter().any(|name| self.is_input(name));
            (!is_random).then(|| build::folded(self.resolved(formula)))
        };
        let Expr::Var(name) = value else { return fixed(value).map(|only| (only.clone(), only)) };
        let input = self.annotation.inputs.iter().find(|input| input.names[0].value == *name)?;
        match &input.law {
            Law::Uniform(low, high) => fixed(low).zip(fixed(high)),
            Law::Bernoulli(_) => Some((Expr::integer(0), Expr::integer(1))),
            Law::Binomial(tries, _) => Some((Expr::integer(0), fixed(tries)?)),
            Law::Permutation => Some((Expr::integer(1), fixed(input.length.as_ref()?)?)),
            Law::Points(points) => {
                let number = |(value, _): &(Expr, Expr)| build::constant(&fixed(value)?).cloned();
                let values: Vec<Int> = points.iter().map(number).collect::<Option<_>>()?;
                Some((Expr::integer(values.iter().min()?.clone()), Expr::integer(values.iter().max()?.clone())))
            }
            Law::Geometric(_) | Law::Joint(_) => None,
        }
    }

    pub fn integer_constants(&self) -> Vec<(Name, Int)> {
        self.constants.iter().filter_map(|(name, value)| Some((name.clone(), as_integer(value)?.clone()))).collect()
    }
}

impl Annotation {
    /// Those that decide the answer, in the order in which they are written.
    pub(super) fn formulas(&self) -> Vec<(&Expr, Span)> {
        let mut formulas: Vec<(&Expr, Span)> =
            self.arguments.iter().filter_map(|it| Some((it.value.as_ref()?, it.span))).collect();
        for input in &self.inputs {
            formulas.extend(input.length.iter().chain(parts_of(&input.law)).map(|part| (part, input.span)));
        }
        let clauses = self.with.iter().map(|(_, value)| value).chain(&self.assumptions);
        formulas.extend(clauses.map(|clause| (&clause.value, clause.span)));
        formulas.sort_by_key(|(_, span)| span.start);
        formulas
    }

    pub(super) fn budget_formulas(&self) -> impl Iterator<Item = (&Expr, Span)> {
        self.budgets.iter().flat_map(|Spanned { value: budget, span }| {
            let threshold =
                if let Quantity::Probability(_, threshold) = &budget.quantity { Some(threshold) } else { None };
            threshold.into_iter().chain([&budget.limit]).map(|formula| (formula, *span))
        })
    }
}

fn require_free(name: &str, span: Span) -> Result<(), Refusal> {
    match name {
        "out" => Err(Refusal::error(span, "`out` stands for the measured value in formulas; choose another name")),
        _ => Ok(()),
    }
}

pub fn parts_of(law: &Law) -> Vec<&Expr> {
    match law {
        Law::Uniform(first, second) | Law::Binomial(first, second) => vec![first, second],
        Law::Bernoulli(only) | Law::Geometric(only) | Law::Joint(only) => vec![only],
        Law::Points(points) => points.iter().flat_map(|(value, chance)| [value, chance]).collect(),
        Law::Permutation => Vec::new(),
    }
}
