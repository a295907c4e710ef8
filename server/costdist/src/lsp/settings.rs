//! Settings come two ways: the client sends them, and we ask for those of each workspace folder.

use super::Server;
use super::config::{Config, Root};
use serde::Deserialize;
use serde_json::{Map, Value};
use std::collections::HashMap;
use tower_lsp::lsp_types::{ConfigurationItem, MessageType, Url};

type Section = Map<String, Value>;

#[derive(Default)]
pub struct Settings {
    pub roots: Vec<Root>,
    sent: Section,
    /// The answers for each root, and under None for the whole workspace. They go on top of `sent`.
    answered: HashMap<Option<Url>, Section>,
    /// Counts our questions, as only the last answer holds.
    round: u64,
    complaint: Option<String>,
}

impl Settings {
    fn read(&self, scope: &Option<Url>) -> Result<Config, serde_json::Error> {
        let layers = [Some(&self.sent), self.answered.get(&None), self.answered.get(scope)];
        Config::deserialize(Value::Object(layers.into_iter().flatten().flat_map(Section::clone).collect()))
    }

    fn read_all(&self) -> Result<(Config, HashMap<Url, Config>), serde_json::Error> {
        let of_root = |root: &Root| Ok((root.uri.clone(), self.read(&Some(root.uri.clone()))?));
        Ok((self.read(&None)?, self.roots.iter().map(of_root).collect::<Result<_, serde_json::Error>>()?))
    }
}

impl Server {
    pub fn take_settings(&self, settings: &Value) {
        if let Some(section) = Config::section(settings) {
            self.session().settings.sent = section.clone();
        }
        self.apply_settings();
    }

    /// From a task of its own, as the client may be slow to answer.
    pub fn ask_for_settings(&self) {
        let mut session = self.session();
        if !session.abilities.configuration {
            return;
        }
        session.settings.round += 1;
        let (server, round) = (self.clone(), session.settings.round);
        let roots = session.settings.roots.iter().map(|root| Some(root.uri.clone()));
        let scopes = Vec::from_iter([None].into_iter().chain(roots));
        tokio::spawn(async move {
            let item =
                |scope: &Option<Url>| ConfigurationItem { scope_uri: scope.clone(), section: Some("costdist".into()) };
            let Ok(answers) = server.client.configuration(scopes.iter().map(item).collect()).await else { return };
            if server.session().settings.round == round {
                let sections = answers.iter().map(|answer| Config::section(answer).cloned().unwrap_or_default());
                server.session().settings.answered = scopes.into_iter().zip(sections).collect();
                server.apply_settings();
            }
        });
    }

    /// Faulty settings are reported once, and the earlier ones stay.
    pub fn apply_settings(&self) {
        let read = self.session().settings.read_all();
        let complaint = read.as_ref().err().map(|error| format!("costdist ignores its settings: {error}"));
        let earlier = std::mem::replace(&mut self.session().settings.complaint, complaint.clone());
        if let Some(message) = complaint.filter(|message| Some(message) != earlier.as_ref()) {
            let client = self.client.clone();
            tokio::spawn(async move { client.show_message(MessageType::ERROR, message).await });
        }
        let Ok((config, of_roots)) = read else { return };
        let hints = self.session().config.inlay_hints;
        self.update(None, |session| session.configure(config, &of_roots));
        if hints != self.session().config.inlay_hints {
            self.refresh_hints();
        }
    }
}
