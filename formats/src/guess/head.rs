//! Finds the titles and the header above the rows of a text.
//!
//! A bad first row must not pass for either, so each needs a sign that it is no fact.

use std::ops::Range;

use fixplan_values::Type;
use fixplan_values::number;

use super::{Attempt, damaged};
use crate::explain::Fault;
use crate::split::{Dialect, Row, Splitter, needed};
use crate::{field, header, text};

/// How many rows are looked at, without blank ones and comments.
const SAMPLE: usize = 30;

/// The most lines that are taken for titles, unless a header that names the columns follows.
const MOST_TITLES: usize = 4;

/// What tools write for a value that is missing. Such a word names no column.
const MISSING: [&str; 14] = [
    "n/a",
    "na",
    "n.a.",
    "nan",
    "null",
    "none",
    "nil",
    "missing",
    "unknown",
    "undefined",
    "inf",
    "infinity",
    "true",
    "false",
];

/// What a spreadsheet writes where a formula fails. Such a line is no comment.
const FAILURES: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

/// What stands above the rows.
#[derive(Default)]
pub(super) struct Head {
    /// The byte at which the facts start.
    pub(super) end: usize,
    pub(super) titles: Vec<usize>,
    pub(super) header: Option<Range<usize>>,
    /// How many columns the header has, if that is to be trusted.
    pub(super) width: Option<usize>,
    /// How many fields the header has.
    pub(super) names: usize,
    /// The header, if it is one field short of the rows and nothing says which it lacks.
    pub(super) narrow: Option<Range<usize>>,
    /// Where each declared column is.
    pub(super) places: Vec<usize>,
    /// How well the header proves the dialect: 1 if it names the columns, 2 if it does in quotes.
    pub(super) proof: u8,
    /// A reason not to go on.
    pub(super) doubt: Option<Fault>,
    pub(super) warning: Option<String>,
}

/// A row near the top that is not blank.
struct Line<'a> {
    row: Row<'a>,
    is_comment: bool,
    precedes_blank: bool,
}

/// Whether a line starts as comments do.
#[inline]
pub(super) fn is_marked(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t']);
    (line.starts_with(['#', '%']) || line.starts_with("//") || line.starts_with("```"))
        && !FAILURES.iter().any(|failure| line.starts_with(failure))
}

/// Whether a marked row is a comment, rather than a fact whose first symbol starts with the mark.
pub(super) fn is_comment(
    attempt: Attempt<'_>,
    row: &Row<'_>,
    places: &[usize],
    is_on_top: bool,
) -> bool {
    let is_spaced = damaged::is_spaced(&attempt.text[row.place.clone()]);
    let takes_anything = !attempt.format.kinds().any(field::is_typed);
    !attempt.fits(row, places)
        || (is_spaced && (attempt.dialect.runs || (is_on_top && takes_anything)))
}

impl Head {
    pub(super) fn of(attempt: Attempt<'_>) -> Self {
        let mut head = Self { places: attempt.format.places(), ..Self::default() };
        if attempt.format.headers == Some(false) {
            return head;
        }
        let lines = top(attempt, &head.places);
        let rows: Vec<&Line<'_>> = lines.iter().filter(|line| !line.is_comment).collect();
        if !head.find_names(attempt, &rows) {
            match attempt.format.headers {
                Some(true) => head.take_header(attempt, &lines),
                _ => head.guess(attempt, &rows),
            }
        }
        head.check_width(attempt, &lines);
        head
    }

