//! Functions that copy, cast and walk over structures, and then count by what those hold.
//!
//! Each access stays within its object, though not always within its field.

use super::source::{Function, Statement};
use super::structures::{INT, Object, Place, Type};
use super::{Generator, Measure, Scope};

/// None if no object suits it.
type Action = Option<Vec<Statement>>;

fn step(text: String) -> Statement {
    Statement::step(text)
}

impl Generator {
    pub(super) fn memory(&mut self, head: String, sizes: Vec<String>) -> Function {
        self.scope = Scope { sizes, totals: vec!["s".into()], ..Scope::default() };
        (0..self.random.u32(1..=3)).for_each(|_| self.add_structure());
        let mut body = vec![Statement::step("int s = 0;")];
        (0..self.random.u32(1..=3)).for_each(|_| body.append(&mut self.add_object()));
        for _ in 0..*self.pick(&[1, 1, 2, 2, 3]) {
            let action = std::iter::repeat_with(|| self.action()).flatten().next().unwrap();
            body.append(&mut match self.random.u32(..12) {
                0 => vec![Statement::when(&self.condition(), action, Vec::new())],
                1 => vec![Statement::repeat(format!("for (int lap = 0; lap < {}; lap++)", self.up_to(3)), action)],
                _ => action,
            });
        }
        (0..self.random.u32(1..=2)).for_each(|_| body.push(self.read_back()));
        Function { head, body, result: "s".into() }
    }

    fn action(&mut self) -> Action {
        let (feature, action): (_, fn(&mut Self) -> Action) = match self.random.u32(..26) {
            0 | 1 => ("field", Self::set_field),
            2 | 3 => ("structure copied", Self::copy_structure),
            4 | 5 => ("initialiser", Self::initialise),
            6..=8 => ("memset", Self::set_bytes),
            9..=11 => ("memcpy", Self::copy_bytes),
            12..=14 => ("byte loop", Self::byte_loop),
            15 | 16 => ("stride", Self::walk_fields),
            17 | 18 => ("distance", Self::distance),
            19..=21 => ("cast", Self::cast),
            22 => ("container", Self::container),
            23 => ("fixed address", Self::fixed_address),
            _ => ("function pointer", Self::call_back),
        };
        let statements = action(self)?;
        self.note(feature);
        Some(statements)
    }

    /// Reads an integer, as a rule in or after what was changed last.
    fn read_back(&mut self) -> Statement {
        let is_near = |place: &Place, changed: &Place| {
            place.object.name == changed.object.name && place.offset + 8 > changed.offset
        };
        let changed = self.changed.clone().filter(|_| self.chance(85));
        let place =
            self.place_where(|it| it.ty.is_int() && changed.as_ref().is_none_or(|changed| is_near(it, changed)));
        let bits = self.place_where(|it| it.ty == Type::Bits).filter(|_| self.chance(30));
        let value = match bits {
            Some(bits) => format!("(int){}.high", bits.text),
            None => place.or_else(|| self.place_where(|it| it.ty.is_int())).unwrap().text,
        };
        self.count(&value)
    }

    /// Makes the measure depend on the value.
    fn count(&mut self, value: &str) -> Statement {
        if self.measure == Measure::Return {
            return step(format!("s += {value};"));
        }
        let head = match self.chance(50) {
            true => format!("for (int i = 0; i < ({value}) && i < 40; i++)"),
            false => format!("for (int i = 0; i < (({value}) & 15); i++)"),
        };
        Statement::repeat(head, vec![Statement::step("s++;")])
    }

    /// A number from 0 to `most`.
    fn up_to(&mut self, most: u32) -> String {
        match self.random.u32(..4) {
            0 => format!("MIN(MAX((int){}, 0), {most})", self.size()),
            1 => self.random.u32(..=most).to_string(),
            _ => most.to_string(),
        }
    }

    fn value(&mut self) -> String {
        if self.chance(50) { self.random.u32(10..30).to_string() } else { format!("{} + 10", self.size()) }
    }

    fn helper(&mut self, head: String, body: Vec<Statement>, result: &str) -> String {
        self.add_helper(&mut Function { head, body, result: result.into() })
    }

    /// A new object that may copy the others as they are now. It may stand in a block, so it is read at once.
    fn initialise(&mut self) -> Action {
        let (mut statements, before) = (self.add_object(), self.changed.take());
        self.changed = self.objects.last().map(Object::whole);
        statements.push(self.read_back());
        self.objects.pop();
        self.changed = before;
        Some(statements)
    }

    fn set_field(&mut self) -> Action {
        let (Place { text, ty, .. }, value) = (self.target_where(|it| it.ty.is_int())?, self.value());
        if self.chance(50) {
            return Some(vec![step(format!("{text} {} {value};", self.pick(&["=", "+="])))]);
        }
        let head = format!("static int @({}, int x)", ty.declare("*p"));
        let name = self.helper(head, vec![Statement::step("*p += x;")], "0");
        Some(vec![Statement::free(format!("{name}(&{text}, {value});"))])
    }

