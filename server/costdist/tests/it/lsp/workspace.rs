//! Settings, workspace folders, and files that are not open.

use super::FILL;
use super::client::{Client, at, position_of, replacing};
use serde_json::json;
use tower_lsp::lsp_types::Url;

const STEPPED: &str = "#include <step.h>
// Toanalyze: fill(_); budget: max <= 0
void fill(int *a) { for (int i = 0; i < 12; i += STEP) a[i] = 0; }
";

fn wait_for_steps(client: &mut Client, uri: &Url, steps: u32) {
    while !client.diagnostics(uri, 0).to_string().contains(&format!("the maximum is {steps} steps")) {}
}

#[test]
fn each_root_is_asked_for_its_settings() {
    let mut client = Client::spawn();
    for (root, step, path) in
        [("one", 2, "${workspaceFolder}/inc"), ("two", 3, "inc"), ("three", 4, "${workspaceFolder:one}/inc")]
    {
        std::fs::create_dir_all(client.folder.path().join(root).join("inc")).unwrap();
        client.write(&format!("{root}/inc/step.h"), &format!("#define STEP {step}"));
        client.settings.push((client.uri(root), json!({ "includePaths": [path] })));
    }
    let [one, two, three] = ["one", "two", "three"].map(|name| json!({ "name": name, "uri": client.uri(name) }));
    let capabilities = json!({ "workspace": { "configuration": true } });
    client.request("initialize", json!({ "workspaceFolders": [one, two], "capabilities": capabilities }));
    client.notify("initialized", json!({}));
    client.notify("workspace/didChangeWorkspaceFolders", json!({ "event": { "added": [three], "removed": [] } }));
    for (root, steps) in [("one", 6), ("two", 4), ("three", 6)] {
        let uri = client.uri(&format!("{root}/main.c"));
        client.open(&uri, STEPPED);
        wait_for_steps(&mut client, &uri, steps);
    }
    client.settings[1].1 = json!({ "includePaths": ["../three/inc"] });
    client.notify("workspace/didChangeConfiguration", json!({ "settings": null }));
    let uri = client.uri("two/main.c");
    wait_for_steps(&mut client, &uri, 3);
}

#[test]
fn another_servers_settings_leave_ours_alone() {
    let mut client = Client::start(json!({}));
    let uri = client.open_main(&FILL.replace("i++", "i += STEP").replace("uniform(1, 12)", "{12: 1}"));
    for settings in [json!({ "defines": ["STEP=4"] }), json!({ "clangd": { "fallbackFlags": [] } })] {
        client.notify("workspace/didChangeConfiguration", json!({ "settings": settings }));
        assert_eq!(client.hints(&uri)[0]["label"], "3 steps");
    }
}

#[cfg(unix)]
#[test]
fn an_unsaved_header_is_followed_through_a_symbolic_link() {
    for (included, edited) in [("link", "real"), ("real", "link")] {
        let mut client = Client::start(json!({}));
        std::fs::create_dir(client.folder.path().join("real")).unwrap();
        std::os::unix::fs::symlink("real", client.folder.path().join("link")).unwrap();
        let header = "#define STEP 2";
        client.write("real/step.h", header);
        let main = client.open_main(&STEPPED.replace("<step.h>", &format!("\"{included}/step.h\"")));
        wait_for_steps(&mut client, &main, 6);
        let uri = client.uri(&format!("{edited}/step.h"));
        client.open(&uri, header);
        client.change(&uri, 1, replacing(header, "2", "3"));
        wait_for_steps(&mut client, &main, 4);
        client.unread.clear();
        client.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
        wait_for_steps(&mut client, &main, 6);
    }
}

#[test]
fn a_client_without_markdown_gets_plain_text() {
    let mut client = Client::start(json!({ "textDocument": { "hover": { "contentFormat": ["plaintext"] } } }));
    let uri = client.open_main(FILL);
    let hover = client.request("textDocument/hover", at(&uri, position_of(FILL, "fill(int")));
    let text = hover["contents"]["value"].as_str().unwrap();
    assert_eq!(hover["contents"]["kind"], "plaintext");
    assert!(text.starts_with("fill(_, N) cost in steps · exact\nmean 6.5") && !text.contains(['`', '\\']), "{text}");
}

#[test]
fn a_file_that_is_not_open_is_followed_on_disk() {
    let mut client = Client::start(json!({ "experimental": { "costdistViews": true } }));
    let (uri, text) = (client.uri("main.c"), FILL.replace("uniform(1, 12)", "histogram(\"sizes.csv\")"));
    let question = json!({ "uri": uri, "function": "fill", "threshold": "10" });
    let tail =
        |client: &mut Client| client.request("costdist/distribution", question.clone())["tail"]["probability"].take();
    let changes =
        |client: &mut Client| client.wait(|it| it["method"] == "costdist/changed" && it["params"]["uri"] == json!(uri));
    client.write("main.c", &text);
    client.write("sizes.csv", "1\n2\n3\n20\n");
    assert_eq!(tail(&mut client), "25%");
    client.write("sizes.csv", "1\n20\n");
    changes(&mut client);
    assert_eq!(tail(&mut client), "50%");

    std::fs::remove_file(uri.to_file_path().unwrap()).unwrap();
    changes(&mut client);
    assert_eq!(client.error_of("costdist/distribution", question.clone()), -32803);
    client.write("main.c", FILL);
    changes(&mut client);
    assert_eq!(tail(&mut client), "≈16.7%");
}
