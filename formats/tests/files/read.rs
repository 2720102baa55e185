//! Files that read without error.

use std::collections::HashSet;

use fixplan_values::Type::{self, Float, Number, Symbol, Unsigned};

use crate::{format, load, on_threads};

fn rows(bytes: impl AsRef<[u8]>, kinds: &[Type]) -> Vec<String> {
    split(bytes, kinds, "\t")
}

fn split(bytes: impl AsRef<[u8]>, kinds: &[Type], delimiter: &str) -> Vec<String> {
    load(bytes.as_ref(), &format(kinds, delimiter)).unwrap().0
}

#[test]
fn integers_in_every_spelling() {
    let text = "+5\n  7\n-0\n007\n-9223372036854775808\n9223372036854775807\n-0x1F\n";
    let expected = ["5", "7", "0", "7", "-9223372036854775808", "9223372036854775807", "-31"];
    assert_eq!(rows(text, &[Number]), expected);
    let text = "0xff\n0b101\n+3\n18446744073709551615\n";
    assert_eq!(rows(text, &[Unsigned]), ["255", "5", "3", "18446744073709551615"]);
}

#[test]
fn integers_of_every_length() {
    let expected: Vec<&str> = (1..=19).map(|len| &"9081726354453627189"[..len]).collect();
    assert_eq!(rows(expected.join("\n"), &[Number]), expected);
}

#[test]
fn floats_in_every_spelling() {
    let text = "3\n-0.0\n .5\n+1.e3\n-INF\nInfinity\n-nan\nnan(7)\n0x1.8p3\n-0x.8\n0x1p-1074\n";
    let expected = "3.0 0.0 0.5 1000.0 -inf inf NaN NaN 12.0 -0.5 5e-324";
    assert_eq!(rows(text, &[Float]).join(" "), expected);
    assert_eq!(rows("0x1.00000000000008000001p0", &[Float]), ["1.0000000000000002"]);
}

#[test]
fn symbols_are_taken_as_they_stand() {
    let text = " a \t\"b\"\n\t\n#c\td\\n\n";
    assert_eq!(rows(text, &[Symbol, Symbol]), [" a |\"b\"", "|", "#c|d\\n"]);
    assert_eq!(rows("a\n\nb\n", &[Symbol]), ["a", "", "b"]);
}

#[test]
fn extra_columns_are_ignored() {
    assert_eq!(rows("1\t2\tx\n3\t4\ty\n", &[Number, Number]), ["1|2", "3|4"]);
    assert_eq!(rows("a\tb\tc\nd\n", &[Symbol]), ["a", "d"]);
}

#[test]
fn a_relation_without_columns_counts_lines() {
    assert_eq!(rows("()\n", &[]).len(), 1);
    assert_eq!(rows("\n", &[]).len(), 1);
    assert_eq!(rows("", &[]).len(), 0);
}

#[test]
fn other_delimiters() {
    assert_eq!(split("1, a,b\n2, c\n", &[Number, Symbol], ", "), ["1|a,b", "2|c"]);
    assert_eq!(split("é→1\n→2\n", &[Symbol, Number], "→"), ["é|1", "|2"]);
    assert_eq!(
        split("[1,[2,3]],4\n[5,[6,7]],8\n", &[Symbol, Number], ","),
        ["[1,[2,3]]|4", "[5,[6,7]]|8"]
    );
}

#[test]
fn marks_line_ends_and_code_pages_are_decoded() {
    let files: [&[u8]; 5] = [
        b"\xEF\xBB\xBF1\tZo\xC3\xAB\n2\t\xE2\x82\xAC\n",
        b"1\tZo\xC3\xAB\r\n2\t\xE2\x82\xAC\r\n",
        b"1\tZo\xC3\xAB\r2\t\xE2\x82\xAC\r",
        b"1\tZo\xC3\xAB\n2\t\xE2\x82\xAC",
        b"1\tZo\xEB\n2\t\x80\n",
    ];
    for file in files {
        assert_eq!(rows(file, &[Number, Symbol]), ["1|Zoë", "2|€"]);
    }
    assert_eq!(rows(b"\xEF\xBB\xBF", &[Symbol]).len(), 0);
}

#[test]
fn a_line_of_mixed_bytes_follows_its_majority() {
    assert_eq!(rows(b"Zo\xEB K\xC3\xB6ln M\xC3\xA1laga", &[Symbol]), ["Zoë Köln Málaga"]);
    assert_eq!(rows(b"\x84gro\xDF\x93", &[Symbol]), ["„groß“"]);
}

#[test]
fn a_line_end_may_fall_anywhere_around_the_end_of_a_block() {
    for len in (1 << 16) - 3..(1 << 16) + 2 {
        for end in ["\n", "\r", "\r\n"] {
            let lines = ["x".repeat(len), "y".repeat(3 * len), "z".to_owned()];
            assert!(rows(lines.join(end), &[Symbol]) == lines, "{len} {end:?}");
        }
    }
}

#[test]
fn large_files_read_alike_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut text, mut expected, mut mentions) = (String::new(), Vec::new(), Vec::new());
    for row in 0..60_000 {
        // Only a stretch in the middle needs more than 32 bits, or has ragged rows.
        let odd = (20_000..25_000).contains(&row);
        let number = (random.u64(..) >> if odd { random.u64(..64) } else { 40 }) as i64;
        let (from, to) = (format!("é{}", random.u64(..9000)), format!("é{}", random.u64(..9000)));
        let float = random.u64(..1000) as f64 / 8.0;
        let extra = if odd && row % 7 == 0 { "\textra" } else { "" };
        text += &format!("{from}\t{number}\t{to}\t{float}{extra}\n");
        expected.push(format!("{from}|{number}|{to}|{float:?}"));
        mentions.extend([from, to]);
    }
    let mut seen = HashSet::new();
    mentions.retain(|text| seen.insert(text.clone()));

    let format = format(&[Symbol, Number, Symbol, Float], "\t");
    for threads in [1, 2, 5] {
        let (rows, symbols) = on_threads(threads, || load(text.as_bytes(), &format)).unwrap();
        assert!(rows == expected);
        assert_eq!(symbols.len(), mentions.len());
        for (n, text) in mentions.iter().enumerate() {
            assert_eq!(symbols.find(text), Some(n as u64));
        }
    }
}

#[test]
fn arbitrary_text_is_read_as_splitting_it_would() {
    let mut random = fastrand::Rng::with_seed(2);
    let pieces = ["1", "23", "4567", "89012345", "\t", "\t", "\n", "-", ":", "?", "é"];
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut text = "00000000\tpad\n".to_owned();
        text.extend((0..random.u64(..9)).map(|_| pieces[random.u64(..11) as usize]));
        let row = |line: &str| {
            let mut fields = line.split('\t');
            Some(format!("{}|{}", fields.next()?.parse::<i64>().ok()?, fields.next()?))
        };
        let lines = text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty());
        let expected: Result<Vec<String>, usize> =
            lines.map(|(n, line)| row(line).ok_or(n + 1)).collect();
        let actual = load(text.as_bytes(), &format(&[Number, Symbol], "\t"));
        accepted += usize::from(actual.is_ok());
        assert_eq!(
            actual.map(|ok| ok.0).map_err(|e| e.position().unwrap().0),
            expected,
            "{text:?}"
        );
    }
    assert!(accepted > 300);
}
