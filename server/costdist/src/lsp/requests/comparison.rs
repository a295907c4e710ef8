use crate::lsp::Server;
use crate::lsp::work::failure;
use costdist_ide::{Distribution, Export, ExportFormat, Question, Series};
use serde::Deserialize;
use std::sync::Arc;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::Url;

#[derive(Deserialize)]
pub struct Params {
    questions: Vec<Asked>,
}

#[derive(Deserialize)]
pub struct ExportParams {
    questions: Vec<Asked>,
    format: ExportFormat,
}

#[derive(Deserialize)]
struct Asked {
    uri: Url,
    /// What exports call the file; by default its name.
    file: Option<String>,
    #[serde(flatten)]
    question: Question,
}

pub async fn handle(server: &Server, Params { questions }: Params) -> Result<Vec<Distribution>> {
    let (uri, all) = read(server, questions).await?;
    server.on_newest(&uri, move |snapshot| snapshot.distributions(&borrowed(&all))).await
}

pub async fn export(server: &Server, ExportParams { questions, format }: ExportParams) -> Result<Export> {
    let (uri, all) = read(server, questions).await?;
    server.on_newest(&uri, move |snapshot| snapshot.export_all(&borrowed(&all), format)).await?.map_err(failure)
}

/// Each in its own file. Also gives the first file.
async fn read(server: &Server, questions: Vec<Asked>) -> Result<(Url, Vec<Arc<Series>>)> {
    let first = questions.first().ok_or_else(|| Error::invalid_params("`questions` is empty"))?.uri.clone();
    let mut all = Vec::new();
    for Asked { uri, file, question } in questions {
        let earlier = all.clone();
        let series = server.on_newest(&uri, move |snapshot| {
            let name = snapshot.path().file_name().unwrap_or_default().to_string_lossy();
            snapshot.series(&question, file.as_deref().unwrap_or(&name), &borrowed(&earlier))
        });
        all.push(Arc::new(series.await?));
    }
    Ok((first, all))
}

fn borrowed(all: &[Arc<Series>]) -> Vec<&Series> {
    all.iter().map(Arc::as_ref).collect()
}
