//! The options of an `.input` or an `.output`.

use fixplan_values::Nulls;
use fixplan_values::time::Unit;

use super::Context;
use crate::diagnostic::{Diagnostic, suggest};
use crate::ir::{Medium, Port};
use crate::syntax::ast::{Directive, DirectiveKind, Name};

const OPTIONS: [&str; 13] = [
    "IO",
    "filename",
    "delimiter",
    "headers",
    "rfc4180",
    "columns",
    "compress",
    "format",
    "table",
    "dbname",
    "name",
    "nulls",
    "time",
];

/// Each value of `IO=`, with its medium and whether it is a standard stream.
const CHANNELS: [(&str, Medium, bool); 7] = [
    ("file", Medium::Text, false),
    ("stdin", Medium::Text, true),
    ("stdout", Medium::Text, true),
    ("jsonfile", Medium::Json, false),
    ("json", Medium::Json, true),
    ("sqlite", Medium::Sqlite, false),
    ("parquet", Medium::Parquet, false),
];

/// Soufflé's long way to say `.printsize`.
const PRINT_SIZE: &str = "stdoutprintsize";

/// Whether a directive asks only for the number of rows.
pub(super) fn prints_size(directive: &Directive) -> bool {
    let says_so = |(key, value): &(Name, Name)| key.text == "IO" && value.text == PRINT_SIZE;
    directive.kind == DirectiveKind::PrintSize
        || (directive.kind == DirectiveKind::Output && directive.options.iter().any(says_so))
}

pub(super) fn port(directive: &Directive, cx: &mut Context) -> Port {
    let mut port = Port { span: directive.span, ..Port::default() };
    let is_input = directive.kind == DirectiveKind::Input;
    for (key, value) in &directive.options {
        cx.diagnostics.extend(set(&mut port, key, value, is_input).err().map(|fault| *fault));
    }
    for (Name { text: key, span }, _) in &directive.options {
        if let Some(why) = idle(&port, key, is_input) {
            let warning = Diagnostic::warning(format!("`{key}` has no effect here"), *span);
            cx.diagnostics.push(warning.with_help(why));
        }
    }
    if port.quotes == Some(true) && port.written_delimiter().contains('"') {
        cx.error(
            "with `rfc4180`, a delimiter cannot hold a quote",
            directive.span,
            "choose another",
        );
    }
    if port.medium == Medium::Sqlite
        && let Some(name) = &port.filename
        && (name.starts_with("file:") || name == ":memory:")
    {
        cx.error(
            "SQLite's URIs are not supported",
            directive.span,
            "give the path of the database",
        );
    }
    port.compress &= idle(&port, "compress", is_input).is_none();
    port
}

