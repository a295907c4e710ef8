//! The words of annotations, for completion and for suggestions.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub name: &'static str,
    pub example: &'static str,
    pub description: &'static str,
}

/// Clauses that start with a keyword and a colon. [`clauses`] gives all.
pub const CLAUSES: [Term; 6] = [
    term("with", "with: s->len = X", "The value on entry of a field or a global"),
    term("where", "where: n >= 2", "Assumptions on parameters"),
    term("at", "at: n = 6", "Values of parameters for the plot, the table and budgets"),
    term("measure", "measure: return", "What is measured: `cost` or `return`"),
    term("cost", "cost: iterations", "The cost model"),
    term("budget", "budget: P(cost > 500) <= 1%", "A limit on a probability, on `mean` or on `max`"),
];

/// A line that starts with one of these and is no such clause is prose, as they are words of English too.
pub const FACTS: [Term; 4] = [
    term("loop", "loop: send#2 <= E", "A trusted limit on the rounds of a loop, or their distribution"),
    term("draw", "draw: rand() ~ uniform(0, 32767)", "What each call, or each read of a volatile object, gives"),
    term("given", "given: X + Y <= n", "A condition on the random inputs"),
    term("library", "library: counted", "`memcpy`, `strlen` and their kin cost what a plain loop does"),
];

/// What a pointer may be given.
pub const SHAPES: [Term; 6] = [
    term("string", "string(L)", "L characters that are not 0, and then a 0"),
    term("array", "array(N)", "N unknown elements, outside of which nothing is read"),
    term("table", "table(N)", "N unknown entries, and then one whose pointers are null"),
    term("list", "list(next, K)", "K nodes that the field `next` links, ending in null"),
    term("ring", "ring(next, K)", "K nodes that the field `next` links, ending back at the first"),
    term("tree", "tree(left, right, K)", "K nodes in a tree of any shape"),
];

const LOGS: [Term; 2] = [
    term("rows", "rows(\"run.csv\", \"length\", \"taps\")", "One row of a log, so that its columns stay correlated"),
    term("lines", "lines(\"gps.log\")", "One line of a file, as a string"),
];

/// [`distributions`] gives these and those that read a log.
pub const DISTRIBUTIONS: [Term; 6] = [
    term("uniform", "uniform(a, b)", "Each integer from a to b, both included, is equally likely"),
    term("bernoulli", "bernoulli(p)", "1 with probability p, and otherwise 0"),
    term("binomial", "binomial(n, p)", "The successes in n trials, each with probability p"),
    term("geometric", "geometric(p)", "The trials up to and including the first success: 1, 2, ..."),
    term("histogram", "histogram(\"lengths.csv\")", "Measured values: one sample a row, or a value and its count"),
    term("permutation", "permutation", "For an array A[N]: 1 to N in random order"),
];

/// The cost models whose names `costdist.toml` cannot take. [`models`] gives all that need no such file.
pub const MODELS: [Term; 4] = [
    term("assignments", "cost: assignments", "One step for each assigning statement and each initialised local"),
    term("iterations", "cost: iterations", "One step for each entry into a loop body"),
    term("operations", "cost: operations", "One step for each operation, comparison, assignment, access and call"),
    term("explicit", "cost: explicit", "Only what `// Cost:` comments add"),
];

/// A model of the user's may have this name, and is then meant by it.
const ROUNDS: Term = term("rounds", "cost: rounds", "As `iterations`, but `do { } while (0)` is no loop");

const fn term(name: &'static str, example: &'static str, description: &'static str) -> Term {
    Term { name, example, description }
}

pub fn names(terms: &'static [Term]) -> impl Iterator<Item = &'static str> + Clone {
    terms.iter().map(|term| term.name)
}

pub fn clauses() -> impl Iterator<Item = Term> + Clone {
    CLAUSES.into_iter().chain(FACTS)
}

pub fn distributions() -> impl Iterator<Item = Term> + Clone {
    DISTRIBUTIONS.into_iter().chain(LOGS)
}

pub fn models() -> impl Iterator<Item = Term> + Clone {
    MODELS.into_iter().chain([ROUNDS])
}
