//! Random C functions that count their own steps under gcc, against every claim that costdist makes of them.
//! docs/testing.md describes the environment variables.

mod floors;
mod judge;
mod measure;

use super::generator::{Case, Kind, generate};
use floors::{DEFAULT_SEEDS, shortfalls};
use judge::{Finding, judge};
use measure::measure;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many cases one run of gcc compiles.
const BATCH: usize = 50;
/// How many faults of one kind are shrunk and shown.
const SHOWN: usize = 3;

#[test]
fn answers_agree_with_gcc() {
    let wanted = std::env::var("COSTDIST_KIND").ok();
    let kinds = Vec::from_iter(Kind::ALL.into_iter().filter(|kind| wanted.as_ref().is_none_or(|it| it == kind.name())));
    assert!(!kinds.is_empty(), "COSTDIST_KIND must be one of {:?}", Kind::ALL.map(Kind::name));
    let first = setting("COSTDIST_SEED", DEFAULT_SEEDS.start);
    let seeds = first..first + setting("COSTDIST_FUNCTIONS", DEFAULT_SEEDS.end - DEFAULT_SEEDS.start);
    let feature = std::env::var("COSTDIST_FEATURE").ok();
    let (mut faults, mut log) = (Vec::new(), String::new());
    for kind in kinds {
        let is_wanted = |seed: &u64| feature.as_deref().is_none_or(|it| generate(kind, *seed).features.contains(it));
        let findings = examine_all(kind, &Vec::from_iter(seeds.clone().filter(is_wanted)));
        if findings.is_empty() {
            continue;
        }
        log.extend(findings.iter().map(|(case, finding)| log_line(kind, case, finding)));
        if let Ok(path) = std::env::var("COSTDIST_LOG") {
            std::fs::write(&path, &log).unwrap_or_else(|error| panic!("cannot write {path}: {error}"));
        }
        println!("\n=== {}", kind.name());
        if let [(case, _)] = &findings[..] {
            println!("{}", case.source());
        }
        summarise(&findings);
        faults.extend(show_faults(&findings).then(|| format!("{}: some answers are wrong", kind.name())));
        // The functions with one feature are no fair sample.
        faults.extend(shortfalls(kind, &seeds, &findings).into_iter().filter(|_| feature.is_none()));
    }
    assert!(!log.is_empty(), "no function has that feature");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn log_line(kind: Kind, case: &Case, finding: &Finding) -> String {
    let class = if finding.fault.is_some() { "wrong" } else { finding.class };
    let features = Vec::from_iter(case.features.iter().copied()).join(", ");
    format!("{}\t{}\t{class}\t{}\t{features}\n", kind.name(), case.seed, if finding.has_worst { "finite" } else { "-" })
}

fn examine_all(kind: Kind, seeds: &[u64]) -> Vec<(Case, Finding)> {
    let done = AtomicUsize::new(0);
    let examine = |seeds: &[u64]| {
        let cases: Vec<Case> = seeds.iter().map(|&seed| generate(kind, seed)).collect();
        let measured =
            measure(&cases).unwrap_or_else(|error| panic!("gcc refuses a case from seed {}: {error}", seeds[0]));
        let judged = |(case, measured): (Case, Vec<_>)| {
            let finding = judge(&case, &measured);
            finding.fault.iter().for_each(|fault| println!("seed {}: {fault:.200}", case.seed));
            (case, finding)
        };
        let findings: Vec<(Case, Finding)> = cases.into_par_iter().zip(measured).map(judged).collect();
        let done = done.fetch_add(seeds.len(), Ordering::Relaxed) + seeds.len();
        if done.is_multiple_of(10 * BATCH) {
            println!("{done} functions done");
        }
        findings
    };
    seeds.par_chunks(BATCH).flat_map_iter(examine).collect()
}

/// Whether there are any.
fn show_faults(findings: &[(Case, Finding)]) -> bool {
    let mut kinds: BTreeMap<String, Vec<&Case>> = BTreeMap::new();
    for (case, fault) in findings.iter().filter_map(|(case, finding)| Some((case, finding.fault.as_ref()?))) {
        kinds.entry(kind_of(fault)).or_default().push(case);
    }
    for (kind, cases) in &mut kinds {
        cases.sort_by_key(|case| case.excerpt().len());
        println!(
            "\n== {} wrong: {kind}; seeds {:?}",
            cases.len(),
            Vec::from_iter(cases.iter().take(12).map(|case| case.seed))
        );
        cases.iter().take(SHOWN).for_each(|case| show_shrunk(case, kind));
    }
    !kinds.is_empty()
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// A fault's text up to its first particular.
fn kind_of(fault: &str) -> String {
    fault.split(|c: char| c.is_ascii_digit() || "([`".contains(c)).next().unwrap().trim_end_matches([' ', '-']).into()
}

fn show_shrunk(case: &Case, kind: &str) {
    let fault_of = |case: &Case| {
        judge(case, &measure(std::slice::from_ref(case)).ok()?[0]).fault.filter(|fault| kind_of(fault) == kind)
    };
    let (mut case, mut fault) = (case.clone(), fault_of(case).unwrap_or_default());
    // Going on from the same place, not from the start, keeps the number of gcc runs linear.
    let mut place = 0;
    while let Some(smaller) = case.smaller().into_iter().nth(place) {
        match fault_of(&smaller) {
            Some(found) => (case, fault) = (smaller, found),
            None => place += 1,
        }
    }
    println!("-- seed {}: {fault}\n{}", case.seed, case.excerpt().replace(" /*.*/", ""));
}

fn summarise(findings: &[(Case, Finding)]) {
    let share = |count: usize| format!("{count:6} {:5.1}%", 100.0 * count as f64 / findings.len() as f64);
    let count = |test: &dyn Fn(&Finding) -> bool| share(findings.iter().filter(|(_, finding)| test(finding)).count());
    let comparisons: usize = findings.iter().map(|(_, finding)| finding.comparisons).sum();
    println!("{} functions, {comparisons} comparisons of an answer with a measured distribution", findings.len());
    for class in judge::CLASSES {
        println!("{} {class}", count(&|finding| finding.class == class));
    }
    println!("{} have a formula for the worst case", count(&|finding| finding.has_worst));
    println!("{} were cut short by the time limit", count(&|finding| finding.cut_short));
    println!("{} had no answer to compare", count(&|finding| finding.comparisons == 0));
    println!("{} may end after gcc's run was out of fuel", count(&|finding| finding.outran_fuel));
    println!("{} wrong", count(&|finding| finding.fault.is_some()));

    let mut reasons: BTreeMap<(&str, &str), Vec<&Case>> = BTreeMap::new();
    for (case, finding) in findings {
        let outran = finding.outran_fuel.then_some(("out of fuel", "may end later"));
        for key in finding.reason.as_deref().map(|reason| (finding.class, reason)).into_iter().chain(outran) {
            reasons.entry(key).or_default().push(case);
        }
    }
    let mut reasons: Vec<_> = reasons.into_iter().collect();
    reasons.sort_by_key(|(_, cases)| std::cmp::Reverse(cases.len()));
    println!("the commonest reasons for having no formula:");
    for ((class, reason), mut cases) in reasons.into_iter().take(20) {
        println!("{} {class}: {reason}", share(cases.len()));
        cases.sort_by_key(|case| case.excerpt().len());
        for case in cases.iter().take(setting("COSTDIST_EXAMPLES", 0) as usize) {
            println!("-- seed {}\n{}", case.seed, case.excerpt().replace(" /*.*/", ""));
        }
    }
}
