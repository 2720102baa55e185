//! Fact files: encodings, delimited text, the guesses at people's formats, JSON and records.
//!
//! The first line chooses the format, by the letters that it holds, and the rest is the file.
//!
//! | Letters | Meaning |
//! | --- | --- |
//! | `n`, `u`, `f`, `s` | A column of numbers, unsigned numbers, floats or symbols |
//! | `l`, `t` | A column of lists (records), or of trees (an algebraic type) |
//! | `j` | JSON |
//! | `H`, `h`; `Q`, `q` | With and without a header; with and without quotes |
//! | `p` | Columns in reverse order |
//! | `=` and the rest of the line | The delimiter |
#![no_main]

use std::collections::HashSet;
use std::io;
use std::path::Path;

use fixplan_formats::{FactError, Format, Medium, Source, Table, write_json, write_quoted};
use fixplan_runtime::batch::{Batch, Visit};
use fixplan_runtime::column::RawColumn;
use fixplan_values::records::{Constructor, Field, Layout};
use fixplan_values::{Symbols, Type};

/// Type 0 is a list of numbers, and type 1 a tree of symbols.
fn layout(root: usize) -> Layout {
    let field = |name: &str, ty, layout| Field { name: name.to_owned(), ty, layout };
    let branch = |name: &str, fields: Vec<Field>| Constructor { branch: Some(name.into()), fields };
    let fields: Vec<Field> = vec![field("head", Type::Number, 0), field("tail", Type::Record, 0)];
    let tree: Vec<Constructor> = vec![
        branch("None", Vec::new()),
        branch("Leaf", vec![field("text", Type::Symbol, 0)]),
        branch("Node", vec![field("left", Type::Record, 1), field("size", Type::Float, 0)]),
    ];
    Layout { types: [vec![Constructor { branch: None, fields }], tree].into(), root }
}

fn format(line: &str) -> Format {
    let (letters, delimiter): (&str, &str) = line.split_once('=').unwrap_or((line, ""));
    let mut format: Format = Format::default();
    for letter in letters.chars().take(12) {
        let mut column = |kind: Type, layout: Option<Layout>| {
            format.columns.push((format!("c{}", format.columns.len() + 1), kind));
            format.layouts.push(layout);
        };
        match letter {
            'n' => column(Type::Number, None),
            'u' => column(Type::Unsigned, None),
            'f' => column(Type::Float, None),
            's' => column(Type::Symbol, None),
            'l' | 't' => column(Type::Record, Some(layout(usize::from(letter == 't')))),
            'j' => format.medium = Medium::Json,
            'H' | 'h' => format.headers = Some(letter == 'H'),
            'Q' | 'q' => format.quotes = Some(letter == 'Q'),
            _ => {}
        }
    }
    format.delimiter = (!delimiter.is_empty()).then(|| delimiter.to_owned());
    format.places = letters.contains('p').then(|| (0..format.columns.len()).rev().collect());
    format
}

fn read(file: &[u8], format: &Format, symbols: &mut Symbols) -> Result<Vec<Vec<u64>>, FactError> {
    let source: Source = Source::hold(Path::new("r.facts"), file)?;
    let Batch { rows, columns } = fixplan_formats::read(&source, format, symbols, &mut Vec::new())?;
    assert_eq!(columns.len(), format.columns.len());
    assert!(columns.iter().all(|column: &RawColumn| column.len() == rows), "ragged columns");
    let mut table: Vec<Vec<u64>> = vec![Vec::new(); rows];
    for column in &columns {
        table
            .iter_mut()
            .zip(column.iter())
            .for_each(|(row, bits): (&mut Vec<u64>, u64)| row.push(bits));
    }
    Ok(table)
}

/// The rows that were read come back equal from JSON, and from quoted text.
fn write_and_read(rows: &[Vec<u64>], format: Format, symbols: &mut Symbols) {
    let Format { columns, layouts, .. } = format;
    let each = |visit: Visit<'_>| -> io::Result<()> {
        rows.iter().try_for_each(|row: &Vec<u64>| visit(row))
    };
    let digits = fixplan_values::text::Digits::Fewest;
    let table: Table<'_> = Table { columns, layouts, symbols, digits, rows: &each };
    let (mut json, mut text): (Vec<u8>, Vec<u8>) = Default::default();
    write_json(&table, rows.len().is_multiple_of(2), &mut json).expect("a vector takes any write");
    write_quoted(&table, ",", &mut text).expect("a vector takes any write");
    let Table { columns, layouts, .. } = table;
    let as_json: Format = Format { columns, layouts, medium: Medium::Json, ..Format::default() };
    let (quotes, headers): (Option<bool>, Option<bool>) = (Some(true), Some(false));
    let as_text: Format = Format { medium: Medium::Text, quotes, headers, ..as_json.clone() };
    // A text with NUL bytes is taken for UTF-16, or refused as binary.
    for (file, format) in [(json, as_json), (text, as_text)] {
        if !file.contains(&0) {
            let shown = || String::from_utf8_lossy(&file);
            let again: Vec<Vec<u64>> = read(&file, &format, symbols)
                .unwrap_or_else(|error: FactError| panic!("{:?} is refused: {error}", shown()));
            let same: bool = HashSet::<&Vec<u64>>::from_iter(&again) == HashSet::from_iter(rows);
            assert!(same, "{:?} reads back as other rows", shown());
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(end) = bytes.iter().position(|&byte: &u8| byte == b'\n') else { return };
    let format: Format = format(&String::from_utf8_lossy(&bytes[..end]));
    let mut symbols: Symbols = Symbols::default();
    match read(&bytes[end + 1..], &format, &mut symbols) {
        Ok(rows) => write_and_read(&rows, format, &mut symbols),
        Err(error) => assert!(error.to_string().contains("r.facts"), "no place in {error}"),
    }
});
