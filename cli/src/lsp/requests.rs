//! The questions that the server takes, and its answers.

use std::path::Path;

use lsp_server::{ErrorCode, Request};
use serde_json::{Value, json};

use super::costs::{Costs, fenced};
use super::names::Subject;
use super::programs::Programs;
use super::text::Lines;
use super::{completion, outline, tokens};

pub type Answer = Result<Value, (ErrorCode, String)>;

pub fn capabilities() -> Value {
    const WHOLE_TEXTS: u8 = 1;
    json!({
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXTS, "save": true },
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": { "prepareProvider": true },
            "completionProvider": { "triggerCharacters": [".", "@", "$"] },
            "documentSymbolProvider": true,
            "semanticTokensProvider": { "legend": tokens::legend(), "full": true },
            "hoverProvider": true,
            "inlayHintProvider": true,
        },
        "serverInfo": { "name": "fixplan", "version": env!("CARGO_PKG_VERSION") },
    })
}

/// A line that only declares has no rule to hover over.
pub fn needs_costs(Request { method, params, .. }: &Request, text: &str) -> bool {
    let line = || text.lines().nth(params["position"]["line"].as_u64()? as usize);
    let only_declares =
        |line: &str| line.trim_start().starts_with(['.', '#']) && !line.contains(":-");
    method == "textDocument/inlayHint"
        || (method == "textDocument/hover" && !line().is_some_and(only_declares))
}

/// A question about a file that is not open has no answer.
pub fn answer(
    Request { method, params, .. }: &Request,
    path: &Path,
    programs: &mut Programs,
    costs: &Costs,
) -> Answer {
    let text = programs.options.unsaved.get(path).cloned().unwrap_or_default();
    let lines = Lines::new(&text);
    let byte = lines.byte(&params["position"]);
    let method = method.strip_prefix("textDocument/").unwrap_or(method);
    if matches!(method, "definition" | "references" | "rename") {
        // Files that are not open may have changed unannounced.
        programs.forget_indexes();
    }
    let refused = |message: String| (ErrorCode::RequestFailed, message);
    let mut of_file = |answer: &dyn Fn(&fixplan::index::Index, &fixplan::index::File) -> Value| {
        let indexed = programs.index_of(path)?;
        Some(answer(&indexed.index, indexed.file(path)?))
    };
    let found = match method {
        "completion" => of_file(&|index, file| completion::items(index, file, byte)),
        "documentSymbol" => of_file(&|_, file| outline::symbols(file)),
        "semanticTokens/full" => of_file(&|_, file| tokens::encode(file)),
        "inlayHint" => Some(costs.hints(path, &lines, &params["range"])),
        "hover" => {
            let declaration =
                Subject::at(programs, path, byte).and_then(|it| it.declaration().map(fenced));
            let parts =
                Vec::from_iter(declaration.into_iter().chain(costs.hover(path, &lines, byte)));
            (!parts.is_empty())
                .then(|| json!({ "contents": { "kind": "markdown", "value": parts.join("\n\n") } }))
        }
        "definition" => Subject::at(programs, path, byte).map(|it| it.definitions(programs)),
        "references" => {
            let with_declarations = params["context"]["includeDeclaration"] != false;
            Subject::at(programs, path, byte)
                .map(|it| it.everywhere(programs).references(programs, with_declarations))
        }
        "prepareRename" => {
            let range = |it: Subject| it.check_renaming().map(|()| lines.range(&it.bytes));
            Subject::at(programs, path, byte).map(range).transpose().map_err(refused)?
        }
        "rename" => {
            let name = params["newName"].as_str().unwrap_or_default();
            Subject::at(programs, path, byte)
                .map(|it| it.everywhere(programs).rename(programs, name))
                .transpose()
                .map_err(refused)?
        }
        _ => return Err((ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
    };
    Ok(found.unwrap_or_default())
}
