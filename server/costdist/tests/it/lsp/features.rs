use super::FILL;
use super::client::{Client, at, position_of, replacing};
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

fn actions(client: &mut Client, uri: &Url, position: Value, context: Value) -> Vec<Value> {
    let params =
        json!({ "textDocument": { "uri": uri }, "range": { "start": position, "end": position }, "context": context });
    serde_json::from_value(client.request("textDocument/codeAction", params)).unwrap()
}

fn titles(actions: &[Value]) -> Vec<&str> {
    actions.iter().map(|action| action["title"].as_str().unwrap()).collect()
}

#[test]
fn pictures_and_links_go_only_to_clients_that_ask() {
    let mut plain = Client::start(json!({}));
    let uri = plain.open_main(FILL);
    let hover = plain.hover(&uri, position_of(FILL, "fill(int"));
    assert!(hover.contains('█') && !hover.contains("data:") && !hover.contains("command:"), "{hover}");

    let mut rich = Client::start(json!({ "experimental": { "costdistViews": true } }));
    rich.notify(
        "workspace/didChangeConfiguration",
        json!({ "settings": { "costdist": { "hover": { "plot": "svg" } } } }),
    );
    let uri = rich.open_main(FILL);
    let hover = rich.hover(&uri, position_of(FILL, "fill(int"));
    assert!(hover.contains("(data:image/svg+xml;base64,") && hover.contains("(command:costdist.open?"), "{hover}");
    let counts = rich.wait(|message| message["method"] == "costdist/analysed");
    assert_eq!(counts["params"], json!({ "uri": uri, "exact": 1, "bounded": 0, "refused": 0 }));
}

#[test]
fn a_typo_is_marked_in_the_negotiated_encoding_and_has_a_quick_fix() {
    let text = "char *s = \"🦀é\"; // Toanalyze: f(N); N ~ unifrom(1, 2)\nvoid f(int n) {}\n";
    let before = &text[..text.find("unifrom").unwrap()];
    let columns =
        [("utf-8", before.len()), ("utf-16", before.encode_utf16().count()), ("utf-32", before.chars().count())];
    for (encoding, column) in columns {
        let mut client = Client::start(json!({ "general": { "positionEncodings": [encoding] } }));
        let uri = client.open_main(text);
        let found = client.diagnostics(&uri, 0);
        let range =
            json!({ "start": { "line": 0, "character": column }, "end": { "line": 0, "character": column + 7 } });
        assert_eq!(found[0]["range"], range);

        let fixes =
            actions(&mut client, &uri, range["start"].clone(), json!({ "diagnostics": found, "only": ["quickfix"] }));
        assert_eq!(titles(&fixes), ["Change to `uniform`"]);
        let edit = &fixes[0]["edit"]["changes"][uri.as_str()][0];
        client.change(&uri, 1, json!([{ "range": edit["range"], "text": edit["newText"] }]));
        assert_eq!(client.diagnostics(&uri, 1), json!([]));
    }
}

#[test]
fn a_view_is_a_file_that_follows_edits_and_is_removed_at_exit() {
    let mut client = Client::start(json!({ "window": { "showDocument": { "support": true } } }));
    let uri = client.open_main(FILL);
    let found =
        actions(&mut client, &uri, position_of(FILL, "fill(int"), json!({ "diagnostics": [], "triggerKind": 2 }));
    let shown =
        ["instrumented code", "sliced program", "probability program", "pure form", "closed form", "derivation"];
    assert_eq!(titles(&found), shown.map(|view| format!("Show {view}")));

    client.request("workspace/executeCommand", found[0]["command"].clone());
    let request = client.wait(|message| message["method"] == "window/showDocument");
    let file = Url::parse(request["params"]["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    assert!(std::fs::read_to_string(&file).unwrap().contains("a[i] = 0"));

    client.change(&uri, 1, replacing(FILL, "a[i] = 0", "a[i] = 77"));
    let follows = (0..1200).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        std::fs::read_to_string(&file).unwrap().contains("a[i] = 77")
    });
    assert!(follows);
    client.close_input();
    client.exit_status();
    assert!(!file.exists());
}

#[test]
fn budgets_follow_the_histogram_and_the_cost_model_on_disk() {
    let model =
        |weight: u32| format!("version = 1\n[models.energy]\nunit = \"nJ\"\nweights = {{ store = {weight} }}\n");
    let mut client = Client::start(json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }));
    client.write("sizes.csv", "1\n2\n3\n20\n");
    client.write("costdist.toml", &model(1));
    let clauses = "histogram(\"sizes.csv\"); cost: energy; budget: P(cost > 10) <= 10%";
    let uri = client.open_main(&FILL.replace("uniform(1, 12)", clauses));
    let until = |client: &mut Client, figure: &str| while !client.diagnostics(&uri, 0).to_string().contains(figure) {};
    until(&mut client, "25%");

    client.write("sizes.csv", "1\n20\n");
    until(&mut client, "50%");
    client.wait(|message| message["method"] == "workspace/inlayHint/refresh");
    client.write("costdist.toml", &model(100));
    until(&mut client, "100%");
}

#[test]
fn settings_apply_at_once_and_faulty_ones_are_reported() {
    let text = FILL.replace("i++", "i += STEP").replace("uniform(1, 12)", "{12: 1}");
    let mut client = Client::start(json!({}));
    let uri = Url::parse("untitled:Untitled-1").unwrap();
    client.open(&uri, &text);
    let hints = json!({ "tripCounts": false, "costShares": false });
    client.notify(
        "workspace/didChangeConfiguration",
        json!({ "settings": { "defines": ["STEP=4"], "inlayHints": hints } }),
    );
    client.notify("workspace/didChangeConfiguration", json!({ "settings": { "dataModel": "pdp11" } }));
    let complaint = client.wait(|message| message["method"] == "window/showMessage");
    assert_eq!(complaint["params"]["message"], "costdist ignores its settings: unknown data model `pdp11`");
    let hints = client.hints(&uri);
    assert_eq!((hints.as_array().unwrap().len(), &hints[0]["label"]), (1, &json!("3 steps")));
}

#[test]
fn completion_uses_snippets_where_it_can() {
    let first = |capabilities: Value| {
        let mut client = Client::start(capabilities);
        let text = FILL.replace("(1, 12)", "");
        let uri = client.open_main(&text);
        assert_eq!(client.request("textDocument/completion", at(&uri, position_of(&text, "a[i]"))), Value::Null);
        client.request("textDocument/completion", at(&uri, position_of(FILL, "uniform")))[0]["textEdit"]["newText"]
            .take()
    };
    assert_eq!(first(json!({})), "uniform(a, b)");
    let snippets = json!({ "textDocument": { "completion": { "completionItem": { "snippetSupport": true } } } });
    assert_eq!(first(snippets), "uniform(${1:a}, ${2:b})");
}

#[test]
fn the_panels_requests() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(FILL);
    let listed = client.request("costdist/annotations", json!({ "uri": uri, "position": position_of(FILL, "for") }));
    assert_eq!(listed, json!([{ "function": "fill", "index": 0, "title": "fill(_, N)", "current": true }]));
    let shown = client.request("costdist/distribution", json!({ "uri": uri, "function": "fill", "threshold": "9" }));
    assert_eq!(shown["tail"]["probability"], "25%");
    let table = client.request("costdist/export", json!({ "uri": uri, "function": "fill", "format": "csv" }));
    assert_eq!(table["text"].as_str().unwrap().lines().count(), 13);
}