    /// Notices a header that has no name for one column.
    fn check_width(&mut self, attempt: Attempt<'_>, lines: &[Line<'_>]) {
        let is_header = |line: &Line<'_>| self.header.as_ref() == Some(&line.row.place);
        let Some(index) = lines.iter().position(is_header) else { return };
        let row = &lines[index].row;
        if !is_narrow(row, lines[index + 1..].iter()) {
            return;
        }
        if attempt.format.places.is_some() {
            self.width = None;
        } else if text::is_plain(attempt.text, attempt.format) {
            self.warning = Some(header::narrow_warning(attempt.path, &self.places));
        } else if row.covers(&self.places).is_ok() {
            self.narrow = self.header.clone();
        }
    }

    /// The places of the declared columns in a header, which may lack the column of row names.
    fn places_in<'a>(
        &self,
        attempt: Attempt<'_>,
        row: &Row<'_>,
        below: impl Iterator<Item = &'a Line<'a>> + Clone,
    ) -> Vec<usize> {
        let is_shifted =
            attempt.format.places.is_some() && !self.places.contains(&0) && is_narrow(row, below);
        self.places.iter().map(|place| place - usize::from(is_shifted)).collect()
    }

    /// Makes `header` the header, and the rows above it titles.
    fn set(&mut self, attempt: Attempt<'_>, titles: &[&Line<'_>], header: Option<&Row<'_>>) {
        self.titles = titles.iter().map(|line| line.row.place.start).collect();
        self.header = header.map(|row| row.place.clone());
        self.names = header.map_or(0, |row| row.fields.len());
        let is_wide = |&width: &usize| !attempt.dialect.runs && width >= needed(&self.places);
        self.width = header.map(Row::width).filter(is_wide);
        let last = header.or(titles.last().map(|line| &line.row));
        self.end = last.map_or(0, |row| row.place.end);
    }

    /// Looks for a row that spells the column names, with no fact above it.
    fn find_names(&mut self, attempt: Attempt<'_>, rows: &[&Line<'_>]) -> bool {
        let format = attempt.format;
        for (index, Line { row, .. }) in rows.iter().enumerate() {
            let Some(named) = header::places(format, row.texts()) else {
                let is_filled = |&place: &usize| !row.fields[place].is_blank();
                match attempt.fits(row, &self.places)
                    && self.places.iter().all(is_filled)
                    && self.places.len() > 1
                {
                    true => return false,
                    false
                        if attempt.fits(row, &self.places)
                            && format.kinds().any(field::is_typed) =>
                    {
                        return false;
                    }
                    false => continue,
                }
            };
            // Soufflé takes columns from the left, so where it can, names alone do not move them.
            let reads_as_is = attempt.is_declared()
                && rows.get(index + 1).is_some_and(|next| attempt.fits(&next.row, &self.places));
            if format.places.is_none() && named != self.places {
                if reads_as_is && format.headers == Some(true) {
                    self.warning = header::disorder(attempt.path, format, row.texts());
                } else if reads_as_is && attempt.fits(row, &self.places) {
                    self.doubt = Some(unclear(row));
                } else {
                    self.places = named;
                }
            }
            self.proof = 1 + u8::from(row.fields.iter().any(|field| field.is_quoted));
            self.set(attempt, &rows[..index], Some(row));
            return true;
        }
        false
    }

    /// There is said to be a header: the first line that is as wide as a row, or else the first.
    fn take_header(&mut self, attempt: Attempt<'_>, lines: &[Line<'_>]) {
        let is_typed = attempt.format.kinds().any(field::is_typed);
        let is_wide = |&index: &usize| {
            let Line { row, is_comment, .. } = &lines[index];
            row.width() >= needed(&self.places_in(attempt, row, lines[index + 1..].iter()))
                && !(*is_comment && attempt.dialect.runs)
        };
        let is_no_fact =
            |&index: &usize| !(is_typed && attempt.fits(&lines[index].row, &self.places));
        let index = (0..lines.len()).find(is_wide).filter(is_no_fact).unwrap_or(0);
        let titles: Vec<&Line<'_>> =
            lines[..index].iter().filter(|line| !line.is_comment).collect();
        if let Some(line) = lines.get(index).filter(|_| titles.len() <= MOST_TITLES) {
            self.warning = header::disorder(attempt.path, attempt.format, line.row.texts());
            self.set(attempt, &titles, Some(&line.row));
        }
    }

    /// Looks for titles, and for a header in other words than the declaration's.
    fn guess(&mut self, attempt: Attempt<'_>, rows: &[&Line<'_>]) {
        let format = attempt.format;
        for index in 0..rows.len().min(MOST_TITLES + 1) {
            let (above, row) = (&rows[..index], &rows[index].row);
            let is_header = self.is_header(attempt, row, &rows[index + 1..]);
            if is_header
                && rows.get(index + 1).is_some_and(|next| attempt.fits(&next.row, &self.places))
            {
                let is_moved = |(found, own): (Option<usize>, &usize)| {
                    found.is_some_and(|found| found != *own)
                };
                if format.places.is_none()
                    && header::find(format, row.texts()).into_iter().zip(&self.places).any(is_moved)
                {
                    self.doubt = Some(unclear(row));
                }
                self.warning = header::disorder(attempt.path, format, row.texts());
                return self.set(attempt, above, Some(row));
            }
            let precedes_header = rows
                .get(index + 1)
                .is_some_and(|next| self.is_header(attempt, &next.row, &rows[index + 2..]));
            let stands_apart = rows[index].precedes_blank || precedes_header;
            let is_wordy = is_header
                && (rows[index].precedes_blank || (attempt.dialect.runs && precedes_header));
            if !(is_wordy || self.is_title(attempt, row, stands_apart)) {
                if attempt.fits(row, &self.places)
                    && !attempt.is_declared()
                    && header::names_some(format, row.texts())
                {
                    self.doubt = Some(unclear(row));
                }
                return self.set(attempt, above, None);
            }
        }
    }

    /// Whether a row has a word in every column that takes none, and none of its symbols comes again.
    fn is_header(&self, attempt: Attempt<'_>, row: &Row<'_>, below: &[&Line<'_>]) -> bool {
        let kinds = || attempt.format.targets().map(field::Target::plain);
        let typed = kinds().filter(|&kind| field::is_typed(kind)).count();
        let named = self.places_in(attempt, row, below.iter().copied());
        let is_name = |((kind, &place), &name): ((Type, &usize), &usize)| {
            let text = row.fields[name].text.trim();
            let repeats =
                |line: &&Line<'_>| line.row.texts().nth(place).map(str::trim) == Some(text);
            let is_number = |word: &str| number::float(word).is_ok();
            match field::is_typed(kind) {
                true => is_word(text) && (typed > 1 || !text.split(' ').any(is_number)),
                false => !below.iter().any(repeats),
            }
        };
        typed > 0
            && row.covers(&named).is_ok()
            && kinds().zip(&self.places).zip(&named).all(is_name)
    }

    /// Whether a row is one piece of prose, and no fact that lacks its other columns.
    fn is_title(&self, attempt: Attempt<'_>, row: &Row<'_>, stands_apart: bool) -> bool {
        let line = &attempt.text[row.place.clone()];
        if line.starts_with("sep=") && line.len() == 5 {
            return true;
        }
        let Some(text) = row.texts().next().filter(|_| row.width() == 1) else { return false };
        let words = text.split_whitespace().count();
        let is_fact_with = |delimiter: &str| {
            let mut other = Row::default();
            Splitter::new(line, Dialect { delimiter, runs: delimiter == " ", ..attempt.dialect })
                .next(&mut other);
            other.width() == needed(&self.places) && attempt.fits(&other, &self.places)
        };
        if attempt.fits(row, &self.places) {
            return stands_apart && words > 1 && self.places.len() > 1;
        }
        let starts_typed = attempt.format.kinds().next().is_some_and(field::is_typed);
        let is_prose = match stands_apart {
            true => words > 1 || is_word(text),
            false => {
                is_word(text)
                    && (words > 2 || (starts_typed && self.places.len() > 1))
                    && !damaged::lacks_delimiters(attempt, text, &self.places)
            }
        };
        let is_typed = attempt.format.kinds().any(field::is_typed);
        is_prose
            && ((stands_apart && !is_typed) || !["\t", ",", ";", " "].into_iter().any(is_fact_with))
    }
}

