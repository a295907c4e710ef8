mod acceptance;
mod budgets;
mod cli;
mod command;
mod formulas;
mod gallery;
mod guide;
mod lsp;
