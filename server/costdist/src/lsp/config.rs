//! The user's settings, and what the client can do.

use super::lines::Encoding;
use costdist_frontend::{DataModel, Flags};
use costdist_ide::{HintOptions, Overrides, PlotStyle, Theme};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::{ClientCapabilities, PositionEncodingKind, Url, WorkspaceFolder};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Config {
    pub hover: HoverConfig,
    pub inlay_hints: HintOptions,
    pub project: ProjectConfig,
    pub theme: Theme,
    include_paths: Vec<String>,
    defines: Vec<String>,
    #[serde(deserialize_with = "data_model")]
    data_model: Option<DataModel>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default)]
pub struct HoverConfig {
    pub plot: PlotStyle,
    /// Whether functions without an annotation have one too.
    pub inferred: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default)]
pub struct ProjectConfig {
    /// Whether those of files that are not open are checked.
    pub budgets: bool,
    /// Whether hints compare with the last commit.
    pub changes: bool,
}

impl Default for HoverConfig {
    fn default() -> HoverConfig {
        HoverConfig { plot: PlotStyle::default(), inferred: true }
    }
}

impl Default for ProjectConfig {
    fn default() -> ProjectConfig {
        ProjectConfig { budgets: true, changes: true }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Abilities {
    pub encoding: Encoding,
    pub snippets: bool,
    /// It lists the formats that it takes for hovers, and Markdown is not the first.
    pub plain_hovers: bool,
    pub progress: bool,
    pub configuration: bool,
    pub refresh_hints: bool,
    pub show_document: bool,
    /// It has the `costdist.open` command, and wants our notifications.
    pub views: bool,
}

/// A workspace folder.
#[derive(Clone, Debug, PartialEq)]
pub struct Root {
    pub name: String,
    pub uri: Url,
    pub path: PathBuf,
}

impl Config {
    /// Clients send the settings bare or under `costdist`. None if they sent none, or only those of other servers.
    pub fn section(settings: &Value) -> Option<&Map<String, Value>> {
        let section = settings.get("costdist").unwrap_or(settings);
        let is_foreign =
            |fields: &Map<_, _>| Config::deserialize(section).is_ok_and(|it| it.unknown.len() == fields.len());
        section.as_object().filter(|fields| !is_foreign(fields))
    }

    /// For the files in `root`. A relative include path is looked for there, and then in the `first` root.
    pub fn overrides(&self, root: &Path, first: &Path, all: &[Root]) -> Overrides {
        let named = all.iter().map(|root| (format!("${{workspaceFolder:{}}}", root.name), &*root.path));
        let variables = Vec::from_iter(named.chain([("${workspaceFolder}".into(), root)]));
        let expand = |path: &String| {
            variables.iter().fold(path.clone(), |path, (name, value)| path.replace(name, &value.to_string_lossy()))
        };
        let mut include_paths: Vec<PathBuf> = Vec::new();
        for base in [root, first] {
            for path in self.include_paths.iter().map(|path| base.join(expand(path))) {
                include_paths.extend((!include_paths.contains(&path)).then_some(path));
            }
        }
        Overrides {
            flags: Flags { include_paths, defines: self.defines.clone(), ..Flags::default() },
            data_model: self.data_model,
        }
    }
}

impl Root {
    pub fn of(WorkspaceFolder { uri, name }: WorkspaceFolder) -> Option<Root> {
        Some(Root { name, path: uri.to_file_path().ok()?, uri })
    }
}

impl Abilities {
    pub fn of(capabilities: &ClientCapabilities) -> Abilities {
        let all = serde_json::to_value(capabilities).unwrap_or_default();
        let has = |pointer: &str| all.pointer(pointer) == Some(&Value::Bool(true));
        let encodings: Option<&[PositionEncodingKind]> =
            capabilities.general.as_ref().and_then(|general| general.position_encodings.as_deref());
        Abilities {
            encoding: Encoding::negotiate(encodings.unwrap_or_default()),
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            plain_hovers: all.pointer("/textDocument/hover/contentFormat/0").is_some_and(|it| it != "markdown"),
            configuration: has("/workspace/configuration"),
            progress: has("/window/workDoneProgress"),
            refresh_hints: has("/workspace/inlayHint/refreshSupport"),
            show_document: has("/window/showDocument/support"),
            views: has("/experimental/costdistViews"),
        }
    }
}

fn data_model<'a, D: Deserializer<'a>>(input: D) -> Result<Option<DataModel>, D::Error> {
    let named =
        |name: String| DataModel::named(&name).ok_or_else(|| Error::custom(format!("unknown data model `{name}`")));
    Option::deserialize(input)?.map(named).transpose()
}
