//! The C of the functions that stand in for those with no body. It is compiled apart, so that nothing is inlined.

use super::layout::{Layout, RESULTS, StandIn, allocates};
use costdist_frontend::calibration::CType;

impl StandIn<'_> {
    pub fn symbol(&self, number: usize) -> String {
        self.declared.map_or(format!("costdist_target{number}"), |stub| format!("costdist_stub_{}", stub.name))
    }
}

impl Layout<'_> {
    /// Read before each of the user's files. It sends their calls to the stubs, whatever a library defines.
    pub fn renames(&self) -> String {
        let rename = |(number, stub): (usize, &StandIn)| {
            Some(format!("#pragma redefine_extname {} {}\n", stub.declared?.name, stub.symbol(number)))
        };
        self.stubs.iter().enumerate().filter_map(rename).collect()
    }

    /// The variables of the stub with this number, each without its `;`.
    pub fn stub_variables(&self, number: usize) -> Vec<String> {
        let StandIn { results, writes, .. } = &self.stubs[number];
        let array =
            |(name, ty): (&str, &Option<usize>)| Some(format!("{} costdist_{name}{number}", self.spelling((*ty)?)?));
        let arrays = [("results", results), ("writes", writes)].into_iter().filter_map(array);
        arrays.chain([format!("unsigned costdist_calls{number}")]).collect()
    }

    pub fn stub_definitions(&self) -> String {
        let mut text = String::new();
        for (number, stub) in self.stubs.iter().enumerate() {
            text.extend(self.stub_variables(number).into_iter().map(|variable| variable + ";\n"));
            let declared = stub.declared.map_or(&[][..], |stub| &stub.parameters);
            let known = Vec::from_iter(declared.iter().copied().take_while(|&ty| self.is_scalar(ty)).enumerate());
            let parameter = |&(at, ty): &(usize, usize)| Some(format!("{} a{at}", self.spelling(ty)?));
            let parameters = Vec::from_iter(known.iter().filter_map(parameter)).join(", ");
            let result = self.spelling(stub.result).filter(|_| self.is_scalar(stub.result)).unwrap_or("void".into());
            text += &format!("COSTDIST_APART {result} {}({parameters}) {{\n", stub.symbol(number));
            text += &format!("  unsigned turn = costdist_calls{number}++ & {};\n", RESULTS - 1);
            for &(at, ty) in known.iter().filter(|_| stub.writes.is_some()) {
                let write = |int| format!("  if (a{at}) *({int} *)a{at} = costdist_writes{number}[turn];\n");
                text.extend(self.written(ty).map(write));
            }
            text += &match stub.declared {
                Some(stub) if stub.never_returns => format!("  costdist_give_up(\"halt {}\");\n", stub.name),
                Some(declared) if allocates(declared) && matches!(self.types[stub.result], CType::Pointer { .. }) => {
                    allocation(&declared.name, number, known.len())
                }
                _ if stub.results.is_some() => format!("  return costdist_results{number}[turn];\n"),
                _ => String::new(),
            };
            text += "}\n\n";
        }
        text
    }
}

/// It fails where its result on the tape is 1.
fn allocation(name: &str, number: usize, parameters: usize) -> String {
    let size = if name == "calloc" { "a0 * a1".into() } else { format!("a{}", parameters.saturating_sub(1)) };
    let contents = match name {
        "calloc" => "  costdist_set(block, 0, a0 * a1);\n",
        "realloc" => "  while (a0 && a1--) block[a1] = ((unsigned char *)a0)[a1];\n",
        _ => "",
    };
    format!(
        "  volatile unsigned char *block = costdist_allocate({size});\n  if (costdist_results{number}[turn] == 1) return 0;\n\
         {contents}  return (void *)block;\n"
    )
}
