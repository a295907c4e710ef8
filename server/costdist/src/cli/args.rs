//! The grammar of the command line.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use costdist_algebra::Rat;
use costdist_analysis::Values;
use costdist_analysis::lang::Name;
use costdist_frontend::DataModel;
use costdist_frontend::annotation::parse_value;
use std::path::PathBuf;

const AFTER_HELP: &str = "\
`costdist survey` needs no annotation. For a distribution, write a comment such as
this one in a C file, then run `costdist analyze FILE`:

  // Toanalyze: checksum(_, Length)
  //   Length ~ uniform(1, n)

Exit status: 0 when every answer is exact or bounded and every budget holds,
1 when that is not so, 2 for a wrong call or an unreadable file.";

const DEFAULT_ROWS: usize = 1000;

/// The exact probability distribution of a C function's cost
#[derive(Parser)]
#[command(name = "costdist", version, after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the distribution for each annotation in the files
    #[command(alias = "analyse")]
    Analyze {
        /// C files or headers
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        options: Options,
        /// How to print the answers
        #[arg(long, value_enum, default_value = "text")]
        format: AnalyzeFormat,
    },
    /// Print the program of one stage of the analysis
    Show {
        stage: Stage,
        /// A C file or header
        file: PathBuf,
        #[command(flatten)]
        options: Options,
        /// Accepted as for `analyze`; a program is always text
        #[arg(long, value_enum, hide = true)]
        format: Option<AnalyzeFormat>,
    },
    /// Run a program that `show` printed
    Eval {
        /// A file, or - for standard input
        program: PathBuf,
        /// What to evaluate, such as 'Padd(3)'
        #[arg(allow_hyphen_values = true)]
        expression: String,
        #[command(flatten)]
        set: Set,
    },
    /// Check the budgets in files and folders, for CI
    Check {
        /// Folders are searched for .c and .h files, honouring .gitignore
        #[arg(default_value = ".", value_name = "PATH")]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: Options,
        /// How to print the verdicts
        #[arg(long, value_enum, default_value = "text")]
        format: CheckFormat,
    },
    /// List every function with its growth and its worst case, annotated or not
    Survey {
        /// Folders are searched for .c and .h files, honouring .gitignore
        #[arg(default_value = ".", value_name = "PATH")]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        inference: Inference,
        /// Work as long on each inferred annotation as `analyze` does, which may give tighter answers
        #[arg(long)]
        thorough: bool,
        /// The order of the list
        #[arg(long, value_enum, default_value = "growth")]
        sort: SurveyOrder,
        /// How to print the list
        #[arg(long, value_enum, default_value = "text")]
        format: SurveyFormat,
    },
    /// Say which functions have become dearer or cheaper since a git revision
    Diff(Diff),
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
    /// Compile and run the functions whose model has a calibration, and write their weights to costdist.lock
    #[command(mut_arg("rows", |it| it.hide(true)), mut_arg("strict", |it| it.hide(true)))]
    #[command(mut_arg("assignments", |it| it.hide(true)), mut_arg("data_model", |it| it.hide(true)))]
    #[command(mut_arg("model", |it| it.help("Also calibrate the functions that have no annotation, in this model")))]
    #[command(mut_arg("function", |it| it.help("Only this function")))]
    Calibrate {
        /// Folders are searched for .c and .h files, honouring .gitignore
        #[arg(default_value = ".", value_name = "PATH")]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        inference: Inference,
        #[command(flatten)]
        choices: Calibrating,
    },
    /// Run the language server on standard input and output
    Lsp {
        /// Accepted because editors pass it; there is no other transport
        #[arg(long)]
        stdio: bool,
    },
}

#[derive(Args)]
pub struct Diff {
    /// What the working tree is compared with, such as HEAD, main, or main... for where this branch left it
    pub revision: String,
    /// Folders are searched for .c and .h files, honouring .gitignore
    #[arg(default_value = ".", value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Also compare the functions that have no annotation, in operations unless --cost is given
    #[arg(long)]
    pub all: bool,
    /// Exit with 1 if a mean or a worst case can rise by more than this, such as 5%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    pub fail_above: Option<Rat>,
    #[command(flatten)]
    pub options: Options,
    #[command(flatten)]
    pub inference: Inference,
    /// How to print the changes
    #[arg(long, value_enum, default_value = "text")]
    pub format: DiffFormat,
}

