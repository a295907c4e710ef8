//! Runs the program that counts edges, and reads what it reports.

use crate::inputs::{Case, tape};
use crate::toolchain::{Program, Purpose, Toolchain};
use crate::{Failure, Fallible};
use costdist_frontend::calibration::{Edge, Role, Specimen};

/// The edges of all the functions, in the order of their counters.
pub struct Counters<'a> {
    /// Each with its function and its first counter.
    pub edges: Vec<(&'a str, &'a Edge, usize)>,
    pub total: usize,
}

pub struct Counter<'a> {
    pub toolchain: &'a Toolchain<'a>,
    program: Program,
    total: usize,
}

#[derive(Clone, Debug)]
pub struct Counts {
    pub counters: Vec<u64>,
    /// Roughly the edges taken, which is what a meter's time grows with.
    pub passes: u64,
    /// The memory that the inputs took.
    pub bytes: u64,
}

/// Why a run has no counts.
#[derive(Clone, Debug, PartialEq)]
pub enum Mishap {
    /// With the signal.
    Crash(String),
    /// It wrote past the end of an object.
    Overrun,
    TooLong,
    TooLarge,
    /// It called this function, which never returns.
    Halt(String),
    /// It called this function, which no library defines.
    Missing(String),
}

pub type Outcome = Result<Counts, Mishap>;

impl<'a> Counters<'a> {
    pub fn of(specimen: &'a Specimen) -> Counters<'a> {
        let mut counters = Counters { edges: Vec::new(), total: 0 };
        for (function, edge) in specimen.routines.iter().flat_map(|it| it.edges.iter().map(|edge| (&*it.name, edge))) {
            counters.edges.push((function, edge, counters.total));
            counters.total += edge.role.counters();
        }
        counters
    }

    /// How often the run took each edge, or how many bytes a call was given.
    pub fn per_edge(&self, counts: &Counts) -> Vec<u64> {
        let sum = |role: Role, first: usize| match role {
            Role::Bytes => counts.counters[first + role.counters() - 1],
            _ => counts.counters[first..first + role.counters()].iter().sum(),
        };
        self.edges.iter().map(|(_, edge, first)| sum(edge.role, *first)).collect()
    }
}

impl<'a> Counter<'a> {
    pub fn build(toolchain: &'a Toolchain, total: usize, checks_bounds: bool) -> Fallible<Counter<'a>> {
        let program = toolchain.build(Purpose::Counting { counters: total, checks_bounds }, !toolchain.is_native())?;
        Ok(Counter { toolchain, program, total })
    }

    /// A run is stopped after `limit` edges. The program is started again after each that fails.
    pub fn count(&self, cases: &[&Case], limit: u64) -> Fallible<Vec<Outcome>> {
        let mut outcomes = Vec::new();
        while outcomes.len() < cases.len() {
            let finished = self.toolchain.run(&self.program, &tape(&cases[outcomes.len()..], limit))?;
            let (known, reports) = (outcomes.len(), finished.stdout.lines().filter_map(|line| line.strip_prefix('@')));
            outcomes.extend(reports.filter_map(|report| self.read(report)).take(cases.len() - known));
            let has_said_why = outcomes.len() > known && outcomes.last().is_some_and(Result::is_err);
            if outcomes.len() < cases.len() && !has_said_why {
                if finished.stderr.contains("rror") && finished.status.code().is_some() {
                    return Err(Failure::new("the driver cannot be run").with_output(&finished.stderr));
                }
                outcomes.push(Err(Mishap::Crash(finished.ending())));
            }
        }
        Ok(outcomes)
    }

    fn read(&self, report: &str) -> Option<Outcome> {
        let (status, rest) = report.split_once(' ').unwrap_or((report, ""));
        Some(Err(match status {
            "ok" => {
                let numbers: Vec<u64> =
                    rest.split(' ').map(|it| u64::from_str_radix(it, 16).ok()).collect::<Option<_>>()?;
                let ([passes, bytes], pairs) = numbers.split_first_chunk()?;
                let mut counters = vec![0; self.total];
                for pair in pairs.chunks_exact(2) {
                    *counters.get_mut(pair[0] as usize)? = pair[1];
                }
                return Some(Ok(Counts { counters, passes: *passes, bytes: *bytes }));
            }
            "overrun" => Mishap::Overrun,
            "long" => Mishap::TooLong,
            "memory" => Mishap::TooLarge,
            "halt" => Mishap::Halt(rest.into()),
            "missing" => Mishap::Missing(rest.into()),
            _ => return None,
        }))
    }
}
