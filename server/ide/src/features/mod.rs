//! What an editor shows, one file for each feature.

mod actions;
mod card;
mod completion;
mod diagnostics;
mod distribution;
mod export;
mod hints;
mod hover;
mod loops;
mod views;

pub use actions::Actions;
pub use completion::{Completion, CompletionKind};
pub use diagnostics::{Elsewhere, Finding, Reservation};
pub use distribution::{Distribution, Listed, Question};
pub use export::{Export, ExportFormat};
pub use hints::{Hint, HintOptions};
pub use hover::{Hover, HoverOptions, PlotStyle};
pub use views::{View, derivation};

pub(crate) use actions::annotation;
pub(crate) use loops::LoopFigures;
