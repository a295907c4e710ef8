//! From the lowered program to the problem, with all that is to be said of it.

use super::{Query, loop_names};
use crate::check::{ATTRIBUTE_MARK, UNSIGNED_BIT_FIELDS};
use crate::flow::{self, Core, Translated, Vars};
use crate::lower::{Confined, Lowered, Sites, reliance};
use crate::unit::bind::Binder;
use crate::{Diagnostic, Refusal, Sliced, Span, Subject};
use costdist_algebra::number::ratio;
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::{Builtin, Expr, Name, Site};
use costdist_analysis::{Problem, Status};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How deep an expression of the sliced program may be.
const MAX_DEPTH: usize = 3000;

/// The slice for one variable.
struct Posed {
    problem: Problem,
    sites: Vec<Span>,
    loop_names: BTreeMap<Site, String>,
    used: Vars,
    searches: Vec<Span>,
}

impl Query<'_> {
    pub fn sliced(mut self) -> Result<Sliced, Refusal> {
        self.sliced_with_searches().map(|it| it.0)
    }

    /// With the places of [`Translated::searches`].
    pub(super) fn sliced_with_searches(&mut self) -> Result<(Sliced, Vec<Span>), Refusal> {
        let core = &mut self.lowered.core;
        let core = if self.lowered.tallies.is_empty() { std::mem::take(core) } else { core.clone() };
        let Posed { problem, sites, loop_names, used, searches } = self.posed(core, self.scale())?;
        let (Query { checker, lowered: Lowered { findings, bodies, .. }, .. }, meter) = (&*self, &self.meter);
        let (calibrated, of_calibration) = self.calibrated().unzip();
        let mut notes = [of_calibration.unwrap_or_default(), self.notes()].concat();
        let relied_on = findings.assumptions.iter().filter(|(variable, _)| used.contains(variable));
        notes.extend(reliance::notes(relied_on.map(|(_, reliance)| reliance).chain(&findings.relied_on).cloned()));
        notes.extend(findings.confined.iter().cloned());
        let ignored = findings.ignored.iter().map(|(span, message)| Diagnostic::warning(*span, message));
        let is_relevant = |warning: &Diagnostic| !checker.sources.file(warning.span.file).synthetic;
        let sliced = Sliced {
            loop_names,
            problem,
            sites,
            notes,
            constants: self.binder.integer_constants(),
            model: self.model.clone(),
            counts_nothing: !findings.counts_something && !self.unit_name.is_empty(),
            unit: self.unit_name.clone(),
            warnings: checker.warnings.iter().filter(|warning| is_relevant(warning)).cloned().chain(ignored).collect(),
            doubts: checker.doubts.clone(),
            uncounted: self.uncounted(),
            blind_spots: meter.blind_spots(bodies, checker),
            type_limits: self.type_limits.clone(),
            calibrated,
            confined: Confined::default(),
        };
        Ok((sliced, searches))
    }

    /// Those of [`Lowered::tallies`] that can be sliced. What is said of the `whole` holds of them too.
    pub(super) fn tallies(&self, whole: &Sliced) -> Vec<(Subject, Sliced)> {
        let slice = |(subject, measured): &(Subject, Name)| {
            let core = Core { measured: measured.clone(), ..self.lowered.core.clone() };
            let (scale, unit) = match subject {
                Subject::Trips(_) => (Rat::ONE, "iterations".into()),
                _ => (self.scale(), whole.unit.clone()),
            };
            let Posed { problem, sites, loop_names, .. } = self.posed(core, scale).ok()?;
            Some((*subject, Sliced { problem, sites, loop_names, unit, ..whole.clone() }))
        };
        self.lowered.tallies.iter().filter_map(slice).collect()
    }

    fn scale(&self) -> Rat {
        ratio(Int::ONE, self.meter.steps_per_unit.clone())
    }

    fn posed(&self, core: Core, scale: Rat) -> Result<Posed, Refusal> {
        let Query { annotation, checker, binder, lowered: Lowered { sites, findings, bodies, .. }, .. } = self;
        let name: Name = flow::identifier(&annotation.function.value).into();
        let Translated { mut program, mut measured, used, searches, .. } =
            flow::translate(core, &[format!("P{name}").into()], self.pace);
        let mut placer =
            Placer { old: sites, binder, spans: Vec::new(), new: FxHashMap::default(), missing: Vec::new() };
        let site = placer.site(annotation.function.span);
        let inputs = binder.inputs(|span| placer.site(span));
        let stated = annotation.assumptions.iter().map(|it| (binder.resolved(&it.value), it.span));
        let assumptions = stated
            .chain(findings.conditions.iter().cloned())
            .map(|(condition, span)| (condition, placer.site(span)))
            .collect();
        let conditions = Vec::from_iter(
            annotation.conditions.iter().map(|it| (binder.resolved(&it.value), placer.site(it.span), it.span)),
        );
        let mut is_shallow = placer.place(&mut measured, 0);
        for function in &mut program.functions {
            function.site.iter_mut().for_each(|site| placer.renumber(site));
            is_shallow &= placer.place(&mut function.body, 0);
        }
        if !is_shallow {
            let message =
                format!("the sliced program nests deeper than the limit of {MAX_DEPTH} levels; annotate a part of it");
            return Err(Refusal::unsupported(annotation.function.span, message));
        }
        if !placer.missing.is_empty() {
            let advice = Some(checker.missing_headers()).filter(|advice| !advice.is_empty());
            let advice = advice.unwrap_or("; declare it, or define it with `-D`".into());
            let blame = |(name, span): (Name, Span)| {
                let message = match name.starts_with(ATTRIBUTE_MARK)
                    || name.starts_with("_BitInt")
                    || &*name == UNSIGNED_BIT_FIELDS
                {
                    true => {
                        format!("the answer depends on a type with `{name}`, which is not handled; use a plain type")
                    }
                    false => format!("the answer depends on `{name}`, which is not declared{advice}"),
                };
                Diagnostic::error(span, message)
            };
            return Err(Refusal {
                status: Status::Unsupported,
                diagnostics: placer.missing.into_iter().map(blame).collect(),
            });
        }
        let parameters = binder.parameters.clone();
        let loop_names = loop_names::loop_names(&program, &placer.spans, bodies, checker);
        // Loops that go by one name, as two calls of `strlen` do, count as one.
        for site in program.functions.iter_mut().filter_map(|function| function.site.as_mut()) {
            *site = loop_names.iter().find(|it| Some(it.1) == loop_names.get(site)).map_or(*site, |it| *it.0);
        }
        let mut problem = Problem { name, program, measured, scale, inputs, parameters, assumptions, site };
        for (condition, site, span) in conditions {
            problem = problem.given(condition, site).map_err(|cause| Refusal::error(span, cause))?;
        }
        let searches = searches.iter().map(|site| sites.spans[site.0 as usize]).collect();
        Ok(Posed { problem, sites: placer.spans, loop_names, used, searches })
    }
}

