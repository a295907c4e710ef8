//! `costdist calibrate`, with real compilers and both built-in meters.

mod faults;
mod honesty;
mod inputs;
mod truth;

use crate::command::Project;
use serde_json::Value;

const M4: &str = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb";

fn settings(compiler: &str, meter: &str) -> String {
    format!("[models.real.calibration]\ncompiler = \"{compiler}\"\nmeter = \"{meter}\"\n")
}

fn project(compiler: &str, meter: &str, source: &str) -> Project {
    Project::new(&[("costdist.toml", &settings(compiler, meter)), ("f.c", source)])
}

impl Project {
    fn calibrated(self) -> Project {
        let run = self.run("calibrate");
        assert_eq!(run.status, 0, "{}", run.transcript());
        self
    }

    fn results(&self, options: &str) -> Vec<Value> {
        let report = self.run(&format!("analyze f.c --format json {options}")).json();
        report["results"].as_array().unwrap().clone()
    }

    fn lock(&self) -> String {
        std::fs::read_to_string(self.path().join("costdist.lock")).unwrap()
    }

    /// Gives what it prints, on either stream.
    fn shell(&self, line: &str) -> String {
        let output = std::process::Command::new("sh").args(["-ec", line]).current_dir(self.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success(), "{line}: {text}");
        text
    }
}

fn number(value: &Value) -> f64 {
    let text = value.as_str().unwrap_or_else(|| panic!("{value} is no number"));
    let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
    top.parse::<f64>().unwrap() / bottom.parse::<f64>().unwrap()
}

fn verdicts(result: &Value) -> Vec<&str> {
    result["budgets"].as_array().unwrap().iter().map(|budget| budget["verdict"].as_str().unwrap()).collect()
}