fn is_narrow<'a>(row: &Row<'_>, below: impl Iterator<Item = &'a Line<'a>> + Clone) -> bool {
    let rows = below.filter(|line| !line.is_comment);
    header::is_narrow(row, rows.map(|line| &line.row))
}

fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && !MISSING.iter().any(|word| text.eq_ignore_ascii_case(word))
}

fn unclear(row: &Row<'_>) -> Fault {
    Fault::Other {
        place: row.place.clone(),
        message: "this row has some of the declared column names, but not each in its place",
        label: "a header, or a fact?",
        help: "if it is a fact, add `headers=false` to the `.input`; if not, add `headers=true`, \
            and say where the columns are with an option such as `columns=\"2:0\"`",
    }
}

fn top<'a>(attempt: Attempt<'a>, places: &[usize]) -> Vec<Line<'a>> {
    let mut splitter = Splitter::new(attempt.text, attempt.dialect);
    let (mut lines, mut row) = (Vec::new(), Row::default());
    let mut rows = 0;
    while rows < SAMPLE && splitter.next(&mut row) {
        if row.width() == 0 && row.fault.is_none() {
            lines.last_mut().into_iter().for_each(|line: &mut Line<'a>| line.precedes_blank = true);
            continue;
        }
        let is_comment = is_marked(&attempt.text[row.place.clone()])
            && is_comment(attempt, &row, places, rows == 0);
        if is_comment {
            splitter.cut(&mut row);
        }
        rows += usize::from(!is_comment);
        // Of a long run of comments, only the first few can matter.
        if !is_comment || lines.len() < SAMPLE {
            lines.push(Line { row: row.clone(), is_comment, precedes_blank: false });
        }
    }
    lines
}
