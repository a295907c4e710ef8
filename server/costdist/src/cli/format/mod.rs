//! The output formats.

mod csv;
mod diff;
mod html;
mod json;
mod sarif;
mod survey;
mod text;

pub use csv::csv;
pub use diff::{diff_json, diff_markdown, diff_text};
pub use html::survey_html;
pub use json::{json, json_of};
pub use sarif::sarif;
pub use survey::{survey_csv, survey_text};
pub use text::text;

use costdist_analysis::{Form, Status};

/// For a table that has no other column in which to say that a cost is calibrated.
fn status_word(result: &super::outcome::Outcome) -> &'static str {
    match (&result.calibration, result.answer.status) {
        (Some(calibration), Status::Exact | Status::Bounded) if calibration.0.is_stale => "stale",
        (Some(_), Status::Exact) => "calibrated",
        (_, status) => status_name(status),
    }
}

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
