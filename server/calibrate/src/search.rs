//! Looks for inputs until their runs span the edges, as a fuzzer looks for coverage.

use crate::counter::{Counter, Counters, Counts, Mishap, Outcome};
use crate::fit::RowSpace;
use crate::inputs::{Case, Generator, Room, Scale, mutated, probed};
use crate::{Failure, Fallible};
use std::collections::HashSet;

const PROBES: usize = 16;
const BATCH: usize = 96;
const MAX_BATCHES: usize = 120;

/// The search ends after so many batches that find nothing: the first if every edge was taken, else the second.
const PATIENCE: [usize; 2] = [2, 24];

/// Each failed run starts the program again.
const MAX_FAILURES: usize = 250;

/// In edges: what one run may take, what a large one should, and what the whole search may, counting its data too.
const MAX_PASSES: u64 = 5_000_000;
const LARGE_RUN: u64 = 20_000;
const MAX_WORK: u64 = 30_000_000;

pub struct Run {
    pub case: Case,
    pub counts: Counts,
}

pub struct Search<'a> {
    pub generator: Generator<'a>,
    pub counter: Counter<'a>,
    counters: &'a Counters<'a>,
    /// The edges after which a run is stopped.
    pub limit: u64,
    /// Those that showed something new, the latest last.
    pub corpus: Vec<Run>,
    /// Of the cases that were drawn as the annotation says: how many were tried, and why some failed.
    pub drawn: usize,
    pub mishaps: Vec<Mishap>,
    space: RowSpace,
    seen: HashSet<(usize, u32)>,
    /// The last run in the corpus to take an edge that no other had.
    frontier: usize,
    failures: usize,
    work: u64,
}

impl<'a> Search<'a> {
    /// Finds sizes at which the call runs, and ends soon enough.
    pub fn new(generator: Generator<'a>, counter: Counter<'a>, counters: &'a Counters) -> Fallible<Search<'a>> {
        let (corpus, drawn, mishaps, space, seen, frontier, failures, work) = Default::default();
        let mut search = Search {
            generator,
            counter,
            counters,
            limit: 0,
            corpus,
            drawn,
            mishaps,
            space,
            seen,
            frontier,
            failures,
            work,
        };
        let specimen = search.generator.layout.specimen;
        let is_free = specimen.recipe.size.is_none() && !specimen.parameters.is_empty();
        let mut probes = loop {
            let may_shrink = is_free && search.generator.size > 1;
            let probes = search.probe(if may_shrink { LARGE_RUN } else { MAX_PASSES })?;
            let is_large = |it: &&(Case, Outcome)| matches!(it.1, Err(Mishap::TooLong | Mishap::TooLarge));
            if !may_shrink || 2 * probes.iter().filter(is_large).count() <= probes.len() {
                break probes;
            }
            search.generator.size /= 2;
        };
        let misfits = |probes: &[(Case, Outcome)]| {
            probes.iter().filter(|it| !it.0.is_bold && matches!(it.1, Err(Mishap::Overrun | Mishap::Crash(_)))).count()
        };
        for room in [Room::Ample, Room::Square] {
            if 8 * misfits(&probes) > probes.len() && probes.iter().any(|it| it.0.has_unknowns) {
                let before = std::mem::replace(&mut search.generator.room, room);
                match search.probe(MAX_PASSES / 10) {
                    Ok(roomier) if 2 * misfits(&roomier) <= misfits(&probes) => probes = roomier,
                    _ => search.generator.room = before,
                }
            }
        }
        let mut passes = Vec::from_iter(probes.iter().flat_map(|it| &it.1).map(|counts| counts.passes));
        passes.sort_unstable();
        search.limit = passes.get(passes.len() * 3 / 4).map_or(LARGE_RUN, |it| 16 * it).clamp(LARGE_RUN, MAX_PASSES);
        if passes.is_empty()
            && probes.iter().all(|it| !it.0.has_unknowns || it.1.as_ref().err() == Some(&Mishap::TooLong))
        {
            let small = search.generator.case(Scale::Small)?;
            if let Some(Err(mishap)) = search.counter.count(&[&small], MAX_PASSES)?.first() {
                return Err(explain(&small, mishap));
            }
        }
        Ok(search)
    }

    fn probe(&mut self, limit: u64) -> Fallible<Vec<(Case, Outcome)>> {
        let cases = (0..PROBES).map(|_| self.generator.case(Scale::Large)).collect::<Fallible<Vec<_>>>()?;
        let outcomes = self.counter.count(&Vec::from_iter(&cases), limit)?;
        Ok(cases.into_iter().zip(outcomes).collect())
    }

    /// How many runs are worth making at once.
    fn batch(&self) -> usize {
        ((MAX_WORK / 2 / self.limit) as usize).clamp(8, BATCH)
    }

    pub fn explore(&mut self) -> Fallible<()> {
        let (mut idle, mut first_mishap) = (0, None);
        for round in 0..MAX_BATCHES {
            let mut cases = Vec::new();
            for at in 0..self.batch() {
                let scale =
                    [Scale::Small, Scale::Shrunk, Scale::Small, Scale::Small, Scale::Large, Scale::Small][at % 6];
                let varied = if round > 0 && at % 24 >= 6 { self.variation(false) } else { None };
                cases.push(
                    varied.map_or_else(|| self.generator.case(scale).map(|case| (case, true)), |it| Ok((it, false)))?,
                );
            }
            idle += 1;
            for (case, outcome) in self.run(cases)? {
                match outcome {
                    Ok(counts) => idle *= usize::from(!self.keep(Run { case, counts })),
                    Err(mishap) => drop(first_mishap.get_or_insert((case, mishap))),
                }
            }
            let is_covered = self.never_run(self.corpus.iter().map(|run| &run.counts)).is_empty();
            if idle > PATIENCE[usize::from(!is_covered)] || self.failures > MAX_FAILURES || self.work > MAX_WORK {
                break;
            }
        }
        match first_mishap.filter(|_| !self.corpus.iter().any(|run| run.case.is_lawful)) {
            Some((case, mishap)) => Err(explain(&case, &mishap)),
            None => Ok(()),
        }
    }

    /// New runs that the annotation allows: drawn at this scale, or else varied from the corpus.
    pub fn sample(&mut self, scale: Option<Scale>, count: usize) -> Fallible<Vec<Run>> {
        let mut cases = Vec::new();
        for _ in 0..count * self.batch() / BATCH {
            cases.extend(match scale {
                Some(scale) => Some((self.generator.case(scale)?, true)),
                None => self.variation(true).map(|case| (case, false)),
            });
        }
        Ok(self
            .run(cases)?
            .into_iter()
            .filter_map(|(case, outcome)| Some(Run { case, counts: outcome.ok()? }))
            .collect())
    }

    /// The edges that none of these runs took.
    pub fn never_run<'c>(&self, runs: impl Iterator<Item = &'c Counts>) -> Vec<usize> {
        let mut edges = Vec::from_iter(
            (0..self.counters.edges.len()).filter(|&it| self.counters.edges[it].1.role.is_control_flow()),
        );
        for taken in runs.map(|counts| self.counters.per_edge(counts)) {
            edges.retain(|&edge| taken[edge] == 0);
        }
        edges
    }