/// Numbers the sites in the order in which the problem mentions them, so that moving code changes nothing.
struct Placer<'a> {
    old: &'a Sites,
    binder: &'a Binder<'a>,
    spans: Vec<Span>,
    new: FxHashMap<Span, Site>,
    /// The undeclared names that the problem depends on, each where it is first met.
    missing: Vec<(Name, Span)>,
}

impl Placer<'_> {
    fn site(&mut self, span: Span) -> Site {
        *self.new.entry(span).or_insert_with(|| {
            self.spans.push(span);
            Site(self.spans.len() as u32 - 1)
        })
    }

    fn renumber(&mut self, site: &mut Site) {
        let span = self.old.spans[site.0 as usize];
        if let Some(name) = self.old.missing.get(site).filter(|name| self.missing.iter().all(|known| known.0 != **name))
        {
            self.missing.push((name.clone(), span));
        }
        *site = self.site(span);
    }

    /// Also gives the constants in probabilities their values. False if the expression is too deep.
    fn place(&mut self, expr: &mut Expr, depth: usize) -> bool {
        match expr {
            Expr::If(.., Some(site)) | Expr::Unknown(_, Some(site)) => self.renumber(site),
            Expr::Builtin(Builtin::Flip, chance) => chance[0] = self.binder.resolved(&chance[0]),
            _ => {}
        }
        depth < MAX_DEPTH && expr.children_mut().into_iter().all(|child| self.place(child, depth + 1))
    }
}
