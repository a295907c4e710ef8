//! Messages on standard input and output.
//!
//! tower-lsp's own loop is not used: it ends at the first malformed message, outlives `exit`, and lets four
//! slow requests hold up all others.

use super::Server;
use futures::{SinkExt, StreamExt};
use serde::Serialize;
use serde_json::Value;
use std::io;
use std::task::Poll;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, Stdin};
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};
use tower_lsp::{ClientSocket, LspService};
use tower_service::Service;

const MAX_MESSAGE_BYTES: u64 = 256 << 20;
const MAX_HEADER_BYTES: u64 = 4 << 10;
/// How long the last responses may take to leave.
const FLUSH_TIME: Duration = Duration::from_secs(1);

/// Runs until `exit` or the end of input, and says whether `shutdown` came first.
pub async fn serve(mut service: LspService<Server>, socket: ClientSocket) -> bool {
    let (sender, queue) = mpsc::unbounded_channel();
    let outbox = Outbox(sender);
    let writer = tokio::spawn(write_all(queue));
    let (mut to_client, mut from_client) = socket.split();
    let forward = outbox.clone();
    tokio::spawn(async move {
        while let Some(request) = to_client.next().await {
            forward.send(&request);
        }
    });

    let mut input = BufReader::new(tokio::io::stdin());
    let mut shut_down = false;
    while let Ok(frame) = read_frame(&mut input).await {
        match frame.ok_or_else(|| refusal(Id::Null, Error::parse_error())).and_then(|body| decode(&body)) {
            Ok(Incoming::Call(call)) if call.method() == "exit" => break,
            Ok(Incoming::Call(call)) => {
                shut_down |= call.method() == "shutdown";
                dispatch(&mut service, call, &outbox).await;
            }
            Ok(Incoming::Reply(reply)) => _ = from_client.send(reply).await,
            Err(response) => outbox.send(&response),
        }
    }
    _ = outbox.0.send(None);
    _ = tokio::time::timeout(FLUSH_TIME, writer).await;
    shut_down
}

/// A handler runs up to its first `await` before the next message is read. Edits are applied and snapshots are
/// taken there, so each request sees just the edits that came before it.
async fn dispatch(service: &mut LspService<Server>, call: Request, outbox: &Outbox) {
    let (method, id) = (call.method().to_owned(), call.id().cloned());
    let mut handler = service.call(call);
    let outbox = outbox.clone();
    let respond = move |outcome: Result<Option<Response>, _>| {
        // A request that tower-lsp passes over, such as an unknown `$/` one, still needs its response.
        let unknown = || id.map(|id| Response::from_error(id, Error::method_not_found()));
        if let Some(response) = outcome.ok().flatten().or_else(unknown) {
            outbox.send(&response);
        }
    };
    tracing::debug!("received {method}");
    match futures::poll!(&mut handler) {
        Poll::Ready(outcome) => respond(outcome),
        Poll::Pending => _ = tokio::spawn(async move { respond(handler.await) }),
    }
}

enum Incoming {
    Call(Request),
    Reply(Response),
}

fn decode(body: &[u8]) -> Result<Incoming, Box<Response>> {
    let mut message: Value = serde_json::from_slice(body)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(body)))
        .map_err(|_| refusal(Id::Null, Error::parse_error()))?;
    let id = message.get("id").and_then(|id| serde_json::from_value(id.clone()).ok()).unwrap_or(Id::Null);
    let takes_nothing = matches!(message["method"].as_str(), Some("shutdown" | "exit"));
    let decoded = match message.as_object_mut() {
        Some(fields) if fields.contains_key("method") => {
            if takes_nothing {
                fields.remove("params");
            }
            serde_json::from_value(message).map(Incoming::Call)
        }
        _ => serde_json::from_value(message).map(Incoming::Reply),
    };
    decoded.map_err(|_| refusal(id, Error::invalid_request()))
}

/// An editor's buffer may hold half a surrogate pair, or bytes that are not UTF-8. Losing that edit would leave
/// the two sides out of step for good, so each becomes a replacement character.
fn without_lone_surrogates(body: &[u8]) -> String {
    let text = String::from_utf8_lossy(body);
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), &*text);
    while let Some(start) = rest.find('\\') {
        mended += &rest[..start];
        rest = &rest[start..];
        let (length, is_lone) = match unit(rest) {
            Some(0xd800..0xdc00) if matches!(unit(&rest[6..]), Some(0xdc00..0xe000)) => (12, false),
            Some(0xd800..0xe000) => (6, true),
            _ => (if rest.starts_with("\\\\") { 2 } else { 1 }, false),
        };
        mended += if is_lone { "\u{fffd}" } else { &rest[..length] };
        rest = &rest[length..];
    }
    mended + rest
}

fn refusal(id: Id, error: Error) -> Box<Response> {
    tracing::warn!("a message was refused: {error}");
    Box::new(Response::from_error(id, error))
}

/// The next body, or None if its headers give no usable length.
async fn read_frame(input: &mut BufReader<Stdin>) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut has_headers) = (None, false);
    loop {
        let mut line = Vec::new();
        if (&mut *input).take(MAX_HEADER_BYTES).read_until(b'\n', &mut line).await? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_headers {
            break;
        }
        has_headers |= !line.is_empty();
        // The body of a frame without a length runs into the next header.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok();
        }
    }
    let Some(length) = length.filter(|&length| length <= MAX_MESSAGE_BYTES) else { return Ok(None) };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).await?;
    Ok(Some(body))
}

/// None ends the writer.
#[derive(Clone)]
struct Outbox(mpsc::UnboundedSender<Option<String>>);

impl Outbox {
    fn send(&self, message: &impl Serialize) {
        match serde_json::to_string(message) {
            Ok(body) => _ = self.0.send(Some(format!("Content-Length: {}\r\n\r\n{body}", body.len()))),
            Err(error) => tracing::error!("cannot encode a message: {error}"),
        }
    }
}

async fn write_all(mut queue: mpsc::UnboundedReceiver<Option<String>>) -> io::Result<()> {
    let mut output = tokio::io::stdout();
    while let Some(Some(frame)) = queue.recv().await {
        output.write_all(frame.as_bytes()).await?;
        output.flush().await?;
    }
    Ok(())
}
