//! What costdist adds to the protocol. docs/editors.md describes it.

use costdist_ide::{Target, View};
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::Url;
use tower_lsp::lsp_types::notification::Notification;

/// Run by the server: writes a view to a file and asks the client to show it. Takes [`ViewParams`].
pub const SHOW_COMMAND: &str = "costdist.showDocument";
/// Run by a client with views of its own. Takes [`ViewParams`]; without `view` it opens the panel.
pub const OPEN_COMMAND: &str = "costdist.open";
/// The client runs the program with the given arguments, as a task. The server runs nothing.
pub const CALIBRATE_COMMAND: &str = "costdist.runCalibration";
/// Run by the server: has the client write a function's inferred annotation. Takes `uri` and `function`.
pub const KEEP_COMMAND: &str = "costdist.keepAnnotation";

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ViewParams<V = View> {
    pub uri: Url,
    #[serde(flatten)]
    pub target: Target,
    pub view: V,
}

/// The answers for a file may have changed.
#[derive(Serialize, Deserialize)]
pub struct Changed {
    pub uri: Url,
}

impl Notification for Changed {
    type Params = Changed;
    const METHOD: &'static str = "costdist/changed";
}

/// The workspace has gained or lost a C file, or a file its budgets.
#[derive(Serialize, Deserialize)]
pub struct FilesChanged {}

impl Notification for FilesChanged {
    type Params = FilesChanged;
    const METHOD: &'static str = "costdist/filesChanged";
}

/// A file's annotations have been analysed, with so many of each outcome.
#[derive(Serialize, Deserialize)]
pub struct Analysed {
    pub uri: Url,
    pub exact: usize,
    pub bounded: usize,
    /// Answers that hold only at some values of their parameters. Like the next, they are not among those above.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub conditional: usize,
    /// Answers that rest on a guess.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub doubtful: usize,
    /// Answers in a calibrated model: those that budgets can be judged by, and the others.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub calibrated: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub uncalibrated: usize,
    pub refused: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Notification for Analysed {
    type Params = Analysed;
    const METHOD: &'static str = "costdist/analysed";
}
