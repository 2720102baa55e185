//! Reading and writing fact files.

mod errors;
mod forms;
mod locate;
mod output;
mod read;

use fixplan_formats::{FactError, Format, Source};
use fixplan_runtime::batch::Batch;
use fixplan_values::{Symbols, Type};

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    fixplan_runtime::parallel::Threads::new(std::num::NonZeroUsize::new(threads), None)
        .run(work)
        .unwrap()
}

/// Columns named `c1`, `c2` and so on.
fn format(kinds: &[Type], delimiter: &str) -> Format {
    let columns = kinds.iter().enumerate().map(|(n, &kind)| (format!("c{}", n + 1), kind));
    let delimiter = (delimiter != "\t").then(|| delimiter.to_owned());
    Format { columns: columns.collect(), delimiter, ..Format::default() }
}

/// Reads `bytes` as a file.
fn load(bytes: &[u8], format: &Format) -> Result<(Vec<String>, Symbols), FactError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("r.facts");
    std::fs::write(&path, bytes).unwrap();
    let mut symbols = Symbols::default();
    let batch =
        fixplan_formats::read(&Source::open(&path)?, format, &mut symbols, &mut Vec::new())?;
    Ok((spelled(&batch, format, &symbols), symbols))
}

/// Each row as its values in Rust's notation, joined by `|`.
fn spelled(batch: &Batch, format: &Format, symbols: &Symbols) -> Vec<String> {
    let mut rows = vec![Vec::new(); batch.rows];
    for (column, (_, kind)) in batch.columns.iter().zip(&format.columns) {
        assert_eq!(column.len(), batch.rows);
        for (row, bits) in rows.iter_mut().zip(column.iter()) {
            row.push(match kind {
                Type::Number => (bits as i64).to_string(),
                Type::Unsigned => bits.to_string(),
                Type::Float => format!("{:?}", f64::from_bits(bits)),
                Type::Symbol => symbols.text(bits).to_owned(),
                Type::Record => panic!("no format here has records"),
            });
        }
    }
    rows.iter().map(|row| row.join("|")).collect()
}
