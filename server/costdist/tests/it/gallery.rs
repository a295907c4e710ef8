//! Runs the examples in the pages on the method: each `c` block is analysed, and the `text` block after it is the answer.

use crate::command::{Project, repository};
use expect_test::expect_file;
use serde_json::Value;
use std::fs;

#[test]
fn the_page_on_the_method_shows_real_answers() {
    check("docs/method.md");
}

#[test]
fn the_page_on_average_cases_shows_real_answers() {
    check("docs/average-case.md");
}

#[test]
fn the_page_on_chains_shows_real_answers() {
    check("docs/chains.md");
}

fn check(page: &str) {
    let path = repository().join(page);
    let mut parts: Vec<String> = fs::read_to_string(&path).unwrap().split("```").map(String::from).collect();
    let examples: Vec<usize> = (1..parts.len()).step_by(2).filter(|&index| parts[index].starts_with("c\n")).collect();
    assert!(examples.len() >= 5);
    for index in examples {
        let report = Project::new(&[("example.c", &parts[index][2..])]).run("analyze example.c --format json").json();
        parts[index + 2] = format!("text\n{}", summary(&report["results"][0]));
    }
    expect_file![path].assert_eq(&parts.join("```"));
}

fn summary(result: &Value) -> String {
    let assumptions: Vec<&str> = result["assumptions"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
    let when = if assumptions.is_empty() { String::new() } else { format!(", for {}", assumptions.join(", ")) };
    let mut lines = format!("{}, {}{when}\n", result["status"].as_str().unwrap(), result["form"].as_str().unwrap());
    let mut show =
        |label: &str, value: &Value| lines.extend(value.as_str().map(|value| format!("{label:<7}{value}\n")));
    if result["variance"] == "0" && !result["mean"].is_null() {
        show("cost", &result["mean"]);
    } else if result["status"] == "bounded" {
        show("best", &result["bounds"]["best"]);
        show("worst", &result["bounds"]["worst"]);
        show("worst", &result["open"]["worst"]);
        show("mean", &result["mean"]);
        if result["mean"].is_null()
            && result["bounds"]["worst"].is_null()
            && !result["bounds"]["mean"]["high"].is_null()
        {
            show("mean ≥", &result["bounds"]["mean"]["low"]);
            show("mean ≤", &result["bounds"]["mean"]["high"]);
        }
    } else if result["form"] == "table" {
        show("mean", &result["at"]["mean"]["low"]);
    } else {
        show("P(out)", &result["pmf"]);
        show("mean", &result["mean"]);
    }
    lines
}
