//! What the server does on each message, and when its jobs run.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::Lsp;
use super::costs::Costs;
use super::diagnostics::{Finding, Published};
use super::jobs::{Job, Outcome, Task};
use super::programs::{Document, Programs};
use super::requests::{self, Answer};
use super::text::{path_of, real};
use crate::failure::Failure;

pub enum Event {
    Heard(Message),
    /// Standard input has ended.
    Closed(io::Result<()>),
    /// With nothing if it was cancelled, or could not be done.
    Done(Job, Option<Outcome>),
}

pub struct Server {
    pub outbox: Vec<Message>,
    programs: Programs,
    published: Published,
    /// The main files that have been edited since their last check began.
    unchecked: BTreeSet<PathBuf>,
    running: Vec<Job>,
    /// By main file, until it is edited.
    costs: BTreeMap<PathBuf, Costs>,
    /// The requests that wait for the costs of a main file.
    waiting: Vec<(PathBuf, Request)>,
    /// The last thing that the user was told of the facts.
    trouble: Option<String>,
    events: Sender<Event>,
    hides_warnings: bool,
    refreshes_hints: bool,
    watches_files: bool,
    /// How many requests it has made.
    asked: i32,
    is_shut_down: bool,
}

impl Server {
    pub fn new(arguments: Lsp, events: Sender<Event>) -> Self {
        let mut programs = Programs::default();
        programs.named = arguments.programs.iter().map(|main| real(main)).collect();
        programs.options = arguments.reading.options();
        arguments.budgets.apply_to(&mut programs.options);
        programs.options.on_note(|_| {});
        (programs.options.facts, programs.options.threads) =
            (arguments.fact_dir, Some(NonZeroUsize::MIN));
        Self {
            outbox: Vec::new(),
            programs,
            published: Published::default(),
            unchecked: BTreeSet::new(),
            running: Vec::new(),
            costs: BTreeMap::new(),
            waiting: Vec::new(),
            trouble: None,
            events,
            hides_warnings: arguments.reading.no_warn,
            refreshes_hints: false,
            watches_files: false,
            asked: 0,
            is_shut_down: false,
        }
    }

    /// How the command ends, if it does.
    pub fn handle(&mut self, event: Event) -> Option<Result<(), Failure>> {
        let end = Some(if self.is_shut_down { Ok(()) } else { Err(Failure::Reported) });
        match event {
            Event::Closed(Err(cause)) => return Some(Err(Failure::Reading(cause.to_string()))),
            Event::Closed(Ok(())) => return end,
            Event::Heard(Message::Notification(it)) if it.method == "exit" => return end,
            Event::Heard(Message::Notification(it)) => self.hear(&it.method, &it.params),
            Event::Heard(Message::Request(request)) => self.take(request),
            Event::Heard(Message::Response(_)) => {}
            Event::Done(job, outcome) => self.finish(&job, outcome),
        }
        None
    }

    fn hear(&mut self, method: &str, parameters: &Value) {
        let about = &parameters["textDocument"];
        let (uri, version) = (about["uri"].as_str().unwrap_or_default(), about["version"].as_i64());
        let (path, before) = (real(&path_of(uri)), self.programs.mains());
        let former = self.programs.text(&path);
        // Opening a file as it is saved changes no cost.
        let keeps_costs = method == "textDocument/didOpen" && about["text"] == *former;
        let Programs { documents, options, .. } = &mut self.programs;
        match method {
            "textDocument/didOpen" if let Some(text) = about["text"].as_str() => {
                options.unsaved.insert(path.clone(), text.into());
                documents.insert(
                    path.clone(),
                    Document { uri: uri.to_owned(), version, mains: vec![path] },
                );
            }
            "textDocument/didChange" => {
                let last = parameters["contentChanges"].as_array().and_then(|all| all.last());
                let text = last.and_then(|it| it["text"].as_str());
                let Some((document, text)) = documents.get_mut(&path).zip(text) else { return };
                document.version = version;
                options.unsaved.insert(path, text.into());
                if directives(text).eq(directives(&former)) {
                    let mains = document.mains.clone();
                    self.programs.forget_indexes();
                    return mains.iter().for_each(|main| self.outdate(main));
                }
            }
            "textDocument/didClose" => {
                documents.remove(&path);
                options.unsaved.remove(&path);
            }
            "initialized" if self.watches_files => return self.watch_files(),
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {}
            "$/cancelRequest" => {
                let id: Option<RequestId> = serde_json::from_value(parameters["id"].clone()).ok();
                return self.refuse_waiting(ErrorCode::RequestCanceled, |_, it| {
                    Some(&it.id) == id.as_ref()
                });
            }
            _ => return,
        }
        // Any file may now include others, or be read from another place.
        self.programs.forget_indexes();
        self.programs.assign();
        let after = self.programs.mains();
        let kept = if keeps_costs { std::mem::take(&mut self.costs) } else { BTreeMap::new() };
        before.union(&after).for_each(|main| self.outdate(main));
        self.costs.extend(kept.into_iter().filter(|(main, _)| after.contains(main)));
        for gone in before.difference(&after) {
            self.unchecked.remove(gone);
            self.publish(gone, Vec::new());
        }
    }

    /// Drops all that is known of a program, and all work on it.
    fn outdate(&mut self, main: &Path) {
        self.running.iter().filter(|job| job.main == main).for_each(Job::cancel);
        self.refuse_waiting(ErrorCode::ContentModified, |of, it| {
            of == main && it.method == "textDocument/hover"
        });
        self.costs.remove(main);
        self.unchecked.insert(main.to_owned());
    }

