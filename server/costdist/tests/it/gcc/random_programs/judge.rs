//! Asks costdist about a case, and compares all that it says with the measurements.

use super::measure::Measurement;
use crate::gcc::claims::{Trial, Truth, Verdict, check_program, check_table, is_exact, spell};
use crate::gcc::generator::{Case, Measure};
use crate::gcc::unit;
use costdist_algebra::{Cancel, Rat, Work};
use costdist_analysis::run::{Outcome, Table, tabulate_within};
use costdist_analysis::{Answer, Form, Pace, Solution, Stage, Status, Values};
use costdist_frontend::{Subject, Unit};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

pub const CLASSES: [&str; 6] = ["closed", "indexed", "table", "bounded", "unsupported", "out of time"];
/// Far more than any run takes that ends within the driver's fuel.
const SLICED_STEPS: u64 = 20_000_000;
/// How many times the time limit a case gets to reach its first comparison, so that a busy machine changes no share.
const PATIENCE: u32 = 10;

#[derive(Default)]
pub struct Finding {
    /// The form of the general answer, or else of the answer at given values.
    pub class: &'static str,
    /// Why there is no formula.
    pub reason: Option<String>,
    /// The general answer has a formula for the worst case.
    pub has_worst: bool,
    pub comparisons: usize,
    pub outran_fuel: bool,
    /// The time ran out before all settings were compared.
    pub cut_short: bool,
    pub fault: Option<String>,
    answers: usize,
    /// One setting has been compared, which the clock waits for.
    is_under_way: Arc<AtomicBool>,
}

/// A case that takes longer than `COSTDIST_SECONDS` is cancelled, and counted as such.
pub fn judge(case: &Case, measurements: &[Measurement]) -> Finding {
    let (cancel, (finished, waiting)) = (Cancel::default(), mpsc::channel::<()>());
    let (alarm, limit) = (cancel.clone(), Duration::from_secs(super::setting("COSTDIST_SECONDS", 3)));
    let mut finding = Finding { class: "unsupported", ..Finding::default() };
    let (seed, is_under_way) = (case.seed, finding.is_under_way.clone());
    std::thread::spawn(move || {
        let is_late = || waiting.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout);
        if (1..=PATIENCE).take_while(|_| is_late()).any(|round| round == PATIENCE || is_under_way.load(Relaxed)) {
            alarm.cancel();
            if is_late() {
                println!("seed {seed} goes on although it was cancelled");
            }
        }
    });
    let verdict = catch_unwind(AssertUnwindSafe(|| examine(case, measurements, &cancel, &mut finding)));
    drop(finished);
    finding.fault = match verdict {
        Err(panic) => Some(format!(
            "panic: {}",
            panic.downcast_ref::<String>().map_or_else(|| *panic.downcast_ref().unwrap_or(&""), |text| &text[..])
        )),
        Ok(_) if cancel.is_cancelled() => return Finding { cut_short: true, ..finding },
        Ok(verdict) => verdict.err(),
    };
    finding
}

fn examine(case: &Case, measurements: &[Measurement], cancel: &Cancel, finding: &mut Finding) -> Verdict {
    let unit = Arc::new(unit(Path::new("case.c"), &case.source()));
    let problem = match unit.slice(&unit.annotations()[0], Subject::Annotated) {
        // Such an answer says that it is not the whole cost.
        Ok(sliced) if sliced.notes.iter().any(|note| note.ends_with("is not counted, as its target is not known")) => {
            finding.reason = Some("a function pointer is not followed".into());
            return Ok(());
        }
        Ok(sliced) => sliced.problem,
        Err(refusal) if refusal.status == Status::Error => {
            return Err(format!("refused: {}", refusal.diagnostics[0].message));
        }
        Err(refusal) => {
            finding.reason = Some(refusal.diagnostics[0].message.clone());
            return Ok(());
        }
    };
    let solution = Solution::new(problem, cancel);
    let general = solution.answer(&Values::new(), 1000, cancel);
    if cancel.is_cancelled() {
        finding.class = "out of time";
        return Ok(());
    }
    finding.note(&general);
    finding.has_worst = general.max.is_some() || general.bounds.as_ref().is_some_and(|bounds| bounds.worst.is_some());
    for (index, same_values) in measurements.chunk_by(|a, b| a.values == b.values).enumerate() {
        if cancel.is_cancelled() {
            break;
        }
        let mut values = same_values[0].values.clone();
        values.retain(|name, _| solution.problem().parameters.contains(name));
        let setting = Setting { case, solution: &solution, general: &general, values, runs_stages: index == 2, cancel };
        setting.examine(same_values, finding).map_err(|fault| format!("{fault} (at {})", spell(&setting.values)))?;
        finding.is_under_way.store(finding.comparisons > 0, Relaxed);
    }
    [Pace::Quick, Pace::Rough].into_iter().try_for_each(|pace| examine_at(pace, &unit, measurements, cancel))
}

/// The formulas that a survey would give.
fn examine_at(pace: Pace, unit: &Arc<Unit>, measurements: &[Measurement], cancel: &Cancel) -> Verdict {
    let unit = Arc::new(unit.extended(&[], &[]).adding_at(pace));
    let unit = unit.extended(&[], std::slice::from_ref(&unit.annotations()[0].text));
    let Ok(sliced) = unit.slice(&unit.added_annotations()[0], Subject::Annotated) else { return Ok(()) };
    let answer = Solution::at_pace(sliced.problem, pace, cancel).answer(&Values::new(), 0, cancel);
    for Measurement { values, truth, .. } in measurements.iter().filter(|it| it.cut_off.is_none()) {
        let trial = Trial { answer: &answer, values, truth };
        if trial.applies()? {
            trial.formulas().map_err(|fault| format!("{pace:?}: {fault} (at {})", spell(values)))?;
        }
    }
    Ok(())
}

