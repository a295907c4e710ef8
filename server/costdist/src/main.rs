//! The `costdist` command: the only crate with I/O.

fn main() {}
