//! What the Costs view shows.

use crate::lsp::Server;
use crate::lsp::lines::Lines;
use crate::lsp::threads::Lane;
use crate::lsp::work::{self, StopOnDrop, failure};
use costdist_ide::report::Verdict;
use costdist_ide::survey::Order;
use costdist_ide::{BudgetLine, Cost, Snapshot};
use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;

#[derive(Deserialize)]
pub struct NoParams {}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    uri: Url,
    #[serde(default)]
    only_budgets: bool,
}

pub async fn files(server: &Server, _: NoParams) -> Result<Value> {
    let (listing, roots) = {
        let session = server.session();
        (session.listing.clone(), session.roots())
    };
    let file = |(path, has_budget)| Some(json!({ "uri": Url::from_file_path(path).ok()?, "hasBudget": has_budget }));
    Ok(listing.search(roots).await.into_iter().filter_map(file).collect())
}

/// It starts again after an edit.
pub async fn handle(server: &Server, Params { uri, only_budgets }: Params) -> Result<Value> {
    loop {
        let snapshot = server.session().newest(&uri).ok_or_else(|| failure("the file cannot be read"))?;
        let (_stop, encoding) = (StopOnDrop::new(&snapshot), server.session().abilities.encoding);
        let list = move |snapshot: &Snapshot| {
            let lines = Lines::new(snapshot.text(), encoding);
            Ok(snapshot.costs(only_budgets)?.iter().map(|it| cost(it, &lines)).collect())
        };
        match work::spawn(Lane::Background, &snapshot, list).await {
            Err(_) if snapshot.is_stale() => {}
            outcome => return outcome,
        }
    }
}

fn cost(cost: &Cost, lines: &Lines) -> Value {
    let budget = |budget: &BudgetLine| {
        let verdict = match budget.verdict {
            Verdict::Holds if budget.has_warning => "warned",
            Verdict::Holds => "holds",
            Verdict::Fails => "fails",
            Verdict::Undecided => "undecided",
        };
        let position = lines.position(budget.offset);
        json!({ "position": position, "text": budget.text, "verdict": verdict, "message": budget.message })
    };
    let kind = match cost.summary.order {
        Order::Unanswered => "unanswered",
        Order::Unbounded => "unbounded",
        _ => "bounded",
    };
    json!({
        "function": cost.target.function,
        "index": cost.target.index,
        "position": lines.position(cost.offset),
        "annotation": cost.annotation,
        "inferred": cost.is_inferred,
        "kind": kind,
        "growth": cost.summary.growth,
        "worst": cost.summary.worst.to_string(),
        "unit": cost.unit,
        "remarks": Vec::from_iter(cost.obstacle.iter().chain(&cost.summary.caveats)),
        "budgets": Value::from_iter(cost.budgets.iter().map(budget)),
    })
}