    fn copy_structure(&mut self) -> Action {
        let to = self.target_where(|it| it.ty.is_structure())?;
        let (from, other) = (self.place_where(|it| it.ty == to.ty)?.text, self.place_where(|it| it.ty == to.ty)?.text);
        let source = match self.random.u32(..4) {
            0 => from,
            1 => format!("{} ? {from} : {other}", self.condition()),
            choice => {
                let inner = Place { text: "p".into(), ..to.clone() }.all().into_iter().filter(|it| it.ty.is_int());
                let change = step(format!("{} += 20;", self.random.choice(Vec::from_iter(inner))?.text));
                let (parameter, argument, mut body) = match choice {
                    2 => ("p", from, Vec::new()),
                    _ => ("const *q", format!("&{from}"), vec![step(format!("{} = *q;", to.ty.declare("p")))]),
                };
                body.push(change);
                let head = format!("static {}({})", to.ty.declare("@"), to.ty.declare(parameter));
                format!("{}({argument})", self.helper(head, body, "p"))
            }
        };
        Some(vec![step(format!("{} = {source};", to.text))])
    }

    /// As many bytes as the place has, or some that end before its object does.
    fn length(&mut self, place: &Place, most: u32) -> String {
        if place.ty.size() <= most && self.chance(45) { format!("sizeof {}", place.text) } else { self.up_to(most) }
    }

    fn set_bytes(&mut self) -> Action {
        let to = self.target_where(|_| true)?;
        let (length, byte) = (self.length(&to, to.room()), self.pick(&[0, 0, 0, 1]));
        Some(vec![Statement::free(format!("memset({}, {byte}, {length});", to.address()))])
    }

    fn copy_bytes(&mut self) -> Action {
        let (to, is_alike) = (self.target_where(|_| true)?, self.chance(70));
        let from = self.place_where(|it| !is_alike || it.ty == to.ty)?;
        let name = if from.object.name == to.object.name { "memmove" } else { "memcpy" };
        let length = self.length(&to, to.room().min(from.room()));
        // Part of a function's address would differ from one build to the next, and might be that of other code.
        let is_safe = is_alike && length.starts_with("sizeof") || !has_callback(&to) && !has_callback(&from);
        is_safe.then(|| vec![Statement::free(format!("{name}({}, {}, {length});", to.address(), from.address()))])
    }

    /// A helper of the program's own that clears, fills or adds up bytes.
    fn byte_loop(&mut self) -> Action {
        let place = self.target_where(|_| true)?;
        let (length, address) = (self.length(&place, place.room()), place.address());
        let (head, change) = *self.pick(&[
            ("while (k--)", "*p++ = 0;"),
            ("for (int i = 0; i < k; i++)", "p[i] = 0;"),
            ("for (uint8_t *end = p + k; p != end; p++)", "*p = 1;"),
            ("for (int i = 0; i < k; i++)", "sum += p[i];"),
        ]);
        let reads = change.starts_with("sum");
        if has_callback(&place) && !change.ends_with("0;") {
            return None;
        }
        let mut body =
            vec![Statement::step("int sum = 0;"), Statement::repeat(head.into(), vec![Statement::step(change)])];
        let (parameter, cast) = if self.chance(50) { ("void *v", "") } else { ("uint8_t *p", "(uint8_t *)") };
        body.splice(..0, cast.is_empty().then(|| Statement::step("uint8_t *p = v;")));
        let name = self.helper(format!("static int @({parameter}, int k)"), body, "sum");
        let (call, sum) = (format!("{name}({cast}{address}, {length})"), self.fresh("sum"));
        Some(if reads {
            vec![step(format!("int {sum} = {call};")), self.count(&sum)]
        } else {
            vec![Statement::free(call + ";")]
        })
    }

    /// Steps from a field to the same field of the next element, or to the integers after it.
    fn walk_fields(&mut self) -> Action {
        let place = self.target_where(|it| it.ty == INT && !has_callback(it))?;
        let bytes = match &place.object.ty {
            Type::Array(element, _) if self.chance(75) => element.size(),
            _ => 4,
        };
        let (rounds, start) = (self.up_to((place.room() - 4) / bytes + 1), place.address());
        let head = match self.chance(50) {
            true => format!("for (int *p = {start}, left = {rounds}; left > 0; left--, p += {})", bytes / 4),
            false => format!("for (char *p = (char *){start}, *end = p + {rounds} * {bytes}; p < end; p += {bytes})"),
        };
        let access = *self.pick(&["*(int *)p += 10;", "*(int *)p = 13;", "s += *(int *)p;"]);
        let mut statements = vec![Statement::repeat(head, vec![Statement::step(access)])];
        if access.starts_with('s') && self.measure != Measure::Return {
            let total = self.fresh("total");
            statements.extend([step(format!("int {total} = s;")), self.count(&total)]);
        }
        Some(statements)
    }

