//! Answers about functions that have no annotation: the hover, and the list of a file's costs.

use super::actions::insertion;
use crate::markdown::code;
use crate::report::Verdict;
use crate::snapshot::{contain_panic, local};
use crate::survey::{self, Order, Sizes, Summary};
use crate::{AnnotationId, Cancelled, Edit, Hover, HoverOptions, Snapshot, Target};
use costdist_analysis::Status;
use costdist_frontend::{FileId, Unit};
use std::sync::Arc;

/// One answer in the list of a file's costs.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    pub target: Target,
    /// That of the function's name, or else of its annotation.
    pub offset: usize,
    pub annotation: String,
    pub is_inferred: bool,
    pub summary: Summary,
    pub unit: String,
    /// Why there is no answer, or no bound.
    pub obstacle: Option<String>,
    pub budgets: Vec<BudgetLine>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BudgetLine {
    pub offset: usize,
    pub text: String,
    pub verdict: Verdict,
    /// With its warnings.
    pub message: String,
    pub has_warning: bool,
}

impl Snapshot {
    /// For the name of a function that has no annotation. `keep` gives the address that writes the inferred one.
    pub fn inferred_hover(
        &self,
        offset: usize,
        options: HoverOptions,
        keep: Option<&dyn Fn(&str) -> String>,
    ) -> Result<Option<Hover>, Cancelled> {
        let Some(range) = self.revision.buffer.function_name_at(offset) else { return Ok(None) };
        let name = self.text()[range.clone()].to_owned();
        if !AnnotationId::all_of(&*self.unit()?, &name).is_empty() {
            return Ok(None);
        }
        let Some((inferred, id)) = self.inferring(&name, Sizes::Random)? else { return Ok(None) };
        // A fault in the C is for the C language server to show.
        if !matches!(&*inferred.report(id)?, Ok(report) if report.answer.status != Status::Error) {
            return Ok(None);
        }
        let unit = inferred.unit()?;
        let offer = match keep {
            _ if defined_here(&unit, &name).is_none() => String::new(),
            Some(address) => format!(" · [Keep this annotation]({})", address(&name)),
            None => " · the code action *Add a cost annotation* keeps it".into(),
        };
        let card = inferred.card(&unit, id, HoverOptions { link: None, ..options })?;
        let markdown = format!("*Inferred:* {}{offer}  \n{card}", code(&id.of(&unit).text));
        self.unless_cancelled(Some(Hover { range, markdown }))
    }

    /// The edit that writes the function's inferred annotation. None if it has one, or is not defined here.
    pub fn keeping(&self, function: &str) -> Result<Option<Edit>, Cancelled> {
        let unit = self.unit()?;
        let info = defined_here(&unit, function).filter(|_| AnnotationId::all_of(&unit, function).is_empty());
        self.unless_cancelled(info.and_then(|info| insertion(&unit, info, self.text())))
    }

    /// The annotations that have a budget.
    pub fn budgeted(&self) -> Result<Vec<AnnotationId>, Cancelled> {
        let (unit, mut ids) = (self.annotated_unit()?, self.annotations()?);
        // A faulty annotation may have lost its budget.
        let matters = |id: AnnotationId, unit: &Unit| !id.of(unit).budgets.is_empty() || !id.of(unit).errors.is_empty();
        ids.retain(|id| unit.as_ref().is_some_and(|unit| matters(*id, unit)));
        Ok(ids)
    }

    /// Every function of the file, the dearest first, or only the annotations with a budget.
    pub fn costs(&self, only_budgets: bool) -> Result<Vec<Cost>, Cancelled> {
        let ids = if only_budgets { self.budgeted()? } else { self.annotations()? };
        let mut costs = ids.into_iter().map(|id| self.cost(id, false)).collect::<Result<Vec<_>, _>>()?;
        if !only_budgets {
            for function in survey::unannotated(&*self.unit()?, FileId::MAIN) {
                let inferred = self.inferring(&function.name, Sizes::Named)?;
                costs.extend(inferred.map(|(snapshot, id)| snapshot.cost(id, true)).transpose()?);
            }
            costs.sort_by(|a, b| (b.summary.order, &b.summary.typical).cmp(&(a.summary.order, &a.summary.typical)));
        }
        self.unless_cancelled(costs)
    }

    /// This state of the file with an annotation for the function. None if that is defined nowhere.
    fn inferring(&self, function: &str, sizes: Sizes) -> Result<Option<(Snapshot, AnnotationId)>, Cancelled> {
        let linked = Arc::new(self.unit()?.extended(&[function.into()], &[]));
        let text = linked.defines(function).then(|| contain_panic(|| survey::infer(&linked, function, sizes, None)));
        self.unless_cancelled(text.flatten().map(|text| self.asking(&linked, text)))
    }

    fn cost(&self, id: AnnotationId, is_inferred: bool) -> Result<Cost, Cancelled> {
        let (unit, report) = (self.unit()?, self.report(id)?);
        let annotation = id.of(&unit);
        let refused = || crate::report::Report::refused(annotation, Status::Error, Vec::new());
        let (report, fault) = match &*report {
            Ok(report) => (report, None),
            Err(fault) => (&refused(), Some(fault.clone())),
        };
        let name = defined_here(&unit, &annotation.function.value).map(|function| function.name_span);
        let offset = name.or(Some(annotation.span)).and_then(local).unwrap_or_default().start;
        let summary = Summary::of(report);
        let open = report.answer.open.as_ref().map(|open| {
            format!("no bound for {}", survey::listed(&Vec::from_iter(open.loops.iter().map(|it| &*it.label))))
        });
        let refusal = (summary.order == Order::Unanswered).then(|| crate::reading::refusal_text(report));
        let budgets = report.budgets.iter().map(|budget| BudgetLine {
            offset: local(budget.span).map_or(offset, |range| range.start),
            text: unit.sources().text(budget.span).into(),
            verdict: budget.verdict,
            message: [std::slice::from_ref(&budget.message), &budget.warnings].concat().join("\n"),
            has_warning: !budget.warnings.is_empty(),
        });
        Ok(Cost {
            target: id.target(&unit),
            offset,
            annotation: annotation.text.clone(),
            is_inferred,
            unit: report.sliced.as_ref().map(|sliced| sliced.unit.clone()).unwrap_or_default(),
            obstacle: fault.or(refusal).or(open),
            budgets: budgets.collect(),
            summary,
        })
    }
}

pub(super) fn defined_here<'a>(unit: &'a Unit, name: &str) -> Option<&'a costdist_frontend::FunctionInfo> {
    unit.functions().iter().find(|function| function.name == name && function.name_span.file == FileId::MAIN)
}
