//! The language server. One thread applies messages in order; analysis runs on others, against snapshots.

mod closed;
mod config;
mod diagnostics;
mod history;
mod lines;
mod mirrors;
mod protocol;
mod requests;
mod server;
mod session;
mod settings;
mod threads;
mod transport;
mod watch;
mod work;

use server::Server;
use std::process::ExitCode;
use tower_lsp::LspService;
use tracing::level_filters::LevelFilter;

/// Serves one client on standard input and output. The log goes to standard error.
pub fn run() -> ExitCode {
    let level = std::env::var("COSTDIST_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(LevelFilter::INFO);
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .with_target(false)
        .without_time()
        .init();

    let runtime = match tokio::runtime::Builder::new_current_thread().enable_time().build() {
        Ok(runtime) => runtime,
        Err(error) => {
            tracing::error!("cannot start: {error}");
            return ExitCode::FAILURE;
        }
    };
    let (service, socket) = LspService::build(Server::new)
        .custom_method("costdist/annotations", requests::annotations::handle)
        .custom_method("costdist/comparison", requests::comparison::handle)
        .custom_method("costdist/exportComparison", requests::comparison::export)
        .custom_method("costdist/follow", requests::follow::handle)
        .custom_method("costdist/viewStart", requests::view::start)
        .custom_method("costdist/distribution", requests::distribution::handle)
        .custom_method("costdist/costs", requests::costs::handle)
        .custom_method("costdist/files", requests::costs::files)
        .custom_method("costdist/export", requests::export::handle)
        .custom_method("costdist/view", requests::view::handle)
        .custom_method("window/workDoneProgress/cancel", diagnostics::cancel_progress)
        .finish();
    let server = service.inner().clone();
    let orderly = runtime.block_on(async {
        tokio::select! {
            orderly = transport::serve(service, socket) => orderly,
            () = watch::until_client_dies(&server) => false,
        }
    });
    server.session().mirrors.remove_all();
    // Threads that are still reading or analysing end with the process.
    runtime.shutdown_background();
    if orderly { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
