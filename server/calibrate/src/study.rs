//! One calibration from start to end: which runs are measured, which of them are fitted, and what is said of the fit.

use crate::counter::{Counter, Counters, Mishap};
use crate::driver::Layout;
use crate::fit::{Feature, Model, RowSpace, Sample, fit};
use crate::inputs::{Generator, Scale};
use crate::meter::{self, Readings};
use crate::process::Bench;
use crate::search::{Run, Search};
use crate::toolchain::Toolchain;
use crate::{Failure, Fallible};
use costdist_frontend::calibration::{Entry, Instrument, Specimen};
use std::collections::HashSet;
use std::path::Path;

const SIZE: u64 = 64;
const SECONDS: u64 = 120;

/// Above this error, the edges are said not to explain the cost.
const UNEXPLAINED: f64 = 0.1;

/// A run outside the annotation only settles what the others leave open.
const SHRUNK_IMPORTANCE: f64 = 0.2;

/// How much a meter gets for the fit, and again for judging it.
struct Allowance {
    runs: usize,
    passes: u64,
    cells: usize,
}

/// The first `fitted` are fitted.
struct Selection {
    runs: Vec<Run>,
    fitted: usize,
}

pub fn run(specimen: &Specimen, folder: &Path) -> Fallible<Entry> {
    let (recipe, layout, counters) = (&specimen.recipe, Layout::new(specimen)?, Counters::of(specimen));
    let bench = Bench { folder, seconds: recipe.timeout.unwrap_or(SECONDS) };
    let toolchain = Toolchain::new(&layout, bench, &recipe.compiler)?;
    meter::require(recipe, &toolchain)?;
    toolchain.check()?;
    // The edges that a run takes do not depend on the processor, as long as its types are alike.
    let is_runnable = toolchain.is_native() || toolchain.emulator().is_some();
    let host = if is_runnable { None } else { Some(Toolchain::new(&layout, bench, &["cc".into(), "-O1".into()])?) };
    let explore = |checks_bounds: bool| {
        let counter = Counter::build(host.as_ref().unwrap_or(&toolchain), counters.total, checks_bounds)?;
        let mut search = Search::new(Generator::new(&layout, recipe.size.unwrap_or(SIZE) as i64), counter, &counters)?;
        search.explore().map(|()| search)
    };
    // Not every compiler checks bounds, and some code passes them on purpose.
    let mut search = explore(true).or_else(|failure| {
        let may_be_checks = ["with a counter", "out of bounds"].iter().any(|it| failure.message.contains(it));
        if may_be_checks { explore(false) } else { Err(failure) }
    })?;
    let allowance = match recipe.meter {
        Instrument::Callgrind => Allowance { runs: 200, passes: 30_000_000, cells: 2_000_000 },
        Instrument::Qemu => Allowance { runs: 200, passes: 400_000, cells: 1_000_000 },
        Instrument::Command(_) => Allowance { runs: 100, passes: 30_000_000, cells: 16_000 },
    };
    let mut selection = select(&mut search, &counters, &allowance)?;
    let (costs, readings) = measure(&mut selection, &search, &toolchain)?;

    let (mut samples, features) = (Vec::new(), Feature::all(&counters));
    for (Run { case, counts }, cost) in selection.runs.iter().zip(costs) {
        samples.push(Sample { counts, cost, importance: if case.is_lawful { 1.0 } else { SHRUNK_IMPORTANCE } });
    }
    let (model, fitted) = fit_for_large(&features, &mut samples, selection.fitted);
    let (fitted, others) = samples.split_at(fitted);
    let mut entry = Entry {
        compiler_version: toolchain.version(),
        fitted_runs: fitted.len(),
        fitted_error: worst_error(&model, fitted),
        runs: others.len(),
        worst_error: worst_error(&model, others),
        spread: rounded_up(readings.spread),
        ..specimen.entry.clone()
    };
    for (feature, weight) in &model.0 {
        entry.weights.entry(feature.function.into()).or_default().insert(feature.name.clone(), *weight);
    }
    for (function, edge, _) in
        search.never_run(fitted.iter().map(|it| it.counts)).into_iter().map(|it| counters.edges[it])
    {
        entry.never_run.entry(function.into()).or_default().push(edge.name.clone());
    }
    entry.notes = notes(specimen, &entry, &search, &readings);
    entry
        .notes
        .extend(host.iter().map(|_| "the edges were counted on this machine, whose types may be wider".to_owned()));
    Ok(entry)
}

