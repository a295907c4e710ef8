//! What the server says of a project as a whole: of functions with no annotation, of closed files, and of the last commit.

use super::FILL;
use super::client::{Client, position_of, replacing};
use crate::command::commit;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

const BARE: &str =
    "int puts(const char *);\nvoid fill(int *a, int n) {\n  for (int i = 0; i < n; i++) a[i] = puts(\"\");\n}\n";

fn with_views() -> Client {
    Client::start(json!({ "experimental": { "costdistViews": true } }))
}

fn budgeted(limit: &str) -> String {
    format!("#include \"limit.h\"\n{}", FILL.replace("void", &format!("//   budget: max <= {limit}\nvoid")))
}

/// The messages of the next diagnostics for a file that is not open.
fn problems(client: &mut Client, uri: &Url) -> Vec<String> {
    let is_wanted = |params: &Value| params["uri"] == json!(uri) && params["version"].is_null();
    let published = client.wait(|it| it["method"] == "textDocument/publishDiagnostics" && is_wanted(&it["params"]));
    published["params"]["diagnostics"].as_array().unwrap().iter().map(|it| it["message"].to_string()).collect()
}

fn changes(client: &mut Client, uri: &Url) -> Vec<String> {
    let labels = Vec::from_iter(client.hints(uri).as_array().unwrap().iter().map(|it| it["label"].clone()));
    labels.iter().filter_map(Value::as_str).filter(|label| label.contains("HEAD")).map(String::from).collect()
}

#[test]
fn a_hover_infers_an_annotation_and_offers_to_keep_it() {
    let mut client = with_views();
    let uri = client.open_main(BARE);
    let hover = client.hover(&uri, position_of(BARE, "fill"));
    assert!(hover.starts_with("*Inferred:* `fill(_, ") && hover.contains("**exact**"), "{hover}");
    assert!(hover.contains("[Keep this annotation](command:costdist.keepAnnotation?"), "{hover}");
    assert_eq!(client.hover(&uri, position_of(BARE, "puts(\"")), "");

    let keep = json!({ "command": "costdist.keepAnnotation", "arguments": [{ "uri": uri, "function": "fill" }] });
    client.request("workspace/executeCommand", keep.clone());
    let edits =
        client.wait(|it| it["method"] == "workspace/applyEdit")["params"]["edit"]["changes"][uri.as_str()].take();
    let (range, added) = (&edits[0]["range"], edits[0]["newText"].as_str().unwrap());
    client.change(&uri, 1, json!([{ "range": range, "text": added }]));
    let kept = client.hover(&uri, position_of(&BARE.replace("void", &format!("{added}void")), "fill(int"));
    assert_eq!(kept.lines().next(), hover.lines().nth(1));
    assert_eq!(client.error_of("workspace/executeCommand", keep), -32803);
}

#[test]
fn a_setting_turns_the_inferred_hover_off() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(BARE);
    assert!(client.hover(&uri, position_of(BARE, "fill")).contains("the code action"));
    client.notify("workspace/didChangeConfiguration", json!({ "settings": { "hover": { "inferred": false } } }));
    assert_eq!(client.hover(&uri, position_of(BARE, "fill")), "");
}

#[test]
fn budgets_of_closed_files_follow_the_disk() {
    let mut client = Client::start(json!({}));
    let (uri, text) = (client.uri("closed.c"), budgeted("LIMIT"));
    client.write("limit.h", "#define LIMIT 5\n");
    client.write("closed.c", &text);
    let fails = |messages: Vec<String>| matches!(&messages[..], [only] if only.contains("budget fails"));
    assert!(fails(problems(&mut client, &uri)));
    client.write("limit.h", "#define LIMIT 500\n");
    assert_eq!(problems(&mut client, &uri), [""; 0]);

    let header = client.uri("limit.h");
    client.open(&header, "#define LIMIT 6\n");
    assert!(fails(problems(&mut client, &uri)));
    client.open(&uri, &text);
    client.diagnostics(&uri, 0);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert_eq!(problems(&mut client, &uri), [""; 0]);
    assert!(fails(problems(&mut client, &uri)));
    std::fs::remove_file(client.folder.path().join("closed.c")).unwrap();
    assert_eq!(problems(&mut client, &uri), [""; 0]);
}

#[test]
fn the_costs_of_a_closed_file_are_listed_dearest_first() {
    let mut client = with_views();
    let square = "void square(int *a, int n) { for (int i = 0; i < n; i++) fill(a, n); }\n";
    client.write("limit.h", "");
    client.write("a.c", &format!("{}int one(void) {{ return 1; }}\n{square}", budgeted("12")));
    let (uri, header) = (client.uri("a.c"), client.uri("limit.h"));
    let files = client.request("costdist/files", json!({}));
    assert_eq!(files, json!([{ "uri": uri, "hasBudget": true }, { "uri": header, "hasBudget": false }]));
    let costs = client.request("costdist/costs", json!({ "uri": uri }));
    let row = |it: &Value| format!("{} {} {}", it["function"], it["inferred"], it["position"]["line"]);
    let rows = Vec::from_iter(costs.as_array().unwrap().iter().map(row));
    assert_eq!(rows, ["\"square\" true 8", "\"fill\" false 4", "\"one\" true 7"]);
    let budgets = client.request("costdist/costs", json!({ "uri": uri, "onlyBudgets": true }));
    assert_eq!((budgets.as_array().unwrap().len(), &budgets[0]["budgets"][0]["verdict"]), (1, &json!("holds")));
}

#[test]
fn a_hint_says_what_has_changed_since_the_last_commit() {
    let mut client = Client::start(json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }));
    let text =
        format!("{FILL}void twice(int *a, int m) {{ fill(a, m); fill(a, m); }}\nint same(int x) {{ return x; }}\n");
    client.write("main.c", &text);
    commit(client.folder.path());
    let uri = client.open_main(&text);
    client.change(&uri, 1, replacing(&text, "i < n", "i < n + 3"));
    let until = |client: &mut Client, count: usize| loop {
        let labels = changes(client, &uri);
        if labels.len() == count {
            return labels;
        }
        client.wait(|it| it["method"] == "workspace/inlayHint/refresh");
    };
    let labels = until(&mut client, 2);
    assert!(labels[0] == "▲ dearer by 3 steps since HEAD" && labels[1].starts_with("▲ dearer"), "{labels:?}");
    client.write("main.c", &text.replace("i < n", "i < n + 3"));
    commit(client.folder.path());
    until(&mut client, 0);
}

#[test]
fn a_changed_header_shows_in_a_client_that_cannot_ask_again() {
    let mut client = Client::start(json!({}));
    let text = format!("#include \"size.h\"\n{}", FILL.replace("i < n", "i < n * SIZE"));
    client.write("main.c", &text);
    client.write("size.h", "#define SIZE 2\n");
    commit(client.folder.path());
    client.write("size.h", "#define SIZE 1\n");
    let uri = client.open_main(&text);
    assert_eq!(changes(&mut client, &uri), ["▼ cheaper by N steps since HEAD"]);
    client.notify("workspace/didChangeConfiguration", json!({ "settings": { "project": { "changes": false } } }));
    assert_eq!(changes(&mut client, &uri), [""; 0]);
}