#[derive(Args)]
pub struct Options {
    /// Only this function. If it has no annotation, one is inferred
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
    /// Use this in place of the file's annotations: 'f(_, N); N ~ uniform(1, n)'
    #[arg(long = "annotation", value_name = "TEXT")]
    pub annotations: Vec<String>,
    #[command(flatten)]
    pub set: Set,
    /// Search this folder for headers
    #[arg(short = 'I', value_name = "DIR")]
    pub include_paths: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]", value_parser = define)]
    pub defines: Vec<String>,
    /// The widths of int, long and pointers [default: from costdist.toml or the compile flags, else lp64]
    #[arg(long, value_name = "MODEL", ignore_case = true, value_parser = data_model())]
    pub data_model: Option<DataModel>,
    /// The most rows in a JSON or CSV table
    #[arg(long, value_name = "COUNT", default_value_t = DEFAULT_ROWS)]
    pub rows: usize,
    /// Leave a budget undecided where it would hold with a warning, as over a call that is not counted
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Inference {
    /// The cost model of inferred annotations, such as operations
    #[arg(long = "cost", value_name = "MODEL", value_parser = model)]
    pub model: Option<String>,
    /// Count calls from one of these files into another, though no compile_commands.json lists them
    #[arg(long)]
    pub link: bool,
}

#[derive(Args)]
pub struct Calibrating {
    /// Only what is stale, or was never calibrated
    #[arg(long)]
    pub stale: bool,
    /// Build in this folder, and leave the drivers there
    #[arg(long, value_name = "DIR")]
    pub keep: Option<PathBuf>,
}

#[derive(Args)]
pub struct Set {
    /// Give a parameter a value, such as n=6 or p=3/4
    #[arg(long = "set", value_name = "NAME=VALUE", value_delimiter = ',', value_parser = assignment)]
    assignments: Vec<(Name, Rat)>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum AnalyzeFormat {
    Text,
    Json,
    Csv,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum CheckFormat {
    Text,
    Json,
    Sarif,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SurveyFormat {
    Text,
    Json,
    Csv,
    Html,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DiffFormat {
    Text,
    Json,
    Markdown,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SurveyOrder {
    /// Functions with no bound first, then by order of growth
    Growth,
    /// By the worst case, where each size without a value is 100
    Worst,
    Name,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stage {
    /// The C file with a step counter
    Instrumented,
    /// What the measure depends on, as recursive functions
    Sliced,
    /// The sum over all inputs that defines the distribution
    Probability,
    /// That sum with every call removed
    Pure,
    /// The formula
    Closed,
    /// The attempts and rules that led to the answer
    Derivation,
}

impl Set {
    pub fn values(&self) -> Values {
        self.assignments.iter().cloned().collect()
    }
}

fn assignment(text: &str) -> Result<(Name, Rat), String> {
    let (name, value) = text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as n=6")?;
    Ok((name.trim().into(), parse_value(value)?))
}

fn define(text: &str) -> Result<String, &'static str> {
    let has_name = text.starts_with(|first: char| first.is_alphabetic() || first == '_');
    if has_name { Ok(text.into()) } else { Err("it must start with the name of a macro") }
}

fn share(text: &str) -> Result<Rat, String> {
    match parse_value(text)? {
        value if value < Rat::ZERO => Err("it cannot be negative".into()),
        value if value >= Rat::ONE && !text.contains('%') => Err(format!("write it with a per cent sign, as {text}%")),
        value => Ok(value),
    }
}

fn model(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty() && text.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter));
    if is_name { Ok(text.into()) } else { Err("it must be the name of a model") }
}

fn data_model() -> impl TypedValueParser<Value = DataModel> {
    PossibleValuesParser::new(DataModel::NAMES.map(|(name, _)| name))
        .map(|name| DataModel::named(&name).unwrap_or_default())
}
