use super::FILL;
use super::client::{Client, at, position_of, replacing};
use serde_json::{Value, json};

/// No formula is known, so every input has to be run.
const SLOW: &str = "\
// Toanalyze: collatz(N)
//   N ~ uniform(1, 1000000)
void collatz(long n) { while (n > 1) n = n % 2 ? 3 * n + 1 : n / 2; }
";

#[test]
fn the_exit_status_says_whether_shutdown_came_first() {
    let mut client = Client::start(json!({}));
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    assert_eq!(client.error_of("textDocument/hover", json!({})), -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.exit_status().code(), Some(0));

    let mut client = Client::spawn();
    assert_eq!(client.error_of("textDocument/hover", json!({})), -32002);
    client.notify("exit", Value::Null);
    assert_eq!(client.exit_status().code(), Some(1));
}

#[test]
fn a_client_that_dies_during_an_analysis_leaves_no_process() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(SLOW);
    client.ask("textDocument/hover", at(&uri, position_of(SLOW, "collatz(long")));
    client.send_bytes(b"Content-Length: 500\r\n\r\n{\"jsonrpc\"");
    client.close_input();
    assert_eq!(client.exit_status().code(), Some(1));
}

#[test]
fn malformed_messages_get_errors_and_the_server_goes_on() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(FILL);
    let next_error =
        |client: &mut Client| client.wait(|message| message.get("error").is_some())["error"]["code"].take();
    for (body, code) in
        [("{oops", -32700), ("", -32700), ("[1]", -32600), (r#"{"jsonrpc":"2.0","id":900,"method":7}"#, -32600)]
    {
        client.send(body);
        assert_eq!(next_error(&mut client), code, "{body}");
    }
    client.send_bytes(b"Content-Length: many\r\n\r\n\xff\xfe");
    assert_eq!(next_error(&mut client), -32700);
    client.send(r#"{"jsonrpc":"2.0","id":"never asked","result":null}"#);
    client.notify("textDocument/didChange", json!({ "nonsense": true }));
    client.notify("$/unknown", json!({}));
    assert_eq!(client.error_of("$/unknown", json!({})), -32601);
    assert_eq!(client.error_of("textDocument/unknown", json!({})), -32601);
    assert_eq!(client.error_of("textDocument/hover", json!({ "position": 3 })), -32602);
    assert_eq!(client.error_of("workspace/executeCommand", json!({ "command": "other", "arguments": [] })), -32602);
    assert_eq!(client.error_of("initialize", json!({ "capabilities": {} })), -32600);
    assert!(client.hover(&uri, position_of(FILL, "fill(int")).contains("**exact**"));
}

#[test]
fn odd_edits_keep_both_sides_in_step() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main("old");
    client.change(&uri, 1, json!([{ "text": FILL }]));
    let past_the_end = json!({ "start": { "line": 1, "character": 20 }, "end": { "line": 1, "character": 999 } });
    client.change(&uri, 2, json!([{ "range": past_the_end, "text": "4)" }]));
    let change =
        json!({ "textDocument": { "uri": uri, "version": 3 }, "contentChanges": replacing(FILL, "", "// HALF\n") });
    let message = json!({ "jsonrpc": "2.0", "method": "textDocument/didChange", "params": change });
    client.send(&message.to_string().replace("HALF", r"\ud83e \ud83e\udd80 \\ud83e"));
    assert!(client.hover(&uri, json!({ "line": 3, "character": 6 })).contains("range **1 to 4**"));
    assert_eq!(client.hover(&uri, json!({ "line": 99, "character": 99 })), "");
}

#[test]
fn closed_and_unknown_documents_have_no_answers() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(&FILL.replace("uniform", "unifrom"));
    assert_ne!(client.diagnostics(&uri, 0), json!([]));
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert_eq!(client.wait(|it| it["method"] == "textDocument/publishDiagnostics")["params"]["diagnostics"], json!([]));
    for uri in [uri, client.uri("unknown.c")] {
        client.change(&uri, 1, json!([{ "text": FILL }]));
        assert_eq!(client.hover(&uri, position_of(FILL, "fill(int")), "");
        assert_eq!(client.hints(&uri), Value::Null);
        assert_eq!(
            client.error_of("costdist/view", json!({ "uri": uri, "function": "fill", "view": "closed" })),
            -32803
        );
    }
}

#[test]
fn slow_requests_hold_up_no_other_and_end_when_cancelled_or_stale() {
    let text = format!("{SLOW}{FILL}");
    let mut client = Client::start(json!({}));
    let uri = client.open_main(&text);
    let slow = [(); 8].map(|()| client.ask("textDocument/hover", at(&uri, position_of(&text, "collatz(long"))));
    assert!(client.hover(&uri, position_of(&text, "fill(int")).contains("**exact**"));

    client.notify("$/cancelRequest", json!({ "id": slow[0] }));
    assert_eq!(client.response(slow[0])["error"]["code"], -32800);
    client.change(&uri, 1, replacing(&text, "1000000", "10"));
    for id in &slow[1..] {
        assert_eq!(client.response(*id)["error"]["code"], -32801);
    }
    assert!(client.hover(&uri, position_of(&text, "collatz(long")).contains("range **0 to 19**"));
}

#[test]
fn long_work_shows_progress_that_can_be_cancelled() {
    let text = format!("{SLOW}{FILL}");
    let refresh = json!({ "inlayHint": { "refreshSupport": true } });
    let mut client = Client::start(json!({ "window": { "workDoneProgress": true }, "workspace": refresh }));
    let uri = client.open_main(&text);
    let progress =
        |client: &mut Client, kind: &str| client.wait(|it| it["params"]["value"]["kind"] == kind)["params"].take();
    let begun = progress(&mut client, "begin");
    assert_eq!(begun["value"]["cancellable"], true);
    // The hints that are ready come without those of the slow function.
    let hints = std::iter::repeat_with(|| client.hints(&uri)).find(|hints| *hints != json!([])).unwrap();
    assert_eq!(hints[0]["position"]["line"], 5);

    client.notify("window/workDoneProgress/cancel", json!({ "token": begun["token"] }));
    assert_eq!(progress(&mut client, "end")["token"], begun["token"]);
}
