//! Holds the JSON report of each C file in testdata/ to the distributions that were measured by running it.
//!
//! NAME.json says what the answer must at least be (`require`), and has a run for each set of parameter
//! values, with several distributions where the cost depends on data. `tail` is the mass left unmeasured.

use crate::command::{repository, run};
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_analysis::Values;
use costdist_analysis::lang::parse_formula;
use costdist_analysis::run::evaluate_formula;
use rayon::prelude::*;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

type Distribution = BTreeMap<Rat, Rat>;

/// One set of parameter values, and what was measured there.
struct Measured {
    values: Values,
    distributions: Vec<Distribution>,
    tail: Rat,
}

#[test]
fn every_case_holds() {
    let entries = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries(repository().join("testdata")).filter(|path| path.is_dir()).flat_map(entries);
    let cases: Vec<PathBuf> = files.filter(|path| path.extension().is_some_and(|extension| extension == "c")).collect();
    assert!(!cases.is_empty());
    let failed: Vec<_> = cases.par_iter().filter(|case| std::panic::catch_unwind(|| check(case)).is_err()).collect();
    assert!(failed.is_empty(), "these do not hold: {failed:#?}");
}

fn check(source: &Path) {
    let expected: Value = serde_json::from_str(&fs::read_to_string(source.with_extension("json")).unwrap()).unwrap();
    let case = source.file_name().unwrap().to_str().unwrap();
    let require = expected["require"].as_str().unwrap();
    let general = analyze(source, &Values::new());
    if require == "error" {
        assert_eq!(general["results"][0]["status"], "error", "{case}");
        let is_expected = |found: &Value| {
            let mentions = found["message"].as_str().unwrap().contains(expected["mentions"].as_str().unwrap());
            mentions && found["severity"] == "error" && found["line"] == expected["line"]
        };
        return assert!(general["diagnostics"].as_array().unwrap().iter().any(is_expected), "{case}: {general:#}");
    }
    if require == "worst" {
        let runs = expected["runs"].as_array().unwrap();
        return runs.iter().for_each(|run| check_worst(&general["results"][0], run, case));
    }
    if require.starts_with("mean") {
        let runs = expected["runs"].as_array().unwrap();
        return runs.iter().for_each(|run| check_mean(source, &general["results"][0], run, require));
    }
    for measured in expected["runs"].as_array().unwrap().iter().map(Measured::read) {
        let result = &analyze(source, &measured.values)["results"][0];
        let case = &format!("{case} at {:?}", measured.values);
        assert!(
            is_strong_enough(result, require),
            "{case}: {} and {}, not {require}",
            result["status"],
            result["form"]
        );
        match result["status"].as_str().unwrap() {
            "exact" => measured.distributions.iter().for_each(|truth| measured.check_exact(result, truth, case)),
            "bounded" => measured.check_bounds(result, require == "bounded", case),
            _ => {}
        }
        if matches!(require, "closed" | "indexed") {
            let general = &general["results"][0];
            assert!(is_strong_enough(general, require), "{case}: {} with no values", general["form"]);
            let needs_mean = measured.always_ends(&measured.distributions[0]) && expected["mean_optional"] != true;
            assert!(!needs_mean || general["mean"].is_string(), "{case}: no formula for the mean");
            measured.check_formulas(general, &measured.distributions[0], case);
        }
    }
}

/// The general worst case must lie above the most that was measured, and within three times it.
fn check_worst(result: &Value, run: &Value, case: &str) {
    let values: Values =
        run["values"].as_object().unwrap().iter().map(|(name, it)| (name.as_str().into(), number(it))).collect();
    let at = |formula: &str| evaluate_formula(&parse_formula(formula).unwrap(), &values).unwrap();
    for assumption in result["assumptions"].as_array().unwrap() {
        assert_eq!(at(&format!("c({})", assumption.as_str().unwrap())), Rat::ONE, "{case}: {assumption}");
    }
    let formula = result["bounds"]["worst"].as_str().or(result["max"].as_str()).expect(case);
    let (worst, most) = (at(formula), Rat::from(run["most"].as_i64().unwrap()));
    assert!(most <= worst && worst <= most * Rat::from(3) + Rat::from(8), "{case}: {formula} is {worst} at {values:?}");
}

