//! A client that speaks to the real program on its standard input and output.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use tempfile::TempDir;
use tower_lsp::lsp_types::Url;

/// Only so that a hang fails; no test is about speed.
const DEADLINE: Duration = Duration::from_secs(120);

pub struct Client {
    pub folder: TempDir,
    /// What has come in and has not been asked for yet.
    pub unread: Vec<Value>,
    /// The answer to `workspace/configuration`, by scope.
    pub settings: Vec<(Url, Value)>,
    child: Child,
    input: Option<ChildStdin>,
    output: Receiver<Value>,
    next_id: i64,
}

impl Client {
    pub fn spawn() -> Client {
        let folder = TempDir::with_prefix("cost dist%").unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_costdist"));
        command.args(["lsp", "--stdio"]).env("COSTDIST_LOG", "error").current_dir(&folder);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut reader = BufReader::new(child.stdout.take().unwrap());
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || while read_message(&mut reader).is_some_and(|it| sender.send(it).is_ok()) {});
        Client {
            folder,
            unread: Vec::new(),
            settings: Vec::new(),
            input: child.stdin.take(),
            child,
            output,
            next_id: 0,
        }
    }

    pub fn start(capabilities: Value) -> Client {
        let mut client = Client::spawn();
        let root = Url::from_directory_path(&client.folder).unwrap();
        client.request("initialize", json!({ "rootUri": root, "capabilities": capabilities }));
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> Url {
        Url::from_file_path(self.folder.path().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    pub fn open(&mut self, uri: &Url, text: &str) {
        let document = json!({ "uri": uri, "languageId": "c", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open_main(&mut self, text: &str) -> Url {
        let uri = self.uri("main.c");
        self.open(&uri, text);
        uri
    }

    pub fn change(&mut self, uri: &Url, version: i32, changes: Value) {
        let document = json!({ "uri": uri, "version": version });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
    }

    pub fn hover(&mut self, uri: &Url, position: Value) -> String {
        let hover = self.request("textDocument/hover", at(uri, position));
        hover["contents"]["value"].as_str().unwrap_or_default().into()
    }

    pub fn hints(&mut self, uri: &Url) -> Value {
        let all = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 1_000_000, "character": 0 } });
        self.request("textDocument/inlayHint", json!({ "textDocument": { "uri": uri }, "range": all }))
    }

    /// The next diagnostics to be published for that version.
    pub fn diagnostics(&mut self, uri: &Url, version: i32) -> Value {
        let is_wanted = |params: &Value| params["uri"] == json!(uri) && params["version"] == version;
        self.wait(|it| it["method"] == "textDocument/publishDiagnostics" && is_wanted(&it["params"]))["params"]["diagnostics"].take()
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        let mut response = self.response(id);
        assert_eq!(response.get("error"), None, "{method}");
        response["result"].take()
    }

    pub fn error_of(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        self.response(id)["error"]["code"].take()
    }

    pub fn ask(&mut self, method: &str, params: Value) -> i64 {
        self.next_id += 1;
        self.send(&json!({ "jsonrpc": "2.0", "id": self.next_id, "method": method, "params": params }).to_string());
        self.next_id
    }

    pub fn response(&mut self, id: i64) -> Value {
        self.wait(|message| message["id"] == id && message.get("method").is_none())
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn send(&mut self, body: &str) {
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.input.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Takes the first message that passes `test`, and agrees to every request of the server on the way.
    pub fn wait(&mut self, test: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&test) {
                return self.unread.remove(index);
            }
            let message =
                self.output.recv_timeout(DEADLINE).unwrap_or_else(|error| panic!("{error}: {:#?}", self.unread));
            if let (Some(id), Some(method)) = (message.get("id"), message.get("method")) {
                let of_scope =
                    |item: &Value| self.settings.iter().find(|it| item["scopeUri"] == it.0.as_str()).map(|it| &it.1);
                let result = match method.as_str().unwrap() {
                    "window/showDocument" => json!({ "success": true }),
                    "workspace/configuration" => {
                        json!(Vec::from_iter(message["params"]["items"].as_array().unwrap().iter().map(of_scope)))
                    }
                    _ => Value::Null,
                };
                self.send(&json!({ "jsonrpc": "2.0", "id": id, "result": result }).to_string());
            }
            self.unread.push(message);
        }
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    /// Waits for the process to end by itself.
    pub fn exit_status(&mut self) -> ExitStatus {
        loop {
            match self.output.recv_timeout(DEADLINE) {
                Ok(_) => {}
                Err(RecvTimeoutError::Disconnected) => return self.child.wait().unwrap(),
                Err(RecvTimeoutError::Timeout) => panic!("the server is still running"),
            }
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn at(uri: &Url, position: Value) -> Value {
    json!({ "textDocument": { "uri": uri }, "position": position })
}

/// In UTF-16, with lines ended by `\n`, `\r\n` or `\r`.
pub fn position(text: &str, offset: usize) -> Value {
    let before = text[..offset].replace("\r\n", "\n").replace('\r', "\n");
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

pub fn position_of(text: &str, needle: &str) -> Value {
    position(text, text.find(needle).unwrap())
}

/// The change that replaces the first `old` in `text`.
pub fn replacing(text: &str, old: &str, new: &str) -> Value {
    let start = text.find(old).unwrap();
    json!([{ "range": { "start": position(text, start), "end": position(text, start + old.len()) }, "text": new }])
}

fn read_message(reader: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        reader.read_line(&mut header).ok().filter(|&count| count > 0)?;
    }
    let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
    reader.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}