    fn refuse_waiting(&mut self, code: ErrorCode, is_meant: impl Fn(&Path, &Request) -> bool) {
        for (_, request) in
            Vec::from_iter(self.waiting.extract_if(.., |(main, it)| is_meant(main, it)))
        {
            self.respond(request.id, Err((code, "this request is out of date".to_owned())));
        }
    }

    fn take(&mut self, request: Request) {
        let parameters = &request.params;
        let answer = match &*request.method {
            _ if self.is_shut_down => {
                Err((ErrorCode::InvalidRequest, "the server is shut down".to_owned()))
            }
            "initialize" => {
                let folder = parameters["rootUri"]
                    .as_str()
                    .or(parameters["workspaceFolders"][0]["uri"].as_str());
                self.programs.workspace = folder.map(|uri| real(&path_of(uri)));
                let able = &parameters["capabilities"]["workspace"];
                self.refreshes_hints = able["inlayHint"]["refreshSupport"] == true;
                self.watches_files = able["didChangeWatchedFiles"]["dynamicRegistration"] == true;
                Ok(requests::capabilities())
            }
            "shutdown" => {
                self.running.iter().for_each(Job::cancel);
                self.refuse_waiting(ErrorCode::ServerCancelled, |_, _| true);
                self.is_shut_down = true;
                Ok(Value::Null)
            }
            _ => {
                let (path, none) = (subject_of(&request), Costs::default());
                let main =
                    self.programs.documents.get(&path).map(|document| document.mains[0].clone());
                let costs = main.as_ref().and_then(|main| self.costs.get(main));
                if let Some(main) = main.filter(|_| {
                    costs.is_none() && requests::needs_costs(&request, &self.programs.text(&path))
                }) {
                    return self.waiting.push((main, request));
                }
                let answer = || {
                    requests::answer(&request, &path, &mut self.programs, costs.unwrap_or(&none))
                };
                // A bug in one answer must not take the diagnostics with it.
                let bug =
                    |_| Err((ErrorCode::InternalError, "this is a bug in fixplan".to_owned()));
                catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(bug)
            }
        };
        self.respond(request.id, answer);
    }

    fn respond(&mut self, id: RequestId, answer: Answer) {
        self.outbox.push(Message::Response(match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        }));
    }

    /// Costs are found only when they are asked for, and after the checks.
    pub fn start_jobs(&mut self) {
        self.running.iter().filter(|job| !job.is_current()).for_each(Job::cancel);
        let is_checked =
            self.unchecked.is_empty() && self.running.iter().all(|job| !job.is_current());
        let priced = self
            .waiting
            .first()
            .filter(|_| is_checked)
            .map(|(main, _)| (Task::Price, main.clone()));
        let checks = self.unchecked.iter().map(|main| (Task::Check, main.clone()));
        for (task, main) in Vec::from_iter(checks.chain(priced)) {
            if self.running.iter().filter(|job| job.task == task).count() < task.most_at_once() {
                self.unchecked.remove(&main);
                self.running.extend(Job::start(task, &main, &self.programs, self.events.clone()));
            }
        }
    }

    fn finish(&mut self, job: &Job, outcome: Option<Outcome>) {
        self.running.retain(|other| !other.is(job));
        let (costs, trouble) = match outcome {
            _ if !job.is_current() => return,
            Some(Outcome::Findings(findings)) => {
                self.publish(&job.main, findings);
                return self.refresh_hints(&job.main);
            }
            Some(Outcome::Costs(costs, trouble)) => (costs, trouble),
            None if job.task == Task::Check => return,
            None => (Vec::new(), self.trouble.clone()),
        };
        if let Some(text) = trouble.as_ref().filter(|_| trouble != self.trouble) {
            let message =
                json!({ "type": 2, "message": format!("No times are predicted: {text}") });
            self.outbox.push(Notification::new("window/showMessage".to_owned(), message).into());
        }
        let has_facts = self.programs.options.facts.is_some() && trouble.is_none();
        self.costs.insert(job.main.clone(), Costs::new(costs, has_facts));
        self.trouble = trouble;
        std::mem::take(&mut self.waiting).into_iter().for_each(|(_, request)| self.take(request));
    }

    fn publish(&mut self, main: &Path, mut findings: Vec<Finding>) {
        findings.retain(|finding| finding.is_error || !self.hides_warnings);
        let notifications = self.published.replace(main, findings, &self.programs);
        self.outbox.extend(notifications.into_iter().map(Message::from));
    }

    /// A client asks again for the file that it edits, but cannot know what that does to the others.
    fn refresh_hints(&mut self, main: &Path) {
        let open = self.programs.documents.values().filter(|document| document.mains[0] == main);
        if self.refreshes_hints && open.count() > 1 {
            self.ask("workspace/inlayHint/refresh", Value::Null);
        }
    }

    fn watch_files(&mut self) {
        let options = json!({ "watchers": [{ "globPattern": "**/*.dl" }] });
        let watch = json!({ "id": "rules", "method": "workspace/didChangeWatchedFiles", "registerOptions": options });
        self.ask("client/registerCapability", json!({ "registrations": [watch] }));
    }

    fn ask(&mut self, method: &str, parameters: Value) {
        self.asked += 1;
        self.outbox.push(Request::new(self.asked.into(), method.to_owned(), parameters).into());
    }
}

/// The lines that can change which files a program has.
fn directives(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| line.trim_start().starts_with('#') || line.contains(".include"))
}

fn subject_of(request: &Request) -> PathBuf {
    real(&path_of(request.params["textDocument"]["uri"].as_str().unwrap_or_default()))
}
