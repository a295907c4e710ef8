//! How often each loop of a function runs, and its share of the expected cost.

use crate::reading::Reading;
use crate::report::Report;
use crate::snapshot::contain_panic;
use crate::{AnnotationId, Cancelled, Snapshot};
use costdist_algebra::Rat;
use costdist_analysis::{Interval, Solution, Values};
use costdist_frontend::{LoopInfo, Span, Subject, Unit};
use std::sync::Arc;

pub(crate) struct LoopFigures {
    pub info: LoopInfo,
    pub trips: Option<Reading>,
    /// Inner loops and callees included.
    pub share: Option<Interval>,
    /// The share is the same at all values of the parameters.
    pub is_share_general: bool,
    /// Of several loops, this one has the most cost that is not in an inner loop.
    pub is_hottest: bool,
}

impl Snapshot {
    pub(crate) fn loop_figures(&self, id: AnnotationId) -> Result<Arc<Vec<LoopFigures>>, Cancelled> {
        let (unit, report) = (self.unit()?, self.report(id)?);
        let compute = || self.measure_loops(&unit, id, (*report).as_ref().ok()?);
        self.revision.loops.get(&id, &self.cancel, || contain_panic(compute).flatten().unwrap_or_default())
    }

    /// The subject's solution, read at the same values as the annotation's own answer.
    pub(crate) fn read_subject(
        &self,
        id: AnnotationId,
        subject: Subject,
        report: &Report,
    ) -> Option<(Arc<Solution>, Reading)> {
        let unit = self.unit().ok()?;
        let sliced = unit.slice(id.of(&unit), subject).ok()?;
        let solution = self.solve(&sliced.problem).ok()?;
        let own = |values: &Values| {
            let known = values.iter().filter(|(name, _)| solution.problem().parameters.contains(name));
            known.map(|(name, value)| (name.clone(), value.clone())).collect()
        };
        let values = own(&report.solution.as_ref()?.example_values(&report.values));
        let given = own(&report.values);
        let mut answer = solution.answer(&given, 0, &self.cancel);
        crate::report::name_loops(&mut answer, &sliced);
        let reading = Reading::at(&solution, answer, &given, values, &self.cancel);
        Some((solution, reading))
    }

    fn measure_loops(&self, unit: &Unit, id: AnnotationId, report: &Report) -> Option<Vec<LoopFigures>> {
        let annotation = id.of(unit);
        let whole = Reading::of(report, &self.cancel)?;
        unit.prepare_loops(annotation);
        let total = whole.sample.at.as_ref().filter(|_| !annotation.measures_return);
        let read = |subject| self.read_subject(id, subject, report).map(|(_, reading)| reading);
        let measure = |info: LoopInfo| {
            let inside = total.and_then(|_| read(Subject::CostInside(info.span)));
            let share = total.and_then(|total| share(&inside.as_ref()?.sample.at.as_ref()?.mean, &total.mean));
            let is_all = |part: Reading| {
                let is_general = part.scope.is_general() && whole.scope.is_general();
                is_general && whole.general.mean.is_some() && part.general.mean == whole.general.mean
            };
            let is_share_general = whole.values.is_empty() || inside.is_some_and(is_all);
            LoopFigures { trips: read(Subject::Trips(info.span)), share, is_share_general, info, is_hottest: false }
        };
        let mut loops: Vec<LoopFigures> = unit.loops(&annotation.function.value).into_iter().map(measure).collect();
        if let Some(index) = hottest(&loops) {
            loops[index].is_hottest = true;
        }
        Some(loops)
    }
}

/// None where nothing is known but that it lies between 0 and 1.
fn share(part: &Interval, whole: &Interval) -> Option<Interval> {
    let quotient = |top: &Option<Rat>, bottom: &Option<Rat>| {
        Some(top.as_ref()? / bottom.as_ref().filter(|bottom| **bottom > Rat::ZERO)?)
    };
    let low = quotient(&part.low, &whole.high).unwrap_or(Rat::ZERO);
    let high = quotient(&part.high, &whole.low).map_or(Rat::ONE, |high| high.min(Rat::ONE));
    (low <= high && (low > Rat::ZERO || high < Rat::ONE)).then_some(Interval { low: Some(low), high: Some(high) })
}

fn hottest(loops: &[LoopFigures]) -> Option<usize> {
    let inside = |inner: Span, outer: Span| inner != outer && outer.start <= inner.start && inner.end <= outer.end;
    let mut own: Vec<Rat> = loops.iter().map(|it| it.share.as_ref()?.exact().cloned()).collect::<Option<_>>()?;
    for (index, inner) in loops.iter().enumerate() {
        if let Some(parent) = loops[..index].iter().rposition(|outer| inside(inner.info.span, outer.info.span)) {
            own[parent] -= inner.share.as_ref()?.exact()?;
        }
    }
    let most = own.iter().max().filter(|_| loops.len() > 1)?;
    own.iter().position(|share| share == most).filter(|_| own.iter().filter(|share| *share == most).count() == 1)
}