/// The fit gets the small runs, and of the larger ones only those that the others do not span.
fn select(search: &mut Search, counters: &Counters, allowance: &Allowance) -> Fallible<Selection> {
    let mut pool = std::mem::take(&mut search.corpus);
    search.corpus.extend(pool.iter().map(|run| Run { case: run.case.clone(), counts: run.counts.clone() }));
    pool.extend(search.sample(Some(Scale::Small), allowance.runs)?);
    let kinds = [(Some(Scale::Large), 6), (Some(Scale::Small), 3), (None, 3)];
    let mut fresh = Vec::new();
    for (scale, tenths) in kinds {
        fresh.extend(search.sample(scale, allowance.runs * tenths / 10)?);
    }
    search.generator.random.shuffle(&mut fresh);
    // The first cell only paints the stack.
    let mut known = HashSet::new();
    [&mut pool, &mut fresh].into_iter().for_each(|runs| runs.retain(|run| known.insert(run.case.cells[1..].to_vec())));

    let mut passes =
        Vec::from_iter(pool.iter().chain(&fresh).filter(|run| run.case.is_lawful).map(|run| run.counts.passes));
    passes.sort_unstable();
    let large = passes.get(passes.len() * 3 / 4).copied().unwrap_or(0);
    let is_large = |run: &Run| run.counts.passes > large;
    let mut order =
        Vec::from_iter(pool.into_iter().map(|run| (run, false)).chain(fresh.into_iter().map(|run| (run, true))));
    let mut by_size = Vec::from_iter(0..order.len());
    by_size.sort_by_key(|&at| (order[at].1, is_large(&order[at].0), order[at].0.counts.passes));
    let mut space = RowSpace::default();
    let needed = HashSet::<usize>::from_iter(
        by_size.into_iter().filter(|&at| space.add(&counters.per_edge(&order[at].0.counts))),
    );
    let (mut fitted, mut spare, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for (at, (run, is_fresh)) in order.drain(..).enumerate() {
        match () {
            _ if needed.contains(&at) => fitted.push(run),
            _ if is_fresh => others.push(run),
            _ if !is_large(&run) => spare.push(run),
            _ => others.extend(run.case.is_lawful.then_some(run)),
        }
    }
    search.generator.random.shuffle(&mut spare);
    // Where the annotation allows few inputs, some of those that the fit can do without are left to judge it.
    while others.len() < spare.iter().filter(|run| run.case.is_lawful).count() / 2 {
        others.extend(spare.iter().rposition(|run| run.case.is_lawful).map(|at| spare.remove(at)));
    }
    let needed = fitted.len();
    fitted.extend(allowance.take(spare, allowance.runs.max(2 * needed)));
    let count = fitted.len();
    fitted.extend(allowance.take(others, allowance.runs));
    Ok(Selection { runs: fitted, fitted: count })
}

impl Allowance {
    /// The first few, however large, and then those that there is room for.
    fn take(&self, mut runs: Vec<Run>, most: usize) -> Vec<Run> {
        let (mut count, mut passes, mut cells) = (0, 0, 0);
        runs.retain(|run| {
            let after = (count + 1, passes + run.counts.passes, cells + run.case.cells.len());
            let is_affordable = count < 8 && after.1 <= 4 * self.passes || count < 3;
            let fits = is_affordable || (after.0 <= most && after.1 <= self.passes && after.2 <= self.cells);
            if fits {
                (count, passes, cells) = after;
            }
            fits
        });
        runs
    }
}

impl Selection {
    fn retain(&mut self, is_kept: &[bool]) {
        self.fitted = is_kept[..self.fitted].iter().filter(|it| **it).count();
        let mut is_kept = is_kept.iter();
        self.runs.retain(|_| is_kept.next() == Some(&true));
    }
}

/// A call may leave state behind, so both programs must get through the very same tape. Runs that fail are dropped.
fn measure(selection: &mut Selection, search: &Search, toolchain: &Toolchain) -> Fallible<(Vec<f64>, Readings)> {
    let (recipe, mut ending) = (&search.generator.layout.specimen.recipe, None);
    for _ in 0..6 {
        let cases = Vec::from_iter(selection.runs.iter().map(|run| &run.case));
        let outcomes = search.counter.count(&cases, 2 * search.limit)?;
        let mut is_kept = Vec::from_iter(outcomes.iter().map(Result::is_ok));
        if !is_kept.contains(&false) && selection.fitted > 0 {
            let bytes = outcomes.iter().flatten().map(|counts| counts.bytes).max().unwrap_or(0);
            let readings = meter::measure(recipe, toolchain, &cases, bytes)?;
            if let Some(costs) = readings.costs.iter().copied().collect() {
                selection.runs.iter_mut().zip(outcomes.into_iter().flatten()).for_each(|(run, it)| run.counts = it);
                return Ok((costs, readings));
            }
            (is_kept, ending) = (readings.costs.iter().map(Option::is_some).collect(), readings.crash);
        }
        selection.retain(&is_kept);
    }
    let ending = ending.map_or(String::new(), |ending| format!(" ({ending})"));
    Err(Failure::new(format!(
        "the driver crashes{ending} on inputs that it ran before; the call may read memory that nothing sets"
    )))
}

/// The first `fitted` samples are fitted. If larger runs turn out to cost by other rules, as in a library that changes
/// its method, some of them join those, and the largest third is still left to judge. Gives how many were fitted.
fn fit_for_large<'a>(features: &'a [Feature], samples: &mut Vec<Sample>, fitted: usize) -> (Model<'a>, usize) {
    let model = fit(features, &samples[..fitted]);
    let mut others = samples.split_off(fitted);
    if worst_error(&model, &others) <= 1.5 * worst_error(&model, samples) + 0.002 {
        samples.append(&mut others);
        return (model, fitted);
    }
    others.sort_by_key(|sample| sample.counts.passes);
    let (joining, judging): (Vec<_>, Vec<_>) =
        (0..others.len()).partition(|at| at % 3 != 0 && 3 * at < 2 * others.len());
    samples.extend(joining.iter().chain(&judging).map(|&at| others[at]));
    (fit(features, &samples[..fitted + joining.len()]), fitted + joining.len())
}

