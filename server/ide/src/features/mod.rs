//! What an editor shows, one file for each feature.

mod actions;
mod card;
mod changes;
mod completion;
mod diagnostics;
mod distribution;
mod export;
mod hints;
mod hover;
mod inferred;
mod loops;
mod views;

pub use actions::Actions;
pub use changes::Baseline;
pub use completion::{Completion, CompletionKind};
pub use diagnostics::{Elsewhere, Finding, Reservation};
pub use distribution::{Distribution, Listed, Question};
pub use export::{Export, ExportFormat};
pub use hints::{Hint, HintOptions};
pub use hover::{Hover, HoverOptions, PlotStyle};
pub use inferred::{BudgetLine, Cost};
pub use views::{View, derivation};

pub(crate) use actions::annotation;
pub(crate) use loops::LoopFigures;
