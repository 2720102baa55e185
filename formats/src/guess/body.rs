//! Reads the rows of a text in one dialect, past blank rows, comments, padding and decimal commas.

use std::ops::Range;

use fixplan_values::number;
use fixplan_values::{Symbols, Type};

use super::head::{self, Head};
use super::{Attempt, damaged};
use crate::error::line_of;
use crate::explain::{Fault, delimiter_name};
use crate::field::{Entry, Target};
use crate::parse::Parser;
use crate::plain::BlockParser;
use crate::rows::Rows;
use crate::split::{Field, Row, Splitter, needed};
use crate::{Format, blocks, decode, field, header};

/// How many rows past a bad one are tried, to tell which dialect a file was meant to be in.
const FURTHER: usize = 100;

/// The rows of a text, and what it took to read them.
pub(super) struct Reading {
    pub(super) rows: Rows,
    pub(super) assumed: Vec<String>,
    pub(super) warning: Option<String>,
}

pub(super) struct Failure {
    /// Of the first bad row.
    pub(super) fault: Fault,
    /// Whether every row can be read, but in more than one way.
    pub(super) is_doubt: bool,
    good: usize,
    /// Bad rows that have enough fields.
    wide: usize,
    bad: usize,
}

impl Failure {
    pub(super) fn is_mostly_good(&self) -> bool {
        self.good >= self.bad.max(1)
    }

    /// Greater for the failure that is more worth telling.
    pub(super) fn merit(&self) -> (bool, usize, usize) {
        (self.is_doubt, self.good, if self.good == 0 { self.wide } else { 0 })
    }
}

/// What a pass has met. Each place is the first of its kind.
#[derive(Default)]
struct Seen {
    blanks: usize,
    comments: usize,
    /// A fact that starts as comments do.
    marked: Option<Range<usize>>,
    has_quotes: bool,
    has_padding: bool,
    has_point: bool,
    comma: Option<Range<usize>>,
    /// Whether some comma in a number cannot stand between thousands.
    has_sure_comma: bool,
    /// The least and the most fields that a row may have.
    widths: Option<(usize, usize)>,
    /// A last column and the field after it, while in all rows these could be one value.
    halves: Option<Range<usize>>,
    has_whole: bool,
    /// Fields that neither the declaration nor a header accounts for, beside a guessed delimiter.
    extra: Option<Range<usize>>,
}

struct Pass<'a, 's> {
    attempt: Attempt<'a>,
    head: &'s Head,
    trims_symbols: bool,
    symbols: &'s mut Symbols,
    seen: Seen,
}

pub(super) fn read(
    attempt: Attempt<'_>,
    head: &Head,
    symbols: &mut Symbols,
) -> Result<Reading, Failure> {
    let known = symbols.len();
    // Beside the declared delimiter, spaces are part of a symbol, unless numbers have them too.
    let trims_symbols = !attempt.is_declared();
    let mut pass = Pass { attempt, head, trims_symbols, symbols, seen: Seen::default() };
    let mut rows = pass.run()?;
    if pass.seen.has_padding && !trims_symbols && !attempt.format.kinds().all(field::is_typed) {
        pass.symbols.truncate(known);
        pass = Pass { trims_symbols: true, seen: Seen::default(), ..pass };
        rows = pass.run()?;
    }
    Ok(Reading { assumed: pass.assumed(), warning: head.warning.clone(), rows })
}

/// The value of a float such as `-12,5`.
pub(super) fn with_decimal_comma(text: &str) -> Option<u64> {
    let (whole, fraction) = text.split_once(',')?;
    let is_digit = |c: char| c.is_ascii_digit();
    (whole.ends_with(is_digit) && fraction.starts_with(is_digit))
        .then(|| number::float(&format!("{whole}.{fraction}")).ok())?
}

/// Whether two runs of digits could be the groups of a number such as `1,234`.
fn are_thousands(first: &str, second: &str) -> bool {
    let first = first.trim_start_matches(['-', '+']);
    (1..=3).contains(&first.len()) && !first.starts_with('0') && second.len() == 3
}

