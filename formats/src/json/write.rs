//! Writes rows as JSON.

use std::io::{self, BufWriter, Write};

use fixplan_values::Type;
use fixplan_values::records::{Constructor, Layout, Opened};

use super::records::of_record;
use crate::{Table, blocks, field};

/// Writes an array of rows. Each is an array, or with `objects` has the columns' names as keys.
///
/// JSON has no `inf` and `nan`, so these are strings.
pub fn write_json(table: &Table<'_>, objects: bool, out: &mut dyn Write) -> io::Result<()> {
    let out: BufWriter<&mut dyn Write> = BufWriter::with_capacity(blocks::BLOCK, out);
    let mut writer = Writer { table, objects, out, text: Vec::new(), steps: Vec::new() };
    let mut between: &[u8] = b"";
    writer.out.write_all(b"[")?;
    (table.rows)(&mut |row: &[u64]| {
        writer.out.write_all(std::mem::replace(&mut between, b",\n"))?;
        writer.row(row)
    })?;
    writer.out.write_all(b"]\n")?;
    writer.out.flush()
}

struct Writer<'a> {
    table: &'a Table<'a>,
    objects: bool,
    out: BufWriter<&'a mut dyn Write>,
    text: Vec<u8>,
    /// What is left of a row, last first.
    steps: Vec<Step<'a>>,
}

enum Step<'a> {
    Item(Item<'a>),
    Close,
}

/// A column of a row, or a field of a record.
struct Item<'a> {
    place: usize,
    name: &'a str,
    kind: Type,
    bits: u64,
    /// Where it is a record, its type.
    ty: Option<(&'a Layout, usize)>,
}

impl<'a> Writer<'a> {
    fn row(&mut self, row: &[u64]) -> io::Result<()> {
        let table = self.table;
        self.open(row.iter().zip(&table.columns).enumerate().map(
            |(place, (&bits, (name, kind)))| {
                let layout = table.layouts.get(place).and_then(Option::as_ref);
                Item {
                    place,
                    name,
                    kind: *kind,
                    bits,
                    ty: layout.map(|layout| (layout, layout.root)),
                }
            },
        ))?;
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Item(item) => self.item(item)?,
                Step::Close => self.out.write_all(if self.objects { b"}" } else { b"]" })?,
            }
        }
        Ok(())
    }

    fn open(&mut self, items: impl Iterator<Item = Item<'a>>) -> io::Result<()> {
        let start = self.steps.len();
        self.steps.extend(items.map(Step::Item).chain([Step::Close]));
        self.steps[start..].reverse();
        self.out.write_all(if self.objects { b"{" } else { b"[" })
    }

    fn item(&mut self, Item { place, name, kind, bits, ty }: Item<'a>) -> io::Result<()> {
        self.out.write_all(if place == 0 { b"" } else { b", " })?;
        if self.objects {
            serde_json::to_writer(&mut self.out, name)?;
            self.out.write_all(b": ")?;
        }
        if let Some((layout, ty)) = ty
            && let Some(Constructor { fields, .. }) = of_record(layout, ty)
        {
            let Some(opened) = Opened::new(bits, self.table.symbols) else {
                return self.out.write_all(b"null");
            };
            return self.open(opened.fields().zip(fields).enumerate().map(
                |(place, ((kind, bits), field))| Item {
                    place,
                    name: &field.name,
                    kind,
                    bits,
                    ty: (kind == Type::Record).then_some((layout, field.layout)),
                },
            ));
        }
        self.table.spell(kind, bits, &mut self.text);
        if field::is_numeric(kind) && self.text.last().is_some_and(u8::is_ascii_digit) {
            return self.out.write_all(&self.text);
        }
        Ok(serde_json::to_writer(&mut self.out, &String::from_utf8_lossy(&self.text))?)
    }
}