struct Setting<'a> {
    case: &'a Case,
    solution: &'a Solution,
    general: &'a Answer,
    values: Values,
    runs_stages: bool,
    cancel: &'a Cancel,
}

impl Setting<'_> {
    fn examine(&self, measurements: &[Measurement], finding: &mut Finding) -> Verdict {
        let (problem, values) = (self.solution.problem(), &self.values);
        let table = tabulate_within(problem, values, &Work::new(SLICED_STEPS, self.cancel)).ok();
        let is_cut_off = measurements.iter().any(|measurement| measurement.cut_off.is_some());
        // Asking for a table of runs that take billions of laps would only use up the time.
        let answer = (table.is_some() || !is_cut_off).then(|| self.solution.answer(values, 1000, self.cancel));
        if self.cancel.is_cancelled() {
            return Ok(());
        }
        if let Some(answer) = &answer {
            finding.note(answer);
            if answer.status == Status::Error {
                return Err(format!("refused: {}", answer.remarks.first().map_or("", |remark| &remark.message)));
            }
        }
        for (index, measurement) in measurements.iter().enumerate() {
            let truth = &measurement.truth;
            if let Some(steps) = &measurement.cut_off
                && self.may_outrun(steps, truth, table.as_ref())
            {
                finding.outran_fuel |= table.is_some();
                continue;
            }
            table
                .iter()
                .try_for_each(|table| check_table(table, &problem.scale, truth))
                .map_err(label("sliced program"))?;
            let general = Trial { answer: self.general, values, truth };
            if general.applies()? {
                finding.comparisons += 1;
                general.formulas().map_err(label("general"))?;
            }
            let Some(answer) = answer.as_ref().filter(|answer| answer.status != Status::Unsupported) else { continue };
            let trial = Trial { answer, values, truth };
            finding.comparisons += 1;
            if !trial.applies()? {
                return Err("the answer at given values assumes something false".into());
            }
            trial
                .numbers(answer.at.as_ref().ok_or("the answer at given values has no numbers")?)
                .map_err(label("at"))?;
            if answer.pmf != self.general.pmf || answer.assumptions != self.general.assumptions {
                trial.formulas().map_err(label("at"))?;
            }
            if index + 1 == measurements.len() {
                trial.queries(self.solution, self.cancel).map_err(label("query"))?;
            }
            if index == 0 && self.runs_stages && table.is_some() {
                self.stages(&trial)?;
            }
        }
        Ok(())
    }

    /// Whether a run that had counted `steps` when its fuel ran out may well end later, as one that wraps around does.
    fn may_outrun(&self, steps: &Rat, truth: &Truth, table: Option<&Table>) -> bool {
        let is_late = |value| self.case.measure == Measure::Return || &self.solution.problem().scale * value >= *steps;
        table.is_none_or(|table| {
            let is_explained = table.rows.contains(&(Outcome::NeverEnds, Rat::ONE - truth.terminates()));
            !is_explained
                && table.rows.iter().any(|(outcome, _)| match outcome {
                    Outcome::Ends(value) => is_late(value),
                    Outcome::Between { high, .. } => high.as_ref().is_none_or(is_late),
                    Outcome::NeverEnds => false,
                })
        })
    }

    fn stages(&self, trial: &Trial) -> Verdict {
        for stage in [Stage::Probability, Stage::Pure, Stage::Closed] {
            let program = match self.solution.stage(stage, &self.values, self.cancel) {
                Ok(program) => program,
                // The later stages are formulas, so only an answer with no formula may lack them.
                Err(_) if stage != Stage::Probability && trial.answer.pmf.is_none() => continue,
                Err(reason) => return Err(format!("{stage:?} stage is missing: {reason}")),
            };
            let is_exact = is_exact(trial.answer, stage) && !self.case.has_unknowns();
            check_program(&program, "f", is_exact, &self.values, trial.truth, &trial.truth.probes(4), self.cancel)
                .map_err(label(&format!("{stage:?} stage")))?;
        }
        Ok(())
    }
}

impl Finding {
    /// The first answer that claims anything sets the class. It is a table if only the first given values make it exact.
    fn note(&mut self, answer: &Answer) {
        let class = match (answer.status, answer.form) {
            (Status::Exact, Some(Form::Closed)) => "closed",
            (Status::Exact, Some(Form::Indexed)) => "indexed",
            (Status::Exact, _) => "table",
            (Status::Bounded, _) => "bounded",
            _ => "unsupported",
        };
        if self.class == "unsupported" || (self.class == "bounded" && self.answers == 1) {
            self.class = if self.answers > 0 && answer.status == Status::Exact { "table" } else { class };
        }
        self.answers += 1;
        if class == "unsupported" && self.reason.is_none() {
            let message = answer.remarks.first().map_or("", |remark| &remark.message);
            self.reason = message.split(". ").next().map(String::from);
        }
    }
}

fn label(place: &str) -> impl Fn(String) -> String {
    move |fault| format!("{place}: {fault}")
}