impl<'a> Pass<'a, '_> {
    fn run(&mut self) -> Result<Rows, Failure> {
        let Attempt { text, format, dialect, .. } = self.attempt;
        let mut all = Rows::new(format);
        let (mut rows, mut row) = (Splitter::new(text, dialect), Row::default());
        let (mut first, mut wide, mut bad, mut left) = (None, 0, 0, FURTHER);
        self.seen.widths = self.head.width.map(|width| (width, width));
        // Where the fast parser is next given a try.
        let mut lane = 0;
        while left > 0 && rows.next(&mut row) {
            let is_in_head = row.place.start < self.head.end;
            if row.fault.is_none() && row.fields.iter().all(Field::is_blank) {
                self.seen.blanks += 1;
                continue;
            }
            if head::is_marked(&text[row.place.clone()]) {
                let is_on_top = all.batch.rows + all.skipped == 0;
                let places = &self.head.places;
                if head::is_comment(self.attempt, &row, places, is_on_top)
                    && (is_in_head
                        || !damaged::is_marked_fact(self.attempt, &row, places, is_on_top))
                {
                    rows.cut(&mut row);
                    self.seen.comments += 1;
                    continue;
                }
                self.seen.marked =
                    self.seen.marked.take().or((!is_in_head).then(|| row.place.clone()));
            }
            if is_in_head {
                continue;
            }
            if let Err(fault) = self.take(&row, &mut all) {
                wide += usize::from(row.covers(&self.head.places).is_ok());
                bad += 1;
                first.get_or_insert(fault);
            }
            left -= usize::from(first.is_some());
            if first.is_none() && row.place.end >= lane {
                lane = self.take_regular(&mut rows, &mut all) + blocks::BLOCK;
            }
        }
        let good = all.batch.rows + all.skipped;
        let is_doubt = first.is_none();
        let narrow = self.head.narrow.clone().map(|header| Fault::Narrow { header });
        match narrow.or(first).or_else(|| self.doubt()) {
            Some(fault) => Err(Failure { fault, is_doubt, good, wide, bad }),
            None => Ok(all),
        }
    }

    /// Takes blocks of lines that hold nothing but a number for each column, by the fast parser of
    /// plain files. Returns where it stopped.
    fn take_regular(&mut self, rows: &mut Splitter<'a>, all: &mut Rows) -> usize {
        let Attempt { text, format, dialect, .. } = self.attempt;
        let arity = format.columns.len();
        let is_exact = |(least, most): (usize, usize)| (least..=most).contains(&arity);
        let is_regular = format.kinds().all(field::is_numeric)
            && self.head.places.iter().copied().eq(0..arity)
            && self.seen.widths.is_none_or(is_exact);
        let format = Format { delimiter: Some(dialect.delimiter.to_owned()), ..format.clone() };
        let mut parser = Parser::new(&format, self.symbols.hasher());
        while let Some(ahead) = rows.lines_ahead(blocks::BLOCK).filter(|_| is_regular) {
            let block = decode::lines(text[ahead.clone()].into()).text;
            if parser.parse_exactly(&block).is_none() {
                break;
            }
            parser.deliver(&block, all, self.symbols);
            self.seen.has_point |= block.contains('.');
            rows.pass(ahead);
        }
        rows.place()
    }

    #[inline]
    fn take(&mut self, row: &Row<'a>, all: &mut Rows) -> Result<(), Fault> {
        row.covers(&self.head.places)?;
        if !self.attempt.is_declared() {
            self.check_shape(row)?;
        }
        let (places, targets) = (&self.head.places, self.attempt.format.targets());
        all.add(
            targets.enumerate().map(|(at, target)| self.value(at, target, &row.fields[places[at]])),
        )
    }

    /// A delimiter that is only a guess must cut all rows alike.
    fn check_shape(&mut self, row: &Row<'a>) -> Result<(), Fault> {
        let Attempt { text, format, dialect, .. } = self.attempt;
        let (width, needed) = (row.width(), needed(&self.head.places));
        let takes_rest =
            dialect.runs && self.head.proof == 0 && !format.kinds().all(field::is_typed);
        let (least, most) =
            *self.seen.widths.get_or_insert(match takes_rest && format.places.is_none() {
                true => (needed, needed),
                false => (width, row.fields.len()),
            });
        if row.fields.len() < least || width > most {
            return Err(Fault::Ragged { row: row.place.clone(), found: width, expected: least });
        }
        let is_stray = |field: &&Field<'a>| {
            !field.is_quoted
                && self.head.proof == 0
                && (field.text.trim().contains('\t')
                    || (dialect.runs && field.text.ends_with([',', ';'])))
        };
        if let Some(field) = row.fields.iter().find(is_stray) {
            return Err(Fault::Other {
                place: field.place.clone(),
                message: "this row has two kinds of delimiter",
                label: "one of them is in here",
                help: "use one kind throughout, or name it with `delimiter=` in the `.input`",
            });
        }
        if width > needed.max(self.head.names)
            && format.places.is_none()
            && format.delimiter.is_none()
        {
            self.seen.extra.get_or_insert(row.fields[needed].place.start..row.place.end);
        }
        if width > needed && self.head.header.is_none() && format.places.is_none() {
            let (last, next) = (&row.fields[needed - 1], &row.fields[needed]);
            let kind = format.columns[needed - 1].1;
            let is_decimal = kind == Type::Float
                && with_decimal_comma(&text[last.place.start..next.place.end]).is_some();
            let is_grouped = field::is_numeric(kind)
                && dialect.delimiter != ";"
                && are_thousands(&last.text, next.text.split('.').next().unwrap_or_default());
            self.seen.has_whole |= !(is_decimal || is_grouped);
            self.seen.halves.get_or_insert(last.place.start..next.place.end);
        }
        Ok(())
    }

    #[inline]
    fn value(
        &mut self,
        column: usize,
        target: Target<'_>,
        field: &Field<'a>,
    ) -> Result<Entry, Fault> {
        let kind = target.kind;
        let is_trimmed = field::is_typed(kind) || (self.trims_symbols && !field.is_quoted);
        let text = if is_trimmed { field.text.trim() } else { &field.text };
        self.seen.has_quotes |= field.is_quoted;
        self.seen.has_padding |= match self.trims_symbols {
            true => text.len() != field.text.len(),
            // Soufflé reads a number that has spaces before it.
            false => text.len() != field.text.len() && !field.text.ends_with(text),
        };
        let place = || field.place.clone();
        let mut value = target.parse(text, self.symbols);
        if kind == Type::Float {
            if value.is_ok() && text.contains('.') {
                self.seen.has_point = true;
            } else if let Some((bits, (whole, fraction))) =
                with_decimal_comma(text).zip(text.split_once(','))
            {
                self.seen.has_sure_comma |= !are_thousands(whole, fraction);
                self.seen.comma.get_or_insert_with(place);
                value = Ok(Entry::Value(bits));
            }
        }
        value.map_err(|why| Fault::Value { place: place(), column, why })
    }

    /// A reason to distrust rows that were all read.
    fn doubt(&self) -> Option<Fault> {
        let Seen { marked, comments, has_point, comma, has_sure_comma, halves, has_whole, .. } =
            &self.seen;
        let doubt = |place: &Range<usize>,
                     message: &'static str,
                     label: &'static str,
                     help: &'static str| {
            Some(Fault::Other { place: place.clone(), message, label, help })
        };
        match (marked, comma, halves) {
            (Some(place), ..) if *comments > 0 => doubt(
                place,
                "this line may be a comment, as others in the file are, or a fact",
                "it has a value for every column",
                "remove the file's comments",
            ),
            (_, Some(place), _) if *has_point => doubt(
                place,
                "this number has a comma, and others in the file have a decimal point",
                "decimals, or thousands?",
                "write numbers without commas: a point for decimals, and nothing between thousands",
            ),
            (_, Some(place), _) if !has_sure_comma => doubt(
                place,
                "this comma may stand before decimals or between thousands",
                "no number in the file settles it",
                "write numbers without commas: a point for decimals, and nothing between thousands",
            ),
            (.., Some(place)) if !has_whole => doubt(
                place,
                "this may be one number, or a column and another that is not declared",
                "every row ends like this",
                "if it is two columns, name their `delimiter` in the `.input`; if not, write \
                 numbers without commas or spaces",
            ),
            _ => self
                .head
                .doubt
                .clone()
                .or_else(|| self.seen.extra.clone().map(|place| Fault::Extra { place })),
        }
    }

    /// Each thing that was assumed, as it follows "read with".
    fn assumed(&self) -> Vec<String> {
        let Attempt { text, format, dialect, .. } = self.attempt;
        let (Head { titles, header, places, .. }, seen) = (self.head, &self.seen);
        let counted = |count: usize, what: &str| {
            (count > 0)
                .then(|| format!("{count} {what}{} skipped", if count == 1 { "" } else { "s" }))
        };
        let said = |holds: bool, what: &str| holds.then(|| what.to_owned());
        let extra = seen.widths.map_or(0, |(least, _)| least.saturating_sub(places.len()));
        let between = match dialect.runs {
            true => "spaces between columns".to_owned(),
            false => format!("{} between columns", delimiter_name(dialect.delimiter)),
        };
        let may_have_header =
            header.is_none() && format.headers.is_none() && !format.kinds().any(field::is_typed);
        let mut assumed = Vec::from_iter((!self.attempt.is_declared()).then_some(between));
        assumed.extend(titles.iter().map(|&at| format!("line {} as a title", line_of(text, at))));
        let rest = [
            header.as_ref().map(|row| format!("line {} as a header", line_of(text, row.start))),
            said(may_have_header && !self.attempt.is_declared(), "no header"),
            (*places != format.places())
                .then(|| format!("columns taken by name ({})", header::option(places))),
            said(seen.has_quotes && format.quotes.is_none(), "quotes around fields"),
            said(seen.has_padding, "padding around fields"),
            said(seen.comma.is_some(), "decimal commas"),
            counted(if format.places.is_none() { extra } else { 0 }, "extra column"),
            counted(seen.comments, "comment"),
            counted(seen.blanks, "blank row"),
        ];
        assumed.extend(rest.into_iter().flatten());
        assumed
    }
}