    fn variation(&mut self, is_lawful: bool) -> Option<Case> {
        if !is_lawful && self.generator.random.u8(..3) == 0 {
            return probed(&self.corpus.get(self.frontier)?.case, &mut self.generator);
        }
        // The latest have come furthest.
        let reach =
            if !is_lawful && self.generator.random.bool() { self.corpus.len().min(6) } else { self.corpus.len() };
        let parent = &self.generator.random.choice(&self.corpus[self.corpus.len() - reach..])?.case;
        mutated(parent, &mut self.generator).filter(|case| case.is_lawful || !is_lawful)
    }

    /// Each case comes with whether it was drawn, and not varied.
    fn run(&mut self, cases: Vec<(Case, bool)>) -> Fallible<Vec<(Case, Outcome)>> {
        let outcomes = self.counter.count(&Vec::from_iter(cases.iter().map(|it| &it.0)), self.limit)?;
        for ((case, is_drawn), outcome) in cases.iter().zip(&outcomes) {
            self.work += 2 * case.cells.len() as u64;
            let is_ordinary = *is_drawn && case.is_lawful && !case.is_bold;
            self.drawn += usize::from(is_ordinary);
            match outcome {
                Ok(counts) => self.work += counts.passes,
                // The annotation says all about this run, so the fault is not in data that was made up.
                Err(mishap @ (Mishap::Crash(_) | Mishap::Overrun)) if case.is_lawful && !case.has_unknowns => {
                    return Err(explain(case, mishap));
                }
                Err(mishap) => {
                    self.failures += 1;
                    self.work += if *mishap == Mishap::TooLong { self.limit } else { 0 };
                    self.mishaps.extend(is_ordinary.then(|| mishap.clone()));
                }
            }
        }
        Ok(cases.into_iter().map(|it| it.0).zip(outcomes).collect())
    }

    /// Whether the run lies outside the span of the others. It is also kept if a count is of a new magnitude.
    fn keep(&mut self, run: Run) -> bool {
        let (per_edge, is_lawful) = (self.counters.per_edge(&run.counts), run.case.is_lawful);
        let is_independent = self.space.add(&per_edge);
        if is_independent && self.never_run(self.corpus.iter().map(|it| &it.counts)).iter().any(|&it| per_edge[it] > 0)
        {
            self.frontier = self.corpus.len();
        }
        let taken = run.counts.counters.iter().enumerate().filter(|(_, count)| **count > 0);
        let mark = |(counter, count): (usize, &u64)| (counter, count.ilog2().min(3) + 4 * u32::from(is_lawful));
        let news = taken.map(mark).filter(|mark| self.seen.insert(*mark)).count();
        if is_independent || news > 0 {
            self.corpus.push(run);
        }
        is_independent
    }
}

fn explain(case: &Case, mishap: &Mishap) -> Failure {
    let place = if case.values.is_empty() { String::new() } else { format!(" at {}", case.values) };
    let remedy = match case.has_unknowns {
        true => "; describe the data that it needs, with `with:`, arrays, strings or lists",
        false => "",
    };
    Failure::new(match mishap {
        Mishap::Crash(ending) if ending.contains("SIGILL") || ending.contains("SIGTRAP") => format!(
            "the driver crashed{place} ({ending}): an index is out of bounds, or an instruction needs the real processor{remedy}"
        ),
        Mishap::Crash(ending) => format!("the driver crashed{place} ({ending}){remedy}"),
        Mishap::Overrun => format!("the call wrote past the end of an input{place}{remedy}"),
        Mishap::TooLong => format!("the driver hangs{place}: the call did not end within {MAX_PASSES} edges{remedy}"),
        Mishap::TooLarge => format!("the call needs more memory than the driver has{place}; give smaller sizes"),
        Mishap::Halt(name) => format!("no run returned: the call ends in `{name}`{place}{remedy}"),
        Mishap::Missing(name) => {
            format!("the call needs `{name}`, which the compiler's libraries lack; install its C library")
        }
    })
}