/// The mean must be exact at the values. `mean` asks for a formula too, and `mean bound` at least for a limit.
fn check_mean(source: &Path, general: &Value, run: &Value, require: &str) {
    let values: Values =
        run["values"].as_object().unwrap().iter().map(|(name, it)| (name.as_str().into(), number(it))).collect();
    let (truth, at) = (number(&run["mean"]), &analyze(source, &values)["results"][0]["at"]["mean"]);
    assert_eq!([number(&at["low"]), number(&at["high"])], [truth.clone(), truth.clone()], "{source:?}");
    let value = |formula: &Value| Some(evaluate_formula(&parse_formula(formula.as_str()?).unwrap(), &values).unwrap());
    match (value(&general["mean"]), value(&general["bounds"]["mean"]["high"])) {
        (Some(mean), _) => assert_eq!(mean, truth, "{source:?}"),
        (_, Some(limit)) if require == "mean bound" => assert!(truth <= limit && limit <= truth * Rat::from(3)),
        _ => assert_eq!(require, "mean at values", "{source:?}: no formula for the mean"),
    }
}

fn analyze(source: &Path, values: &Values) -> Value {
    let settings: Vec<String> = values.iter().map(|(name, value)| format!("--set={name}={value}")).collect();
    let mut arguments = vec!["analyze", source.to_str().unwrap(), "--format=json"];
    arguments.extend(settings.iter().map(String::as_str));
    run(&repository(), &arguments).json()
}

fn is_strong_enough(result: &Value, require: &str) -> bool {
    let ranks = ["closed", "indexed", "table", "bounded", "sound"];
    let reached = match result["status"].as_str().unwrap() {
        "exact" => result["form"].as_str().unwrap(),
        "unsupported" => "sound",
        other => other,
    };
    let rank = |name| ranks.iter().position(|rank| *rank == name);
    rank(reached).is_some_and(|reached| reached <= rank(require).unwrap())
}

