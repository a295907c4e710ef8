//! An answer as a file. Nothing that the user wrote goes in but the names in formulas.

use crate::reading::measure_name;
use crate::report::Report;
use crate::text::to_float;
use crate::{Cancelled, Question, Snapshot, latex};
use costdist_algebra::Rat;
use costdist_analysis::Status;
use serde::{Deserialize, Serialize};

const MAX_EXPORTED_ROWS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    Csv,
    Latex,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Export {
    pub text: String,
    /// The table has more rows than these.
    pub truncated: bool,
}

impl Snapshot {
    pub fn export(&self, question: &Question, format: ExportFormat) -> Result<Result<Export, String>, Cancelled> {
        let unit = self.unit()?;
        let id = match question.target.find(&unit) {
            Ok(id) => id,
            Err(reason) => return Ok(Err(reason)),
        };
        let export = match (&*self.report(id)?, format) {
            (Err(reason), _) => Err(reason.clone()),
            (Ok(report), ExportFormat::Csv) => self.csv(report, question),
            (Ok(report), ExportFormat::Latex) => self.latex(report, question, measure_name(id.of(&unit))),
        };
        self.unless_cancelled(export)
    }

    /// The exact probability takes two columns, as a spreadsheet reads `1/4` as a date.
    fn csv(&self, report: &Report, question: &Question) -> Result<Export, String> {
        let (solution, reading) = self.read(report, question)?;
        let answer = solution.answer(&reading.values, MAX_EXPORTED_ROWS, &self.cancel);
        let at = answer.at.ok_or_else(|| reading.refusal())?;
        let column = if answer.status == Status::Bounded { "upper_bound" } else { "probability" };
        let row = |(value, p): &(Rat, Rat)| {
            let value = if value.denominator().is_one() { value.to_string() } else { to_float(value).to_string() };
            format!("{value},{:?},{},{}\n", to_float(p), p.numerator(), p.denominator())
        };
        let rows: String = at.table.iter().map(row).collect();
        Ok(Export { text: format!("value,{column},numerator,denominator\n{rows}"), truncated: at.truncated })
    }

    fn latex(&self, report: &Report, question: &Question, measure: &str) -> Result<Export, String> {
        let (_, reading) = self.read(report, question)?;
        let mut formulas = latex::formulas(&reading.general, measure);
        if formulas.is_empty() {
            return Err("this answer has no formula".into());
        }
        formulas.extend(latex::assumptions(&reading.general));
        let text = formulas.iter().map(|formula| format!("\\[\n{formula}\n\\]\n")).collect();
        Ok(Export { text, truncated: false })
    }
}
