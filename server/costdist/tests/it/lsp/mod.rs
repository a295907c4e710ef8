//! The language server, through the protocol.

mod client;
mod features;
mod project;
mod protocol;
mod random_edits;
mod workspace;

const FILL: &str = "\
// Toanalyze: fill(_, N)
//   N ~ uniform(1, 12)
void fill(int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}
";
