//! Ties the names of an annotation to the file: each is a random input, a constant of the file or a parameter.

use super::Refusal;
use crate::annotation::{Annotation, InputClause, Quantity, Shape, Spanned};
use crate::check::{Checker, Translation};
use crate::flow::build;
use crate::lower::question::{Characters, Description, Linked};
use crate::lower::{Given, anchored, map_law};
use crate::suggest::closest;
use crate::{Diagnostic, Span};
use costdist_algebra::number::as_integer;
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::{Builtin, Expr, Name, Site};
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
        annotation.formulas().into_iter().try_for_each(|(formula, span)| binder.add_names(&formula, span, checker))?;
        annotation.budget_formulas().for_each(|(formula, span)| binder.add_constants(formula, span, checker));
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

    pub fn law(&self, law: &Law) -> Law {
        map_law(law, |formula, _| self.resolved(formula))
    }

    /// The names of a call's arguments hide the constants of the file.
    pub fn law_of_call(&self, law: &Law, arguments: &[Name]) -> Law {
        let constants = self.constants.iter().filter(|it| !arguments.contains(&it.0));
        let values = Vec::from_iter(constants.map(|(name, value)| (name.clone(), Expr::Number(value.clone()))));
        map_law(law, |formula, _| formula.substitute(&values))
    }

    pub fn add_constants(&mut self, formula: &Expr, span: Span, checker: &Checker) {
        for name in formula.free_variables() {
            self.add_constant(&name, span, checker);
        }
    }

    pub fn described(&self, shape: &Shape, span: Span) -> Result<Description, Refusal> {
        let input = |name: &Name| self.given(&Expr::Var(name.clone()), span);
        Ok(match shape {
            Shape::Formula(formula) => return self.formula(formula, span),
            Shape::Drawn(name) => Description::Formula(input(name)?),
            Shape::LengthOf(name) => Description::Formula(self.length_of_line(name, span)?),
            Shape::Previous => Description::Previous(span),
            Shape::Array { length, is_table } => {
                Description::Array { length: self.given(length, span)?, is_table: *is_table }
            }
            Shape::Text(bytes) => {
                let length = self.given(&Expr::integer(bytes.iter().take_while(|byte| **byte != 0).count()), span)?;
                Description::String { length, characters: Characters::Listed([bytes.clone()].into(), Expr::integer(0)) }
            }
            Shape::String { length, characters } => {
                let characters = characters
                    .as_ref()
                    .map(input)
                    .transpose()?
                    .map(Box::new)
                    .map_or(Characters::Unknown, Characters::Drawn);
                Description::String { length: self.given(length, span)?, characters }
            }
            Shape::Linked(it) => {
                let fields = it.fields.iter().map(|(name, shape)| Ok((name.clone(), self.described(shape, span)?)));
                Description::Linked(Box::new(Linked {
                    form: it.form,
                    links: it.links.clone(),
                    size: self.given(&it.size, span)?,
                    height: it.height.as_ref().map(|height| self.given(height, span)).transpose()?,
                    fields: fields.collect::<Result<_, Refusal>>()?,
                }))
            }
        })
    }

    fn formula(&self, formula: &Expr, span: Span) -> Result<Description, Refusal> {
        if let Expr::Var(name) = formula
            && let Some(lines) = self.input(name).and_then(|input| input.lines.clone())
        {
            let characters = Characters::Listed(lines, formula.clone());
            return Ok(Description::String { length: self.length_of_line(name, span)?, characters });
        }
        let start = anchored(formula).map(|(name, _)| name);
        let fields = self.annotation.fields.iter().filter(|field| Some(&field.array) == start.as_ref());
        let fields = fields.map(|it| Ok((it.path.clone(), self.given(&Expr::Var(it.input.clone()), span)?)));
        let (fields, given) = (fields.collect::<Result<Vec<_>, Refusal>>()?, self.given(formula, span)?);
        Ok(if fields.is_empty() {
            Description::Formula(given)
        } else {
            Description::Structures { name: given, fields }
        })
    }

    fn length_of_line(&self, name: &Name, span: Span) -> Result<Given, Refusal> {
        let Some(lines) = self.input(name).and_then(|input| input.lines.as_ref()) else {
            return Err(Refusal::error(
                span,
                format!("`strlen` takes a line of a log, as in `{name} ~ lines(\"log.txt\")`"),
            ));
        };
        let lengths = || lines.iter().map(|line| line.iter().take_while(|byte| **byte != 0).count());
        let value = Expr::Builtin(
            Builtin::Get,
            vec![Expr::Array(lengths().map(Expr::integer).collect()), Expr::Var(name.clone())],
        );
        let limits = lengths().min().map(Expr::integer).zip(lengths().max().map(Expr::integer));
        Ok(Given { value, span, length: None, limits })
    }

    fn input(&self, name: &Name) -> Option<&InputClause> {
        self.annotation.inputs.iter().find(|input| input.names[0].value == *name)
    }

    pub fn given(&self, value: &Expr, span: Span) -> Result<Given, Refusal> {
        let (mut array, start) = (None, anchored(value).filter(|(name, rest)| !rest.free_variables().contains(name)));
        for (name, input) in
            value.free_variables().into_iter().filter_map(|name| Some((name.clone(), self.input(&name)?)))
        {
            if input.lines.is_some() {
                return Err(Refusal::error(
                    span,
                    format!("`{name}` is a line, so it must stand alone here, or in `strlen({name})`"),
                ));
            } else if input.length.is_some() && start.as_ref().is_none_or(|start| start.0 != name) {
                return Err(Refusal::error(span, format!("`{name}` is an array, so it must stand alone here")));
            }
            array = array.or(input.length.as_ref().map(|length| (name, length)));
        }
        let value = build::folded(self.resolved(value));
        let limits = self.limits(&array.as_ref().map_or(value.clone(), |(name, _)| Expr::Var(name.clone())));
        Ok(Given { limits, value, span, length: array.map(|(_, length)| build::folded(self.resolved(length))) })
    }

    /// `site` gives each clause its number.
    pub fn inputs(&self, mut site: impl FnMut(Span) -> Site) -> Vec<Input> {
        let resolve = |formula: &Expr| self.resolved(formula);
        let inputs = self.annotation.inputs.iter().map(|input| {
            let law = self.law(&input.law);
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
        let input = self.input(name)?;
        if let Some((least, most)) = input.range.clone() {
            return Some((Expr::integer(least), Expr::integer(most)));
        }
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
    /// The one that it is about, and those that it may give to a pointer.
    pub(super) fn functions(&self, unit: &Translation) -> Vec<Name> {
        let values = self
            .arguments
            .iter()
            .filter_map(|it| it.value.clone())
            .chain(self.with.iter().map(|it| it.1.value.clone()));
        let values = values.chain(self.shapes.iter().flat_map(|it| it.1.value.formulas()));
        let names = values.filter_map(|value| if let Expr::Var(name) = value { Some(name) } else { None });
        names
            .filter(|name| unit.outline.names.contains_key(name))
            .chain([self.function.value.as_str().into()])
            .collect()
    }

    /// Those that decide the answer, in the order in which they are written.
    pub(super) fn formulas(&self) -> Vec<(Expr, Span)> {
        let mut formulas: Vec<(&Expr, Span)> =
            self.arguments.iter().filter_map(|it| Some((it.value.as_ref()?, it.span))).collect();
        for input in &self.inputs {
            formulas.extend(input.length.iter().chain(parts_of(&input.law)).map(|part| (part, input.span)));
        }
        let clauses = self.with.iter().map(|(_, value)| value).chain(&self.assumptions);
        formulas.extend(clauses.map(|clause| (&clause.value, clause.span)));
        let mut formulas = Vec::from_iter(formulas.into_iter().map(|(formula, span)| (formula.clone(), span)));
        formulas.extend(self.fact_formulas());
        formulas.sort_by_key(|(_, span)| span.start);
        formulas
    }

    pub(super) fn all_formulas(&self) -> Vec<(Expr, Span)> {
        let mut formulas = self.formulas();
        formulas.extend(self.budget_formulas().map(|(formula, span)| (formula.clone(), span)));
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
