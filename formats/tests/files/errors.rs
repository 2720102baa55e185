//! Files that are refused, and what the error says.

use fixplan_formats::Source;
use fixplan_values::Type::{self, Float, Number, Symbol, Unsigned};

use crate::{format, load, on_threads};

fn error(bytes: impl AsRef<[u8]>, kinds: &[Type]) -> String {
    let error = load(bytes.as_ref(), &format(kinds, "\t")).unwrap_err();
    error.to_string().replace(error.path().to_str().unwrap(), "r.facts")
}

#[test]
fn a_bad_field_is_shown_in_its_line() {
    let expected = "\
expected a `number`, found `n/b`
 --> r.facts:2:4
  |
2 | 東京 → n/b → x
  |        ^^^ in column 2 (`c2: number`)
  = help: correct the value, or declare the column `symbol`";
    assert_eq!(error("a\t2\n東京\tn/b\tx\n", &[Symbol, Number]), expected);
}

#[test]
fn a_short_row_names_the_missing_column() {
    let expected = "\
this row has 2 of its 3 columns
 --> r.facts:2:7
  |
2 | Li → 3.5
  |         ^ column 3 (`c3: float`) is missing
  = help: add the missing value, after a tab";
    assert_eq!(error("a\tb\t1\r\nLi\t3.5\r\n", &[Symbol, Symbol, Float]), expected);
}

#[test]
fn the_cause_is_named() {
    let cases: &[(&[u8], &[Type], &str)] = &[
        (b"1|2\n", &[Number, Number], "delimiter=\"|\""),
        (b"from\tto\n", &[Number, Number], "a title or a header"),
        (b"1\t\n", &[Number, Number], "found nothing"),
        (b"1,234\n", &[Number], "one number"),
        (b"1.5\n", &[Number], "`float`"),
        (b"--1\n", &[Float], "found `--1`"),
        (b"0x\n", &[Unsigned], "found `0x`"),
        (b"-1\n", &[Unsigned], "out of range"),
        (b"9223372036854775808\n", &[Number], "out of range"),
        (b"18446744073709551616\n", &[Unsigned], "out of range"),
        (b"1e999\n", &[Float], "out of range"),
        (b"\x1F\x8B\x08", &[Symbol], "cut short"),
        (b"PK\x03\x04", &[Symbol], "workbook"),
        (b"\x28\xB5\x2F\xFD", &[Symbol], "unpack"),
        (b"SQLite format 3\0", &[Symbol], "IO=sqlite"),
        (b"\xFF\xFEa\0\n", &[Symbol], "UTF-16"),
        (b"\x7FELF\x02\x01\x01\0\0\0", &[Symbol], "not text"),
    ];
    for &(bytes, kinds, cause) in cases {
        let error = error(bytes, kinds);
        assert!(error.contains(cause), "no {cause:?} in:\n{error}");
    }
}

#[test]
fn huge_lines_are_shortened_and_control_characters_escaped() {
    let long = "é".repeat(100_000);
    let error = error(format!("{long}\t\x1B[2J{long}\t{long}\n"), &[Symbol, Number]);
    assert!(error.contains("r.facts:1:100002") && error.contains("\\u{1b}[2J"), "{error}");
    assert!(error.len() < 1000 && !error.contains('\x1B'), "{error}");
}

#[test]
fn the_first_bad_row_is_reported_on_any_number_of_threads() {
    let line = |n: usize| match n {
        123_456 => "1000\tbad\n",
        123_457.. => "worse\t1000\n",
        _ => "1000\t2000\n",
    };
    let text: String = (1..200_000).map(line).collect();
    for threads in [1, 2, 7] {
        let result = on_threads(threads, || load(text.as_bytes(), &format(&[Number; 2], "\t")));
        assert_eq!(result.unwrap_err().position(), Some((123_456, 6)));
    }
}

#[test]
fn unreadable_paths_and_useless_delimiters_are_errors() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("absent.facts")] {
        let error = Source::open(&path);
        let expected = format!("cannot read {}: ", path.display());
        assert!(error.unwrap_err().to_string().starts_with(&expected));
    }
    for delimiter in ["", "\n"] {
        let error = load(b"1\n", &format(&[Number], delimiter)).unwrap_err();
        assert!(error.to_string().contains("delimiter"));
    }
}
