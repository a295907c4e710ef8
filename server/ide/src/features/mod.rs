//! What an editor shows, one file for each feature.

mod actions;
mod card;
mod changes;
mod completion;
mod diagnostics;
mod hints;
mod hover;
mod inferred;
mod loops;
mod panel;
mod views;

pub use actions::Actions;
pub use changes::Baseline;
pub use completion::{Completion, CompletionKind};
pub use diagnostics::{Elsewhere, Finding, Reservation};
pub use hints::{Hint, HintOptions};
pub use hover::{Hover, HoverOptions, PlotStyle};
pub use inferred::{BudgetLine, Cost};
pub use panel::{Distribution, Export, ExportFormat, Followed, Listed, Question, Series};
pub use views::{View, definition_in, derivation};

pub(crate) use actions::annotation;
pub(crate) use loops::LoopFigures;
