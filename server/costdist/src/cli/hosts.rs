//! A header seldom compiles on its own, so its functions are read through a C file that includes it.

use super::args::Options;
use super::input::{Input, Snapshot, absolute};
use super::sources::is_header;
use costdist_frontend::FileId;
use parking_lot::Mutex;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many of the files that include a header are tried. In an older version, the first may not.
const MOST_TRIED: usize = 4;

/// For each header that defines functions, the C files that were seen to include it.
#[derive(Default)]
pub struct Hosts(Mutex<HashMap<PathBuf, BTreeSet<PathBuf>>>);

/// Works on the files in parallel, and on the headers once all others are done.
pub fn headers_last<T: Send>(paths: &[PathBuf], work: impl Fn(&Path) -> T + Sync) -> Vec<T> {
    let (headers, units): (Vec<_>, Vec<_>) = paths.iter().partition(|path| is_header(path));
    let stage = |paths: Vec<&PathBuf>| paths.into_par_iter().with_max_len(1).map(|path| work(path)).collect::<Vec<_>>();
    [units, headers].into_iter().flat_map(stage).collect()
}

impl Hosts {
    /// A header with annotations of its own is read alone, as `check` reads it.
    pub fn input(&self, path: &Path, text: &Arc<str>, options: &Options, snapshot: &Snapshot) -> Input {
        let hosts = self.0.lock().get(&absolute(path)).filter(|_| !snapshot.may_be_annotated(path, text)).cloned();
        let through = |host: &PathBuf| Input::new(host, snapshot.read(host).ok()?, options, snapshot).about(path);
        let hosted = hosts.iter().flatten().take(MOST_TRIED).find_map(through);
        let input = hosted.unwrap_or_else(|| Input::new(path, text.clone(), options, snapshot));
        if !is_header(path) {
            let mut known = self.0.lock();
            for file in BTreeSet::from_iter(input.unit.functions().iter().map(|function| function.name_span.file)) {
                if file != FileId::MAIN {
                    known.entry(input.unit.sources().file(file).path.clone()).or_default().insert(path.into());
                }
            }
        }
        input
    }
}
