//! The output formats.

mod csv;
mod json;
mod sarif;
mod text;

pub use csv::csv;
pub use json::json;
pub use sarif::sarif;
pub use text::text;

use costdist_analysis::{Form, Status};

fn status_name(status: Status) -> &'static str {
    match status {
        Status::Exact => "exact",
        Status::Bounded => "bounded",
        Status::Unsupported => "unsupported",
        Status::Error => "error",
    }
}

fn form_name(form: Form) -> &'static str {
    match form {
        Form::Closed => "closed",
        Form::Indexed => "indexed",
        Form::Table => "table",
    }
}