impl Measured {
    fn read(run: &Value) -> Measured {
        let distribution = |rows: &Value| {
            rows.as_object().unwrap().iter().map(|(value, p)| (value.parse().unwrap(), number(p))).collect()
        };
        Measured {
            values: run["values"]
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, value)| (name.as_str().into(), number(value)))
                .collect(),
            distributions: run["distributions"].as_array().unwrap().iter().map(distribution).collect(),
            tail: run.get("tail").map_or(Rat::ZERO, number),
        }
    }

    fn always_ends(&self, truth: &Distribution) -> bool {
        moment(truth, 0) + &self.tail >= Rat::ONE
    }

    /// A moment that was measured without the tail is off by a little.
    fn moment_slack(&self) -> Rat {
        if self.tail.is_zero() { Rat::ZERO } else { ratio(1, 1_000_000) }
    }

    fn check_exact(&self, result: &Value, truth: &Distribution, case: &str) {
        let at = &result["at"];
        let (table, is_listed) = table(at);
        for value in table.keys().chain(truth.keys()).filter(|value| is_listed(value)) {
            near(&chance(&table, value), &chance(truth, value), &self.tail, case, &format!("P({value})"));
        }
        for end in ["low", "high"] {
            near(&number(&at["terminates"][end]), &moment(truth, 0), &self.tail, case, "terminates");
            if self.always_ends(truth) {
                near(&number(&at["mean"][end]), &moment(truth, 1), &self.moment_slack(), case, "the mean");
            }
        }
        if self.tail.is_zero() {
            for (share, found) in at["quantiles"].as_object().unwrap() {
                let (goal, mut below) = (moment(truth, 0) * ratio(share.parse::<i32>().unwrap(), 100), Rat::ZERO);
                let quantile = truth.iter().find_map(|(value, p)| {
                    below += p;
                    (below >= goal).then(|| value.to_string())
                });
                assert_eq!(found.as_str(), quantile.as_deref(), "{case}: quantile {share}");
            }
        }
        self.check_formulas(result, truth, case);
    }

    fn check_formulas(&self, result: &Value, truth: &Distribution, case: &str) {
        let evaluate = |field: &str, values: &Values| {
            let formula = parse_formula(result[field].as_str()?).unwrap();
            Some(evaluate_formula(&formula, values).unwrap_or_else(|fault| panic!("{case}: {field}: {fault}")))
        };
        if result["form"] == "closed" {
            for out in truth.keys().flat_map(|value| (-2..=2).map(move |step| value + Rat::from(step))) {
                let values = self.values.clone().into_iter().chain([("out".into(), out.clone())]).collect();
                near(
                    &evaluate("pmf", &values).unwrap(),
                    &chance(truth, &out),
                    &self.tail,
                    case,
                    &format!("pmf({out})"),
                );
            }
        }
        let mut statistics = Vec::new();
        if self.always_ends(truth) {
            statistics.extend([("mean", moment(truth, 1)), ("variance", moment(truth, 2) - moment(truth, 1).sqr())]);
        }
        if self.tail.is_zero() {
            statistics.extend(truth.keys().next().map(|least| ("min", least.clone())));
            statistics.extend(truth.keys().next_back().map(|most| ("max", most.clone())));
        }
        for (field, measured) in statistics {
            if let Some(found) = evaluate(field, &self.values) {
                near(&found, &measured, &self.moment_slack(), case, field);
            }
        }
    }

    fn check_bounds(&self, result: &Value, must_be_tight: bool, case: &str) {
        let at = &result["at"];
        let (table, is_listed) = table(at);
        assert!(table.values().all(|bound| *bound <= Rat::ONE), "{case}: a bound above 1");
        let ends =
            |interval: &Value| ["low", "high"].map(|end| interval[end].is_string().then(|| number(&interval[end])));
        let holds = |interval: &Value, value: &Rat| {
            let [low, high] = ends(interval);
            low.is_none_or(|low| low <= *value) && high.is_none_or(|high| *value <= high)
        };
        for truth in &self.distributions {
            for (value, p) in truth.iter().filter(|(value, _)| is_listed(value)) {
                assert!(*p <= chance(&table, value), "{case}: the bound on P({value}) is under {p}");
                assert!(holds(&at["range"], value), "{case}: the range leaves out {value}");
            }
            assert!(holds(&at["terminates"], &moment(truth, 0)), "{case}: terminates");
        }
        let means: Vec<Rat> =
            self.distributions.iter().filter(|truth| self.always_ends(truth)).map(|truth| moment(truth, 1)).collect();
        assert!(means.iter().all(|mean| holds(&at["mean"], mean)), "{case}: the mean is not in {}", at["mean"]);
        if must_be_tight {
            let [low, high] =
                ends(&at["mean"]).map(|end| end.unwrap_or_else(|| panic!("{case}: the mean has no bound")));
            let (best, worst) = (means.iter().min().unwrap(), means.iter().max().unwrap());
            let is_tight = low >= best * ratio(3, 4) - Rat::from(2) && high <= worst * ratio(5, 4) + Rat::from(2);
            assert!(is_tight, "{case}: the mean is {low} to {high}, and was measured as {best} to {worst}");
        }
    }
}

/// The rows, and a test of whether they reach as far as a value.
fn table(at: &Value) -> (Distribution, impl Fn(&Rat) -> bool) {
    let rows: Vec<(Rat, Rat)> =
        at["table"].as_array().unwrap().iter().map(|row| (number(&row["value"]), number(&row["p"]))).collect();
    assert!(rows.is_sorted_by(|a, b| a.0 < b.0) && rows.iter().all(|(_, p)| *p > Rat::ZERO));
    let last = (at["truncated"] == true).then(|| rows.last().unwrap().0.clone());
    (rows.into_iter().collect(), move |value: &Rat| last.as_ref().is_none_or(|last| value <= last))
}

fn number(text: &Value) -> Rat {
    text.as_str().and_then(|text| text.parse().ok()).unwrap_or_else(|| panic!("{text} is no number"))
}

fn chance(distribution: &Distribution, value: &Rat) -> Rat {
    distribution.get(value).cloned().unwrap_or_default()
}

fn moment(distribution: &Distribution, degree: usize) -> Rat {
    distribution.iter().fold(Rat::ZERO, |sum, (value, p)| sum + (0..degree).fold(p.clone(), |term, _| term * value))
}

fn near(found: &Rat, measured: &Rat, slack: &Rat, case: &str, what: &str) {
    assert!(
        found - measured <= *slack && measured - found <= *slack,
        "{case}: {what} is {found}, and was measured as {measured}"
    );
}
