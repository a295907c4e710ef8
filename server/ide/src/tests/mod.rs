//! Each feature from C text to what the editor gets. `$0` marks the cursor.

mod caching;
mod editing;
mod gates;
mod hints;
mod hover;
mod panel;

use crate::{Edit, Snapshot, Target, Workspace};
use costdist_frontend::{Files, ReadError};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FILL: &str = "\
// Toanalyze: fill(_, N)
//   N ~ uniform(1, n)
void fill(int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}
";

const FIND: &str = "\
// Toanalyze: find(_, N, _)
//   N ~ uniform(1, n)
//   at: n = 4
int find(const int *a, int n, int key) {
  int i = 0;
  while (i < n && a[i] != key) i++;
  return i;
}
";

#[derive(Default)]
struct FakeDisk(Mutex<HashMap<PathBuf, Arc<str>>>);

impl FakeDisk {
    fn write(&self, name: &str, text: &str) -> PathBuf {
        self.0.lock().insert(path(name), text.into());
        path(name)
    }
}

impl Files for FakeDisk {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        self.0.lock().get(path).cloned().ok_or(ReadError::NotFound)
    }
}

fn path(name: &str) -> PathBuf {
    Path::new("/project").join(name)
}

/// The fixture as `main.c`, and the cursor.
fn open(fixture: &str) -> (Snapshot, usize) {
    let mut workspace = Workspace::new(Arc::new(FakeDisk::default()));
    workspace.open(&path("main.c"), &fixture.replace("$0", ""));
    (main(&workspace), fixture.find("$0").unwrap_or(0))
}

fn main(workspace: &Workspace) -> Snapshot {
    workspace.snapshot(&path("main.c")).unwrap()
}

fn replace(workspace: &mut Workspace, old: &str, new: &str) -> Vec<PathBuf> {
    let start = main(workspace).text().find(old).unwrap();
    workspace.edit(&path("main.c"), &[Edit { range: start..start + old.len(), text: new.into() }])
}

fn target(function: &str) -> Target {
    Target { function: function.into(), index: 0 }
}

/// One line for each: the severity, the text under it and the message.
fn diagnostics(snapshot: &Snapshot) -> String {
    let findings = snapshot.annotations().unwrap().into_iter().flat_map(|id| snapshot.diagnostics(id).unwrap().1);
    findings.map(|it| format!("{:?} `{}`: {}\n", it.severity, &snapshot.text()[it.range], it.message)).collect()
}
