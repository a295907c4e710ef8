//! Follows docs/energy-guide.md: saves each file that it shows, and runs each command that it prints.

use crate::command::{Project, repository};
use expect_test::expect_file;
use std::fs;

/// A block after a line that ends in "`NAME`:" is that file. In a `console` block, a `$` line is a command.
#[test]
fn the_guide_shows_what_its_commands_print() {
    let path = repository().join("docs/energy-guide.md");
    let guide = fs::read_to_string(&path).unwrap();
    let project = Project::new(&[]);
    let mut parts: Vec<String> = guide.split("```").map(String::from).collect();
    let mut commands = 0;
    for index in (1..parts.len()).step_by(2) {
        let (language, block) = parts[index].split_once('\n').unwrap();
        if language == "console" {
            let transcripts = block.lines().filter_map(|line| line.strip_prefix("$ costdist ")).map(|line| {
                commands += 1;
                let run = project.run(line);
                let status = if run.status == 0 { String::new() } else { format!("$ echo $?\n{}\n", run.status) };
                format!("$ costdist {line}\n{}\n{status}", (run.stdout + &run.stderr).trim_end())
            });
            parts[index] = format!("console\n{}", transcripts.collect::<String>());
        } else if let Some(introduction) = parts[index - 1].trim_end().strip_suffix("`:") {
            project.write(introduction.rsplit('`').next().unwrap(), block);
        }
    }
    assert!(commands >= 3);
    expect_file![path].assert_eq(&parts.join("```"));
}
