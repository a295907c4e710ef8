//! Random edits of random functions. Each returns how often its loops went round, which gcc then tells for every input.

use super::edited;
use crate::command::Project;
use costdist_analysis::Values;
use costdist_analysis::lang::parse_expression;
use costdist_analysis::run::holds;
use std::collections::BTreeMap;
use std::process::Command;

const FUNCTIONS: usize = 60;
const SIDE: usize = 12;
/// Each fills `data` in another way.
const FILLS: usize = 4;

fn statement(random: &mut fastrand::Rng) -> String {
    let mut size = || ["n", "m", "n + 3", "2 * n", "m + 1", "n / 2", "7", "n - m", "9 - n"][random.usize(..9)];
    let (a, b) = (size(), size());
    match random.usize(..9) {
        0..3 => format!("for (int i = 0; i < {a}; i++) c++;"),
        3 => format!("for (int i = {a}; i > 0; i -= 2) c++;"),
        4 => format!("for (int i = 0; i < {a}; i++) {{ c++; for (int j = 0; j < i; j++) c++; }}"),
        5 => format!("if ({a} > {b}) for (int i = 0; i < 4; i++) c++;"),
        6 => format!("for (int i = {a}; i > 1; i /= 2) c++;"),
        7 => format!("for (int i = 0; i < {a}; i++) {{ c++; if (data[i]) break; }}"),
        _ => format!("for (int i = 0; i < {a} && i < {b}; i++) c++;"),
    }
}

/// For each function, the costs at each `n`, `m` and fill.
fn costs(source: &str) -> Vec<Vec<i64>> {
    let call = |index| {
        format!(
            "for (int k = 0; k < {SIDE} * {SIDE} * {FILLS}; k++) {{\n\
            for (int i = 0; i < 64; i++) data[i] = k % {FILLS} && i >= (k % {FILLS} - 1) * 2;\n\
            printf(\"%d \", f{index}(k / {FILLS} / {SIDE}, k / {FILLS} % {SIDE})); }} puts(\"\");\n"
        )
    };
    let main =
        format!("#include <stdio.h>\n{source}int main(void) {{\n{}}}\n", String::from_iter((0..FUNCTIONS).map(call)));
    let project = Project::new(&[("main.c", &main)]);
    assert!(Command::new("gcc").current_dir(project.path()).args(["main.c", "-o", "main"]).status().unwrap().success());
    let output = String::from_utf8(Command::new(project.path().join("main")).output().unwrap().stdout).unwrap();
    output.lines().map(|line| line.split_whitespace().map(|cost| cost.parse().unwrap()).collect()).collect()
}

#[test]
fn every_verdict_is_true() {
    let (mut random, mut sources) = (fastrand::Rng::with_seed(16), [0, 1].map(|_| String::from("int data[64];\n")));
    for index in 0..FUNCTIONS {
        let old = Vec::from_iter((0..random.usize(1..3)).map(|_| statement(&mut random)));
        let mut new = old.clone();
        match random.usize(..6) {
            0 => new.reverse(),
            1 => new.push(statement(&mut random)),
            2 => drop(new.pop()),
            _ => new[0] = statement(&mut random),
        }
        let inputs = format!("N ~ uniform(0, {0})\n//   where: 0 <= M <= {0}", SIDE - 1);
        for (source, body) in sources.iter_mut().zip([old, new]) {
            *source += &format!("// Toanalyze: f{index}(N, M)\n//   {inputs}\n//   cost: iterations\n");
            *source += &format!("int f{index}(int n, int m) {{ int c = 0; {} return c; }}\n", body.join(" "));
        }
    }
    let report = edited(&sources[0], &sources[1]).run("diff HEAD --format json --fail-above 20%").json();
    let ([old, new], mut counts) = (sources.each_ref().map(|source| costs(source)), BTreeMap::new());
    for index in 0..FUNCTIONS {
        let entry = report["changes"].as_array().unwrap().iter().find(|it| it["function"] == format!("f{index}"));
        let change = entry.map_or("same", |it| it["change"].as_str().unwrap());
        *counts.entry(change).or_insert(0) += 1;
        let gaps = Vec::from_iter(old[index].iter().zip(&new[index]).map(|(old, new)| new - old));
        let truth = match (gaps.iter().any(|gap| *gap > 0), gaps.iter().any(|gap| *gap < 0)) {
            (true, true) => "mixed",
            (true, false) => "dearer",
            (false, true) => "cheaper",
            (false, false) => "same",
        };
        assert!(change == truth || change == "unknown", "f{index} is {truth}: {entry:#?}");
        let Some(entry) = entry else { continue };
        let is_exact = entry["before"]["status"] == "exact" && entry["after"]["status"] == "exact";
        let condition = entry["dearer_when"].as_str().map(|text| parse_expression(text).unwrap());
        for (place, gap) in gaps.iter().enumerate() {
            let (n, m) = (place / FILLS / SIDE, place / FILLS % SIDE);
            let values = Values::from([("N".into(), n.into()), ("M".into(), m.into())]);
            let is_claimed = condition.as_ref().is_some_and(|it| holds(it, &values).unwrap());
            assert!(if is_exact { is_claimed == (*gap > 0) } else { !is_claimed || *gap > 0 }, "{n}, {m}: {entry:#}");
        }
        let rises = |m: usize| {
            let over_n = |costs: &[i64]| Vec::from_iter((0..SIDE).map(|n| costs[(n * SIDE + m) * FILLS]));
            let figures = |costs: Vec<i64>| [costs.iter().sum::<i64>(), costs.into_iter().max().unwrap()];
            figures(over_n(&old[index]))
                .into_iter()
                .zip(figures(over_n(&new[index])))
                .any(|(old, new)| 5 * new > 6 * old)
        };
        assert!(!is_exact || entry["fails"] == (0..SIDE).any(rises), "{entry:#}");
    }
    assert!(["dearer", "cheaper", "mixed", "same"].iter().all(|change| counts[change] >= 5), "{counts:?}");
    assert!(counts.get("unknown").is_none_or(|count| *count <= FUNCTIONS / 4), "{counts:?}");
}