    fn distance(&mut self) -> Action {
        let (first, is_alike) = (self.place_where(|_| true)?, self.chance(60));
        let second = self.place_where(|it| it.object.name == first.object.name && (!is_alike || it.ty == first.ty))?;
        let [first, second] = [first, second].map(|place| format!("(const char *){}", place.address()));
        Some(vec![match self.random.u32(..4) {
            0 => {
                let head = format!("for (const char *p = {first}; p < {second}; p += {})", self.small());
                Statement::repeat(head, vec![Statement::step("s++;")])
            }
            1 => {
                let test = format!("{first} + {} {} {second}", self.pick(&[0, 0, 4]), self.relation());
                let value = format!("({test} ? 7 : 2)");
                self.count(&value)
            }
            _ => self.count(&format!("(int)({second} - {first})")),
        }])
    }

    /// Sees a place as another structure, or as an integer of another width.
    fn cast(&mut self) -> Action {
        let other = [Type::Int("uint16_t", 2), Type::Int("unsigned", 4), Type::Int("char", 1)];
        let ty = if self.chance(75) { self.random.choice(self.structures.clone())? } else { self.pick(&other).clone() };
        let fits = |it: &Place| it.room() >= ty.size() && it.offset.is_multiple_of(ty.alignment()) && !has_callback(it);
        let (place, pointer) = (self.target_where(|it| fits(it) && it.ty != ty)?, self.fresh("p"));
        let view = Place { text: format!("(*{pointer})"), ty: ty.clone(), ..place.clone() };
        let inner = self.random.choice(Vec::from_iter(view.all().into_iter().filter(|it| it.ty.is_int())))?.text;
        let access = if self.chance(55) { step(format!("{inner} = {};", self.value())) } else { self.count(&inner) };
        Some(vec![step(format!("{} = (void *){};", ty.declare(&format!("*{pointer}")), place.address())), access])
    }

    /// Goes from a field back to its structure.
    fn container(&mut self) -> Action {
        let whole = self.target_where(|it| it.ty.is_structure())?;
        let Type::Structure(structure) = &whole.ty else { return None };
        let given = self.random.usize(..structure.fields.len());
        let changed = structure.fields.iter().rposition(|(ty, _)| ty.is_int())?;
        let ty = format!("struct {}", structure.name);
        let back = format!("{ty} *whole = ({ty} *)((char *)part - offsetof({ty}, m{given}));");
        let body = vec![step(back), step(format!("whole->m{changed} += 20;"))];
        let name = self.helper("static int @(void *part)".into(), body, "0");
        Some(vec![Statement::free(format!("{name}(&{}.m{given});", whole.text))])
    }

    /// Walks over addresses that are never read.
    fn fixed_address(&mut self) -> Action {
        let (ty, start, length) = (*self.pick(&["uint8_t", "int"]), *self.pick(&[0, 0, 4096]), self.up_to(9));
        let start = match self.random.u32(..3) {
            0 if start == 0 => "0".into(),
            1 => format!("(void *){start}"),
            _ => format!("({ty} *){start}"),
        };
        let head = format!("for (const {ty} *p = start; p {} start + k; p++)", self.pick(&["<", "!="]));
        let body = vec![Statement::step("int sum = 0;"), Statement::repeat(head, vec![Statement::step("sum++;")])];
        let name = self.helper(format!("static int @(const {ty} *start, int k)"), body, "sum");
        Some(vec![step(format!("s += {name}({start}, {length});"))])
    }

    /// The name of a new function from `int` to `int`.
    pub(super) fn callback(&mut self) -> String {
        let head = format!("for (int i = 0; i < x; i += {})", self.random.u32(1..=3));
        let body =
            vec![step(format!("int r = {};", self.small())), Statement::repeat(head, vec![Statement::step("r++;")])];
        let name = self.helper("static int @(int x)".into(), body, "r");
        self.declarations.push(format!("static int {name}(int);"));
        name
    }

    fn call_back(&mut self) -> Action {
        let (argument, pointer) = (self.size(), self.fresh("call"));
        if let Some(Place { text, object, .. }) = self.place_where(|it| it.ty == Type::Callback) {
            let set = (!object.is_constant && self.chance(30)).then(|| step(format!("{text} = {};", self.callback())));
            let call = Statement::when(&text, vec![step(format!("s += {text}({argument});"))], Vec::new());
            return Some(set.into_iter().chain([call]).collect());
        }
        let (first, second) = (self.callback(), self.callback());
        Some(match self.random.u32(..3) {
            0 => vec![
                step(format!("int (*{pointer})(int) = {} ? {first} : &{second};", self.condition())),
                step(format!("s += (*{pointer})({argument});")),
            ],
            1 => vec![
                step(format!("int (*{pointer}[2])(int) = {{{first}, {second}}};")),
                step(format!("s += {pointer}[{} & 1]({argument});", self.size())),
            ],
            _ => {
                let name = self.helper("static int @(int (*each)(int), int x)".into(), Vec::new(), "each(x) + each(1)");
                vec![step(format!("s += {name}({first}, {argument});")), step(format!("s += {name}({second}, 2);"))]
            }
        })
    }
}

fn has_callback(place: &Place) -> bool {
    place.object.whole().all().iter().any(|it| it.ty == Type::Callback)
}
