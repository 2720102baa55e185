//! Finds and reads the file of an `.input`, and reads a text of rules.

use std::fs::File;
use std::path::{Path, PathBuf};

use fixplan_compiler::ir::{Column, Medium, Port};
use fixplan_compiler::limits::MAX_TEXT;
use fixplan_formats::{FactError, Format, Source};
use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;
use fixplan_values::records::Layout;

use super::Call;
use super::files::{Reader, log_of};
use crate::{Error, ErrorKind};

/// One `.input` of a relation.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(crate) relation: &'a str,
    /// Whether the relation has an `.output` too.
    pub(crate) is_written: bool,
    pub(crate) port: &'a Port,
    pub(crate) call: Call<'a>,
}

impl Input<'_> {
    /// Opens whatever it names.
    pub(crate) fn open(self) -> Result<Source, Error> {
        let source = match self.port.standard_stream {
            true => Source::hold(Path::new("<stdin>"), std::io::stdin().lock()),
            false if self.is_empty_for_lack_of_file() => {
                Source::hold(Path::new(self.relation), std::io::empty())
            }
            false => self.path().and_then(|path| Source::open(&path)),
        };
        source.map_err(Error::in_facts)
    }

    fn is_empty_for_lack_of_file(self) -> bool {
        self.call.options.missing_files_are_empty
            && self.port.medium == Medium::Text
            && !self
                .path()
                .is_ok_and(|path| fixplan_formats::files(&path).iter().any(|it| it.exists()))
    }

    /// Opens only a file in the folders that the options allow, for rules that may come from anyone.
    pub(crate) fn open_confined(self) -> Result<Source, Error> {
        let (Self { relation, port, .. }, options) = (self, self.call.options);
        if port.standard_stream {
            let message =
                format!("`{relation}` cannot be read from standard input here; name a file");
            return Err(Error::new(ErrorKind::Data, message));
        }
        let folder = options.fact_folder();
        let allowed: Vec<&Path> =
            options.input_folders.iter().map(PathBuf::as_path).chain([folder]).collect();
        let path = match (&port.filename, &port.name) {
            (None, None) => self.path(),
            _ => fixplan_formats::locate_below(folder, &port.file(relation, "facts"), &allowed),
        };
        path.and_then(|path| Source::open(&path)).map_err(Error::in_facts)
    }

    pub(crate) fn path(self) -> Result<PathBuf, FactError> {
        let (Self { relation, port, .. }, options) = (self, self.call.options);
        let folder = options.fact_folder();
        let depend_on = |path: &Path| self.call.depend_on(path, Reader::Input(relation.to_owned()));
        if port.filename.is_none() && port.medium == Medium::Text {
            // With no output folder named, only the relation's own result could be mistaken.
            let output =
                (options.output.is_some() || self.is_written).then(|| options.output_folder());
            fixplan_formats::candidates(folder, port.name(relation))
                .for_each(|path| depend_on(&path));
            return fixplan_formats::locate(folder, port.name(relation), output);
        }
        // As for a file with the usual name, a compressed copy will do.
        let path = folder.join(port.file(relation, "facts"));
        let packed = path.with_added_extension("gz");
        depend_on(&path);
        depend_on(&packed);
        // A folder's time tells of a new file.
        for part in fixplan_formats::files(&path).iter().filter(|part| **part != path) {
            part.parent().into_iter().chain([&**part]).for_each(depend_on);
        }
        if port.medium == Medium::Sqlite {
            depend_on(&log_of(&path));
        }
        Ok(if !path.exists() && packed.exists() { packed } else { path })
    }

    pub(crate) fn format(self, columns: &[Column], layouts: Vec<Option<Layout>>) -> Format {
        let (Self { relation, port, .. }, options) = (self, self.call.options);
        // Soufflé assumes nothing that the `.input` does not say.
        let unsaid = options.souffle.then_some(false);
        Format {
            columns: columns.iter().map(|column| (column.name.clone(), column.ty)).collect(),
            layouts,
            medium: match port.medium {
                Medium::Text => fixplan_formats::Medium::Text,
                Medium::Json => fixplan_formats::Medium::Json,
                Medium::Sqlite => fixplan_formats::Medium::Sqlite(port.table(relation).to_owned()),
                Medium::Parquet => fixplan_formats::Medium::Parquet,
            },
            delimiter: port.delimiter.clone(),
            headers: port.headers.or(unsaid),
            quotes: port.quotes.or(unsaid),
            places: port.columns.clone(),
            keys: port.keys.clone(),
            nulls: port.nulls,
            time: port.time,
            reads_cells_as_text: options.souffle,
            sieve: None,
        }
    }

    /// The rows of `source`. The caller hears of all that was assumed.
    pub(crate) fn read(
        self,
        source: &Source,
        format: &Format,
        symbols: &mut Symbols,
    ) -> Result<Batch, Error> {
        let mut notes = Vec::new();
        let batch =
            fixplan_formats::read(source, format, symbols, &mut notes).map_err(Error::in_facts)?;
        notes.iter().for_each(|note| self.call.options.notes.tell(note));
        Ok(batch)
    }
}

/// That of [`read_text`], unless the options have one that stands in for it.
pub(crate) fn text_of(path: &Path, options: &crate::Options) -> Result<String, Error> {
    let real = || path.canonicalize().ok().filter(|_| !options.unsaved.is_empty());
    let unsaved = options.unsaved.get(path).or_else(|| options.unsaved.get(&real()?));
    unsaved.map_or_else(|| read_text(path), |text| Ok(text.to_string()))
}

/// The text of a program, decoded as facts are so that their symbols match.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = |file: File| fixplan_formats::read_lines(file, MAX_TEXT);
    File::open(path).and_then(bytes).and_then(fixplan_formats::whole_text).map_err(|cause| {
        Error::new(ErrorKind::Io, format_args!("cannot read {}: {cause}", path.display()))
    })
}
