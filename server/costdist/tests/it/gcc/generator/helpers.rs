//! Calls, and the functions that they call.

use super::Generator;
use super::source::{Function, Statement};

impl Generator {
    /// A call of a new function, which is added to the case.
    pub(super) fn call(&mut self) -> Vec<Statement> {
        let (argument, total, result) = (self.bound(), self.total(), self.fresh("r"));
        let (mut function, call) = match self.random.u32(..8) {
            0..=2 => {
                self.budget += 1;
                let head = format!("static int @(float *a, int *d, {} n)", self.integer_type());
                self.note("call");
                (self.function(head, vec!["n".into()]), format!("@(a, d, {argument})"))
            }
            3 | 4 => (self.recursion(), format!("@(a, {argument})")),
            _ => return self.out_parameter(&argument, &result),
        };
        let name = self.add_helper(&mut function);
        let call = call.replace('@', &name);
        vec![match self.random.u32(..4) {
            0 | 1 => Statement::free(format!("{call};")),
            2 => Statement::step(format!("{total} += {call};")),
            _ => {
                self.note("result used as bound");
                self.scope.sizes.push(result.clone());
                Statement::step(format!("int {result} = {call};"))
            }
        }]
    }

    /// Names the function, in place of `@`.
    pub(super) fn add_helper(&mut self, function: &mut Function) -> String {
        let name = format!("g{}", self.helpers.len());
        (function.head, function.result) = (function.head.replace('@', &name), function.result.replace('@', &name));
        self.helpers.push(function.clone());
        name
    }

    fn recursion(&mut self) -> Function {
        let (feature, base, result) = *self.pick(&[
            ("linear recursion", "n <= 0", "1 + @(a, n - 1)"),
            ("linear recursion", "n <= 0", "@(a, n - 1)"),
            ("linear recursion", "n < 2", "@(a, n - 2) + n"),
            ("linear recursion", "n == 0", "@(a, n - 1) + 2"),
            ("halving recursion", "n <= 1", "1 + @(a, n / 2)"),
            ("halving recursion", "n <= 1", "@(a, n / 2) + @(a, n / 2)"),
            ("doubling recursion", "n <= 0 || n > 12", "@(a, n - 1) + @(a, n - 1) + 1"),
            ("irregular", "n < 2 || n > 16", "@(a, n - 1) + @(a, n - 2)"),
            ("divide and conquer", "n <= 1", "@(a, n / 2) + @(a, n - n / 2)"),
            ("divide and conquer", "n < 4", "@(a, (n + 1) / 2) + @(a, n / 2) + n"),
            ("divide and conquer", "n <= 0", "@(a, n / 2) + @(a, (n - 1) / 2)"),
            ("divide and conquer", "n <= 2", "@(a, n / 3) + @(a, n - n / 3 - 1) - 2"),
            ("divide and conquer", "n <= 2", "@(a, n / 3) + @(a, n / 2) + (n % 2 ? @(a, 1) : 0)"),
        ]);
        self.note(feature);
        let work = match self.chance(30) {
            true => Statement::repeat("for (int i = 0; i < n; i++)".into(), vec![Statement::step("a[i] = 0;")]),
            false => Statement::step("a[n] = 1;"),
        };
        let body = vec![Statement::when(base, vec![Statement::free("return 1;")], Vec::new()), work];
        Function { head: "static int @(float *a, int n)".into(), body, result: result.into() }
    }

    fn out_parameter(&mut self, argument: &str, result: &str) -> Vec<Statement> {
        self.note("out-parameter");
        let change = *self.pick(&["*p += 2;", "*p = (*p + 3) / 4 * 4;", "*p = *p > 5 ? 5 : *p;", "(*p)--;"]);
        let (parameter, declaration, place, change) = match self.chance(60) {
            true => ("int *p", format!("int {result} = {argument};"), result.to_owned(), change.to_owned()),
            false => {
                let declaration = format!("struct config {result} = {{.used = {argument}}};");
                ("struct config *p", declaration, format!("{result}.used"), change.replace("*p", "p->used"))
            }
        };
        let name = self.add_helper(&mut Function {
            head: format!("static int @({parameter})"),
            body: vec![Statement::step(change)],
            result: "0".into(),
        });
        self.scope.sizes.push(place);
        vec![Statement::step(declaration), Statement::free(format!("{name}(&{result});"))]
    }
}
