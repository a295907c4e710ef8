//! Views as read-only temporary files, for clients that have no virtual documents. They follow edits.

use super::Server;
use super::protocol::ViewParams;
use super::work::failure;
use costdist_ide::View;
use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempDir};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;

const LONGEST_NAME: usize = 100;

#[derive(Default)]
pub struct Mirrors {
    folder: Option<TempDir>,
    files: HashMap<ViewParams, PathBuf>,
}

/// Writes the view as it is now.
pub async fn write(server: &Server, params: &ViewParams) -> Result<PathBuf> {
    let text = super::requests::view::handle(server, params.clone()).await?;
    server
        .session()
        .mirrors
        .store(params, &text)
        .map_err(|error| failure(format!("cannot write the document: {error}")))
}

/// Brings the views of a source file up to date, in the background.
pub fn refresh(server: &Server, source: &Url) {
    for params in server.session().mirrors.files.keys().filter(|params| params.uri == *source) {
        let (server, params) = (server.clone(), params.clone());
        tokio::spawn(async move {
            if let Err(error) = write(&server, &params).await {
                tracing::debug!("a view was not refreshed: {error}");
            }
        });
    }
}

impl Mirrors {
    pub fn holds(&self, path: &Path) -> bool {
        self.files.values().any(|file| file == path)
    }

    pub fn remove_all(&mut self) {
        *self = Mirrors::default();
    }

    fn store(&mut self, params: &ViewParams, text: &str) -> io::Result<PathBuf> {
        let root = match &mut self.folder {
            Some(folder) => folder,
            empty => empty.insert(TempDir::with_prefix("costdist-")?),
        };
        let fresh = root.path().join(self.files.len().to_string()).join(file_name(params));
        let path = self.files.entry(params.clone()).or_insert(fresh).clone();
        if std::fs::read_to_string(&path).is_ok_and(|old| old == text) {
            return Ok(path);
        }
        std::fs::create_dir_all(path.parent().unwrap_or(root.path()))?;
        // Replaced in one step, so an editor never reads half of it.
        let mut file = NamedTempFile::new_in(root.path())?;
        file.write_all(text.as_bytes())?;
        let mut permissions = file.as_file().metadata()?.permissions();
        // Windows can neither replace nor remove a read-only file.
        permissions.set_readonly(cfg!(unix));
        file.persist(&path)?.set_permissions(permissions)?;
        Ok(path)
    }
}

fn file_name(params: &ViewParams) -> String {
    let safe = |character: &char| character.is_alphanumeric() || *character == '_';
    let function: String = params.target.function.chars().filter(safe).take(LONGEST_NAME).collect();
    let extension = if params.view == View::Instrumented { "c" } else { "costdist" };
    format!("{function}.{}.{extension}", params.view.name())
}
