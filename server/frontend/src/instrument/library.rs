//! `library: counted`: the functions of `<string.h>` cost what a plain loop does for each byte that it passes.

use super::{Meter, Model};
use crate::Operation;
use costdist_algebra::{Int, Rat};

pub struct Plain {
    pub name: &'static str,
    /// The loads, stores and tests of one round, which also counts up.
    round: [u8; 3],
    /// In C, where `SIZE` stands for `size_t`.
    result: &'static str,
    parameters: &'static str,
    /// Statements that add to `n` the bytes that it passes.
    passes: &'static str,
}

const TWO_STRINGS: &str = "const char *a, const char *b";
const COPY: &str = "char *a, const char *b";
const BY_SIZE: &str = "n = size;";
const TO_THE_END: &str = "while (a[n]) n++;";
const UP_TO_A_MEMBER: &str = "for (; a[n]; n++) { for (i = 0; b[i] && b[i] != a[n]; i++) {} if (b[i]) break; }";

const fn plain(name: &'static str, round: [u8; 3], signature: [&'static str; 2], passes: &'static str) -> Plain {
    Plain { name, round, result: signature[0], parameters: signature[1], passes }
}

const PLAIN: [Plain; 24] = [
    plain("memcpy", [1, 1, 1], ["void *", "void *a, const void *b, SIZE size"], BY_SIZE),
    plain("memmove", [1, 1, 1], ["void *", "void *a, const void *b, SIZE size"], BY_SIZE),
    plain("memset", [0, 1, 1], ["void *", "void *a, int c, SIZE size"], BY_SIZE),
    plain("bzero", [0, 1, 1], ["void", "void *a, SIZE size"], BY_SIZE),
    plain("strncpy", [1, 1, 2], ["char *", "char *a, const char *b, SIZE size"], BY_SIZE),
    plain(
        "memchr",
        [1, 0, 2],
        ["void *", "const void *a, int c, SIZE size"],
        "while (n < size && ((const char *)a)[n] != (char)c) n++;",
    ),
    plain(
        "memcmp",
        [2, 0, 2],
        ["int", "const void *a, const void *b, SIZE size"],
        "while (n < size && ((const char *)a)[n] == ((const char *)b)[n]) n++;",
    ),
    plain("strlen", [1, 0, 1], ["SIZE", "const char *a"], TO_THE_END),
    plain("strnlen", [1, 0, 2], ["SIZE", "const char *a, SIZE size"], "while (n < size && a[n]) n++;"),
    plain("strdup", [1, 1, 1], ["char *", "const char *a"], TO_THE_END),
    plain("strchr", [1, 0, 2], ["char *", "const char *a, int c"], "while (a[n] && a[n] != (char)c) n++;"),
    plain("strrchr", [1, 0, 2], ["char *", "const char *a, int c"], TO_THE_END),
    plain("strcmp", [2, 0, 2], ["int", TWO_STRINGS], "while (a[n] && a[n] == b[n]) n++;"),
    plain(
        "strncmp",
        [2, 0, 3],
        ["int", "const char *a, const char *b, SIZE size"],
        "while (n < size && a[n] && a[n] == b[n]) n++;",
    ),
    plain("strcasecmp", [2, 0, 2], ["int", TWO_STRINGS], "while (a[n] && LOWER(a[n]) == LOWER(b[n])) n++;"),
    plain(
        "strncasecmp",
        [2, 0, 3],
        ["int", "const char *a, const char *b, SIZE size"],
        "while (n < size && a[n] && LOWER(a[n]) == LOWER(b[n])) n++;",
    ),
    plain(
        "strspn",
        [2, 0, 2],
        ["SIZE", TWO_STRINGS],
        "for (; a[n]; n++) { for (i = 0; b[i] && b[i] != a[n]; i++) {} if (!b[i]) break; }",
    ),
    plain("strcspn", [2, 0, 2], ["SIZE", TWO_STRINGS], UP_TO_A_MEMBER),
    plain("strpbrk", [2, 0, 2], ["char *", TWO_STRINGS], UP_TO_A_MEMBER),
    plain(
        "strstr",
        [2, 0, 2],
        ["char *", TWO_STRINGS],
        "for (; a[n]; n++) { for (i = 0; b[i] && b[i] == a[n + i]; i++) {} if (!b[i]) break; }",
    ),
    plain("strcpy", [1, 1, 1], ["char *", COPY], "while (b[n]) n++;"),
    plain("stpcpy", [1, 1, 1], ["char *", COPY], "while (b[n]) n++;"),
    plain("strcat", [1, 1, 1], ["char *", COPY], "while (a[n]) n++; while (b[i]) i++; n += i;"),
    plain(
        "strncat",
        [1, 1, 2],
        ["char *", "char *a, const char *b, SIZE size"],
        "while (a[n]) n++; while (i < size && b[i]) i++; n += i;",
    ),
];

impl Plain {
    pub fn named(name: &str) -> Option<&'static Plain> {
        PLAIN.iter().find(|plain| plain.name == name.strip_prefix("__builtin_").unwrap_or(name))
    }

    /// Whether its last argument says how many bytes it passes.
    pub fn goes_by_size(&self) -> bool {
        self.passes == BY_SIZE
    }

    pub fn prototype(&self, name: &str) -> String {
        format!("static {} {name}({})", self.result, self.parameters)
            .replace("SIZE", "COSTDIST_SIZE")
            .replace("* ", "*")
    }

    /// A function `name` that adds to `counter`, and then calls `callee`.
    pub fn counting(&self, name: &str, callee: &str, counter: &str, price: &Int) -> String {
        let arguments =
            Vec::from_iter(self.parameters.split(", ").filter_map(|it| it.rsplit([' ', '*']).next())).join(", ");
        let passes = self.passes.replace("LOWER", "COSTDIST_LOWER");
        let gives = if self.result == "void" { "" } else { "return " };
        format!(
            "{} {{\n  COSTDIST_SIZE n = 0, i = 0;\n  {passes}\n  (void)i;\n  {counter} += {price} * (unsigned long long)n;\n  {gives}{callee}({arguments});\n}}\n",
            self.prototype(name)
        )
    }
}

/// What the functions of [`Plain::counting`] need.
pub const MACROS: &str = "#ifdef __SIZE_TYPE__\n#define COSTDIST_SIZE __SIZE_TYPE__\n#else\n#define COSTDIST_SIZE unsigned long\n#endif\n\
    #define COSTDIST_LOWER(c) ((c) >= 'A' && (c) <= 'Z' ? (c) + 32 : (c))\n";

impl Meter<'_> {
    /// What each byte costs, if this function is counted so.
    pub fn price_of_byte(&self, function: &str) -> Option<Int> {
        let [loads, stores, tests] = Plain::named(function).filter(|_| self.counts_library)?.round.map(Int::from);
        Some(match self.model {
            _ if self.tallies_uncounted => Int::ZERO,
            Model::Assignments | Model::Iterations | Model::Rounds => Int::ONE,
            Model::Operations => loads + 2 * stores + tests + 2,
            Model::Weighted(costs) => {
                let counts = [
                    (Operation::Load, loads),
                    (Operation::Store, stores),
                    (Operation::IntAdd, &tests + 1),
                    (Operation::Branch, tests),
                ];
                let each =
                    counts.into_iter().filter_map(|(class, count)| Some(costs.weights.get(&class)? * Rat::from(count)));
                self.steps(&each.fold(Rat::ZERO, |all, weight| all + weight))
            }
            _ => Int::ZERO,
        })
    }
}