/// Over the runs that the annotation allows.
fn worst_error(model: &Model, samples: &[Sample]) -> f64 {
    rounded_up(samples.iter().filter(|it| it.importance == 1.0).map(|it| model.error(it)).fold(0.0, f64::max))
}

/// To two digits.
fn rounded_up(share: f64) -> f64 {
    let scale = 10f64.powi(1 - share.max(1e-9).log10().floor() as i32);
    (share * scale).ceil() / scale
}

fn notes(specimen: &Specimen, entry: &Entry, search: &Search, readings: &Readings) -> Vec<String> {
    let is_own = |name: &&String| {
        let stem = name.split(['.', '\'']).next().unwrap_or_default();
        stem.starts_with("costdist_") || specimen.routines.iter().any(|it| it.name.split(' ').next() == Some(stem))
    };
    let helpers = Vec::from_iter(
        readings.functions.iter().filter(|name| !is_own(name) && !name.starts_with("0x") && !name.is_empty()),
    );
    let list = |names: &[&String]| Vec::from_iter(names.iter().take(4).map(|name| format!("`{name}`"))).join(", ");
    let is_soft_float = |name: &&String| {
        ["__aeabi_f", "__aeabi_d"].iter().any(|it| name.starts_with(it))
            || (name.starts_with("__") && ["sf", "df", "tf"].iter().any(|it| name.contains(it)) && specimen.uses_floats)
    };
    let soft_float = Vec::from_iter(helpers.iter().copied().filter(is_soft_float));
    let divides = |name: &&String| name.starts_with("__") && (name.contains("div") || name.contains("mod"));
    let dividing = Vec::from_iter(helpers.iter().copied().filter(divides));
    let (error, mut notes) = (entry.worst_error.max(entry.fitted_error), Vec::new());
    if !soft_float.is_empty() && error > 0.0 {
        notes.push(format!(
            "the edges do not explain this cost: floating point is done in software ({}), at a cost that depends on the data",
            list(&soft_float)
        ));
    } else if error > UNEXPLAINED + 2.0 * entry.spread {
        let cause = match helpers.is_empty() {
            false => format!("it includes {}, whose cost may depend on the data", list(&helpers)),
            true if specimen.uses_floats => "floating point may be done in software".into(),
            true => "the compiler has reshaped the loops, or the cost depends on data that no test looks at".into(),
        };
        notes.push(format!("the edges do not explain this cost: {cause}"));
    } else if !dividing.is_empty() {
        notes.push(format!(
            "division is done in software ({}), and may cost more or less on other data",
            list(&dividing)
        ));
    }
    let plain =
        Vec::from_iter(helpers.iter().copied().filter(|name| readings.has_plain_library && !name.starts_with('_')));
    if !plain.is_empty() {
        notes.push(format!("the compiler has no C library, so plain loops were measured for {}", list(&plain)));
    }
    let share = |is_meant: &dyn Fn(&Mishap) -> bool, what: &str| {
        let count = search.mishaps.iter().filter(|mishap| is_meant(mishap)).count();
        (count > 0).then(|| format!("{count} of {} drawn inputs {what}, and were not measured", search.drawn))
    };
    notes.extend(share(
        &|it| matches!(it, Mishap::Crash(_) | Mishap::Overrun),
        "crashed on data that the driver made up",
    ));
    notes.extend(share(&|it| matches!(it, Mishap::TooLong | Mishap::TooLarge), "ran too long"));
    notes.extend(share(&|it| matches!(it, Mishap::Missing(_)), "called a function that no library defines"));
    if !specimen.parameters.is_empty() {
        notes.push(format!("it was measured with parameters of up to about {}", 4 * search.generator.size));
    }
    notes
}
