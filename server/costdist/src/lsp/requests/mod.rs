//! One file for each request.

pub mod annotations;
pub mod code_action;
pub mod comparison;
pub mod completion;
pub mod costs;
pub mod distribution;
pub mod execute_command;
pub mod export;
pub mod follow;
pub mod hover;
pub mod initialize;
pub mod inlay_hint;
pub mod keep;
pub mod view;
