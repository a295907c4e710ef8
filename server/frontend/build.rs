//! Turns the tables into JSON, which a process reads ten times as fast as TOML.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for name in ["commands", "targets"] {
        let source = format!("src/settings/tables/{name}.toml");
        println!("cargo::rerun-if-changed={source}");
        let table: serde_json::Value = toml::from_str(&fs::read_to_string(source)?)?;
        fs::write(Path::new(&env::var("OUT_DIR")?).join(format!("{name}.json")), table.to_string())?;
    }
    Ok(())
}
