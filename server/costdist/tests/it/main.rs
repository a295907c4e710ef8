mod acceptance;
mod budgets;
mod cli;
mod command;
mod guide;
mod lsp;
