//! What the user calls the loops and recursions of a sliced program: `parse#2` is the second loop in `parse`.

use crate::Span;
use crate::check::Checker;
use crate::typed::{Body, FunctionId, Stmt, StmtKind};
use costdist_analysis::lang::{Program, Site};
use std::collections::BTreeMap;
use std::rc::Rc;

/// `spans` is indexed by site. A loop that is made of `goto` takes the name of its label.
/// Of two static functions with one name, the second gets a prime.
pub(super) fn loop_names(
    program: &Program,
    spans: &[Span],
    bodies: &BTreeMap<FunctionId, Rc<Body>>,
    checker: &Checker,
) -> BTreeMap<Site, String> {
    let mut known: BTreeMap<Span, String> = BTreeMap::new();
    let name = |id: FunctionId| {
        let own = &checker.function(id).name;
        let namesakes = bodies.range(..id).filter(|(other, _)| checker.function(**other).name == *own);
        format!("{own}{}", "'".repeat(namesakes.filter(|it| it.1.name != bodies[&id].name).count()))
    };
    for (id, body) in bodies {
        let function = name(*id);
        let header = |it: &Stmt| if let StmtKind::Loop(it) = &it.kind { it.header } else { it.span };
        let numbered: Vec<([Span; 2], usize)> =
            body.loops().into_iter().map(|it| [it.span, header(it)]).zip(1..).collect();
        // The loops of one macro cannot be told apart by their place.
        for alike in numbered.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let last = alike[1..].last().map_or(String::new(), |last| format!("-{}", last.1));
            let places = alike.iter().flat_map(|it| it.0);
            known.extend(places.map(|place| (place, format!("{function}#{}{last}", alike[0].1))));
        }
        known.insert(body.name, function);
    }
    let labelled = |span: Span| {
        let holds = |outer: Span| outer.file == span.file && outer.start <= span.start && span.end <= outer.end;
        let (id, _) = bodies.iter().find(|(_, body)| holds(body.statement.span))?;
        let label = crate::lower::first_word(checker.sources.text(span));
        Some(format!("{}#{label}", name(*id)))
    };
    let named = |site: Site| {
        let span = spans[site.0 as usize];
        Some((site, known.get(&span).cloned().or_else(|| labelled(span))?))
    };
    program.functions.iter().filter_map(|function| named(function.site?)).collect()
}