fn set(port: &mut Port, key: &Name, value: &Name, is_input: bool) -> Result<(), Box<Diagnostic>> {
    let (option, text): (&str, &str) = (&key.text, &value.text);
    let wrong = |help: &str| -> Box<Diagnostic> {
        Diagnostic::error(format!("`{option}` cannot be {text:?}"), value.span)
            .with_help(help)
            .into()
    };
    // Soufflé has a reading for any value of these options.
    let check = |values: [&str; 2], taken: &str, help: &str| {
        if values.contains(&text) {
            return Ok(());
        }
        let message = format!("`{option}` is {text:?}, which counts as `{taken}`");
        Err(Box::new(Diagnostic::warning(message, value.span).with_help(help)))
    };
    let truth = |taken: &str| check(["true", "false"], taken, "write `true` or `false`");
    match option {
        "filename" | "dbname" | "delimiter" | "name" | "table" if text.is_empty() => {
            let error = Diagnostic::error(format!("the {option} is empty"), value.span);
            return Err(error.with_help("give one, or remove the option").into());
        }
        "filename" => port.filename = Some(text.to_owned()),
        "dbname" => port.filename = port.filename.take().or(Some(text.to_owned())),
        "name" => port.name = Some(text.to_owned()),
        "table" => port.table = Some(text.to_owned()),
        "delimiter" if text.contains(['\n', '\r']) => return Err(wrong("a line end ends the row")),
        // Soufflé decodes this escape a second time.
        "delimiter" => port.delimiter = Some(text.replace("\\t", "\t")),
        "headers" | "rfc4180" => {
            let field = if option == "headers" { &mut port.headers } else { &mut port.quotes };
            *field = Some(text == "true");
            truth("false")?;
        }
        "compress" => {
            port.compress = text != "false";
            if text != "gzip" {
                truth("true")?;
            }
        }
        "format" => {
            port.objects = text == "object";
            let help = "rows of JSON are a `list` or an `object`; `IO=` chooses the kind of file";
            check(["list", "object"], "list", help)?;
        }
        "columns" if text.is_empty() => port.columns = None,
        "nulls" | "time" if !is_input => {}
        "nulls" => port.nulls = among(Nulls::SPELLINGS, text).map_err(|help| wrong(&help))?,
        "time" => port.time = Some(among(Unit::SPELLINGS, text).map_err(|help| wrong(&help))?),
        "columns" if text.contains(char::is_alphabetic) => {
            port.keys = Some(text.split(':').map(str::to_owned).collect());
        }
        "columns" => {
            let places = text.split(':').map(|place| place.trim().parse::<u16>().map(usize::from));
            let help = "list the file's columns from 0, with colons between them, as in \"2:0\", or all by their names";
            port.columns = Some(places.collect::<Result<_, _>>().map_err(|_| wrong(help))?);
        }
        "IO" if text == PRINT_SIZE && !is_input => {}
        "IO" => {
            let opposite = if is_input { "stdout" } else { "stdin" };
            let channels = CHANNELS.iter().filter(|(name, ..)| *name != opposite);
            let names: Vec<&str> = channels.clone().map(|&(name, ..)| name).collect();
            let Some(&(_, medium, is_stream)) = channels.clone().find(|(name, ..)| *name == text)
            else {
                return Err(wrong(&format!("here it is one of {}", names.join(", "))));
            };
            (port.medium, port.standard_stream) = (medium, is_stream);
        }
        "fact-dir" | "output-dir" => {}
        // Soufflé passes over any option.
        _ => {
            let known = format!("it is ignored; the options are {}", OPTIONS.join(", "));
            let warning = Diagnostic::warning(format!("unknown option `{option}`"), key.span);
            return Err(warning.with_help(suggest(option, OPTIONS, known)).into());
        }
    }
    Ok(())
}

/// Fails with a help.
fn among<T: Copy, const N: usize>(spellings: [(&str, T); N], text: &str) -> Result<T, String> {
    let found = spellings.iter().find(|(name, _)| *name == text).map(|&(_, value)| value);
    found.ok_or_else(|| format!("it is one of {}", spellings.map(|(name, _)| name).join(", ")))
}

/// Why an option does nothing for a port, if it does not.
fn idle(port: &Port, option: &str, is_input: bool) -> Option<&'static str> {
    let is_typed = matches!(port.medium, Medium::Sqlite | Medium::Parquet);
    Some(match option {
        "filename" | "dbname" | "compress" if port.standard_stream => {
            "this `IO` is a standard stream, and no file"
        }
        "delimiter" | "headers" | "rfc4180" if port.medium != Medium::Text => {
            "it is an option of delimited text"
        }
        "fact-dir" | "output-dir" => "put the folder into `filename`, or give it with `-F` or `-D`",
        "compress" if is_typed => "only text and JSON are written with gzip",
        "format" if port.medium != Medium::Json => "it is an option of `IO=json` and `IO=jsonfile`",
        "table" if port.medium != Medium::Sqlite => "it is an option of `IO=sqlite`",
        "nulls" | "time" if !is_input => "it is an option of `.input`",
        "columns" if !is_input => {
            "it is an option of `.input`; derive a relation with the columns that you want"
        }
        _ => return None,
    })
}
