//! Errors and warnings, gathered from all the programs that have a file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fixplan::{Diagnostic, Severity};
use lsp_server::Notification;
use serde_json::{Value, json};

use super::programs::Programs;
use super::text::{Lines, real};

/// A diagnostic that owns its texts.
#[derive(Clone, PartialEq, Eq)]
pub struct Finding {
    file: PathBuf,
    /// The lines and columns of its two ends.
    ends: [(usize, usize); 2],
    pub is_error: bool,
    message: String,
}

impl Finding {
    /// One with no place in a file is at the start of the main one.
    pub fn new(
        Diagnostic { severity, message, help, span, .. }: Diagnostic<'_>,
        main: &Path,
    ) -> Self {
        let span = span.filter(|span| !span.file.starts_with('<'));
        Self {
            file: span.map_or(main, |span| span.file.as_ref()).to_owned(),
            ends: span
                .map_or([(1, 1); 2], |it| [(it.line, it.column), (it.end_line, it.end_column)]),
            is_error: severity == Severity::Error,
            message: help.map_or(message.to_owned(), |help| format!("{message}\nhelp: {help}")),
        }
    }

    fn to_json(&self, lines: &Lines<'_>) -> Value {
        let [start, end] = self.ends.map(|(line, column)| lines.byte_at(line, column));
        let severity = if self.is_error { 1 } else { 2 };
        json!({ "range": lines.range(&(start..end)), "severity": severity, "source": "fixplan", "message": self.message })
    }
}

/// What the client has been told: for each main file, the findings by the real paths of their files.
#[derive(Default)]
pub struct Published(BTreeMap<PathBuf, BTreeMap<PathBuf, Vec<Finding>>>);

impl Published {
    /// Replaces the findings of one program. Each of its open files hears that it has been checked.
    pub fn replace(
        &mut self,
        main: &Path,
        findings: Vec<Finding>,
        programs: &Programs,
    ) -> Vec<Notification> {
        let open = programs.documents.iter().filter(|(_, it)| it.mains.iter().any(|it| it == main));
        let mut by_file: BTreeMap<PathBuf, Vec<Finding>> =
            open.map(|(path, _)| (path.clone(), Vec::new())).collect();
        for same in findings.chunk_by(|a, b| a.file == b.file) {
            by_file.entry(real(&same[0].file)).or_default().extend_from_slice(same);
        }
        let former = self.0.insert(main.to_owned(), by_file).unwrap_or_default();
        let own = &self.0[main];
        let is_news = |path: &&PathBuf| {
            programs.documents.contains_key(*path) || own.get(*path) != former.get(*path)
        };
        let paths = own.keys().chain(former.keys().filter(|path| !own.contains_key(*path)));
        paths.filter(is_news).map(|path| self.notification(path, programs)).collect()
    }

    fn notification(&self, path: &Path, programs: &Programs) -> Notification {
        let text = programs.text(path);
        let (lines, mut diagnostics) = (Lines::new(&text), Vec::new());
        for findings in self.0.values().filter_map(|by_file| by_file.get(path)) {
            let earlier = diagnostics.clone();
            diagnostics.extend(
                findings.iter().map(|it| it.to_json(&lines)).filter(|it| !earlier.contains(it)),
            );
        }
        let mut parameters = json!({ "uri": programs.uri(path), "diagnostics": diagnostics });
        if let Some(version) = programs.documents.get(path).and_then(|it| it.version) {
            parameters["version"] = version.into();
        }
        Notification::new("textDocument/publishDiagnostics".to_owned(), parameters)
    }
}
