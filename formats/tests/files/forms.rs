//! Files as people save them: each gives the clean file's rows, or a message that names the cause.

use std::io::Write;
use std::path::Path;

use fixplan_formats::{Format, Medium, Source, compressed};
use fixplan_values::Symbols;
use fixplan_values::Type::{self, Float, Number, Symbol};

use crate::spelled;

const CLEAN: &str = "Zoë\tMálaga\t12.5\nAna\tKöln\t8.25\nJosé\tSão Paulo\t1130.75\n";
const ROWS: [&str; 3] = ["Zoë|Málaga|12.5", "Ana|Köln|8.25", "José|São Paulo|1130.75"];

fn declared(columns: &[(&str, Type)]) -> Format {
    let columns = columns.iter().map(|&(name, kind)| (name.to_owned(), kind)).collect();
    Format { columns, ..Format::default() }
}

fn trip() -> Format {
    declared(&[("traveller", Symbol), ("city", Symbol), ("fare", Float)])
}

fn edge(kind: Type) -> Format {
    declared(&[("from", kind), ("to", kind)])
}

/// The rows and the notes, or the error.
fn read(
    name: &str,
    bytes: impl AsRef<[u8]>,
    format: &Format,
) -> Result<(Vec<String>, String), String> {
    let source = Source::hold(Path::new(name), bytes.as_ref()).unwrap();
    let (mut symbols, mut notes) = (Symbols::default(), Vec::new());
    let batch = fixplan_formats::read(&source, format, &mut symbols, &mut notes)
        .map_err(|e| e.to_string())?;
    Ok((spelled(&batch, format, &symbols), notes.join("\n")))
}

/// An empty `note` asks for silence.
#[track_caller]
fn gives(bytes: impl AsRef<[u8]>, format: &Format, rows: &[&str], note: &str) {
    let shown = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    let (found, notes) =
        read("r.facts", bytes, format).unwrap_or_else(|e| panic!("{shown:?}: {e}"));
    assert_eq!(found, rows, "{shown:?}: {notes}");
    assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{shown:?}: {notes}");
}

#[track_caller]
fn refuses(text: impl AsRef<str>, format: &Format, parts: &[&str]) {
    let text = text.as_ref();
    let error = read("r.facts", text, format).map(|read| panic!("{text:?}: {read:?}")).unwrap_err();
    assert!(parts.iter().all(|part| error.contains(part)), "{text:?}: {error}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    compressed(&mut out, |to: &mut dyn Write| to.write_all(bytes)).unwrap();
    out
}

#[test]
fn one_data_set_in_every_form() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let (marked, commas) = (format!("\u{feff}{CLEAN}"), CLEAN.replace('\t', ","));
    let quoted = |text: &str, between: &str| -> String {
        let line = |line: &str| format!("\"{}\"\n", line.replace('\t', &format!("\"{between}\"")));
        text.lines().map(line).collect()
    };
    let headed = format!("traveller\tcity\tfare\n{CLEAN}");
    let reversed: String =
        headed.lines().map(|line| line.rsplit('\t').collect::<Vec<_>>().join(",") + "\n").collect();
    let forms: Vec<(Vec<u8>, &str)> = vec![
        (CLEAN.into(), ""),
        (marked.clone().into(), ""),
        (CLEAN.replace("Ana", "\u{feff}Ana").into(), ""),
        (CLEAN.replace('\n', "\r\n").into(), ""),
        (CLEAN.replace('\n', "\r").into(), ""),
        (CLEAN.trim_end().into(), ""),
        (utf16(&marked, u16::to_le_bytes), ""),
        (utf16(&marked, u16::to_be_bytes), ""),
        (utf16(CLEAN, u16::to_le_bytes), ""),
        (utf16(CLEAN, u16::to_be_bytes), ""),
        (marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), ""),
        (gzip(CLEAN.as_bytes()), ""),
        ([gzip(&CLEAN.as_bytes()[..9]), gzip(&CLEAN.as_bytes()[9..])].concat(), ""),
        (gzip(&utf16(&commas, u16::to_le_bytes)), "a comma between"),
        (CLEAN.chars().map(|c| c as u8).collect(), "Windows-1252"),
        (commas.chars().map(|c| c as u8).collect(), "Windows-1252"),
        (CLEAN.replace('\n', "\textra\n").into(), ""),
        (format!("\n{}\t\t\n  \n\x1A", CLEAN.replacen('\n', "\n\n", 1)).into(), "5 blank rows"),
        (format!("# Trips, \"March\n% 3 rows\n{CLEAN}// end\n").into(), "3 comments"),
        (headed.clone().into(), "line 1 of r.facts spells the column names"),
        (format!("Traveller \tCITY\tFare\n{CLEAN}").into(), "header"),
        (format!("Name\tTown\tPrice (EUR)\n{CLEAN}").into(), "line 1 as a header"),
        (format!("Trips\n{headed}").into(), "line 1 as a title, line 2 as a header"),
        (format!("Trips\n\n{CLEAN}").into(), "line 1 as a title"),
        (format!("Trips in March\n{CLEAN}").into(), "line 1 as a title"),
        (
            format!("Trips, 2024,\r\n,,\r\n{}", headed.replace('\t', ",")).into(),
            "line 3 as a header",
        ),
        (commas.clone().into(), "a comma between"),
        (commas.replace(',', " , ").into(), "padding"),
        (commas.replace('\n', ",\n").into(), "a comma between"),
        (headed.replace('\t', ",").replace('\n', ",x\n").into(), "1 extra column"),
        (CLEAN.replace('\t', " \t ").replace('\n', " \n").into(), "padding"),
        (format!("sep=;\n{}", CLEAN.replace('\t', ";")).into(), "a semicolon between"),
        (CLEAN.replace('\t', ";").replace('.', ",").into(), "decimal commas"),
        (CLEAN.replace('.', ",").into(), "decimal commas"),
        (quoted(&CLEAN.replace('.', ","), ",").into(), "decimal commas"),
        (quoted(CLEAN, "\t").into(), "quotes"),
        (quoted(&headed, "\t").into(), "quotes"),
        (quoted(&headed, ", ").into(), "quotes"),
        (CLEAN.replace('\t', "   ").replace("São Paulo", "\"São Paulo\"").into(), "spaces between"),
        (format!("```csv\n{commas}```\n").into(), "2 comments"),
        (reversed.into(), "by name"),
        (headed.lines().map(|line| format!("7\t{line}\n")).collect::<String>().into(), "by name"),
    ];
    for (bytes, note) in forms {
        gives(bytes, &trip(), &ROWS, note);
    }

    let json = Format { medium: Medium::Json, ..trip() };
    let lists = [
        "[\"Zo\\u00eb\", \"Málaga\", 12.5]",
        "[\"Ana\",\"Köln\",\"8.25\"]",
        "[\"José\",\"São Paulo\",1.13075e3,0]",
    ];
    let objects = ROWS.map(|row| {
        let [name, city, fare] = row.split('|').collect::<Vec<_>>()[..] else { unreachable!() };
        format!("{{\"fare\": {fare}, \"City\": \"{city}\", \"traveller\": \"{name}\", \"more\": [null]}}")
    });
    for rows in [lists.map(String::from), objects] {
        gives(format!("\u{feff}[{}]", rows.join(",")), &json, &ROWS, "");
        gives(gzip(rows.join("\r\n").as_bytes()), &json, &ROWS, "");
    }

    let refusals: [(String, &[&str]); 17] = [
        ("traveller,fare\nLi,3\n".to_owned(), &["lacks `city`"]),
        (commas.replace("1130.75", "\"1 130.75\""), &["thousands"]),
        (CLEAN.replace("8.25", "(8.25)"), &["`-` if it is negative"]),
        (format!("{CLEAN}Li\t3.5\n"), &["r.facts:4:7", "2 of its 3"]),
        (format!("Li\t3.5\n{CLEAN}"), &["r.facts:1:7", "2 of its 3"]),
        (format!("Li\n{CLEAN}"), &["r.facts:1:3", "headers=true"]),
        (format!("Li\tXian\tn/a\n{CLEAN}"), &["r.facts:1:9", "`n/a`"]),
        (format!("Li\tXian\tabout 3\n{CLEAN}"), &["r.facts:1:9"]),
        (format!("Li\tKöln\tfree\n{CLEAN}"), &["r.facts:1:9"]),
        (format!("Li Xian 3\n{CLEAN}"), &["r.facts:1:10"]),
        (format!("{CLEAN}Li,Xian,3\n"), &["r.facts:4:10", "a comma between"]),
        (format!("\r\n{commas}Li,Xian,\r\n"), &["r.facts:5:9", "found nothing"]),
        (commas.replace("8.25", "8,25"), &["r.facts:2:1", "has 4 columns"]),
        (CLEAN.replace("1130.75", "1,130.75"), &["r.facts:3:16", "thousands"]),
        (CLEAN.replace("1130.75", "1,130"), &["r.facts:3:16", "decimal point"]),
        (commas.replace("Köln", "\"Köln"), &["r.facts:2:5", "never closed"]),
        (CLEAN.replace("Köln", "\"Köln\"") + "\n", &["two ways", "rfc4180=true"]),
    ];
    for (text, parts) in refusals {
        refuses(text, &trip(), parts);
    }
}

#[test]
fn edge_lists_as_they_are_published() {
    let forms = [
        ("# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", "2 comments"),
        ("% sym unweighted\n% 2 3 3\n1 2 \n 2  3\n", "spaces between"),
        ("u v weight time\n1 2 1 1000\n2 3 1 1001\n", "2 extra columns"),
        ("source,target\n1,2\n2,3", "line 1 as a header"),
        (",from,to\n0,1,2\n1,2,3", "by name"),
        ("My graph\nsource target\n1 2\n2 3", "line 1 as a title"),
    ];
    for (text, note) in forms {
        gives(text, &edge(Number), &["1|2", "2|3"], note);
    }
    gives(forms[0].0, &edge(Symbol), &["1|2", "2|3"], "2 comments");
    gives("# from to\na b\n", &edge(Symbol), &["a|b"], "1 comment");
    gives("from,to\n", &edge(Number), &[], "header");
    gives("# nothing yet\n", &edge(Number), &[], "comment");
    for text in [
        "3\n1\t2\n",
        "x\t2\n1\t2\n",
        "#N/A\t2\n1\t2\n",
        "1x\t2y\n1\t2\n",
        "a\tb\nc\td\n1\t2\n",
        "to\tx\n1\t2\n",
    ] {
        refuses(text, &edge(Number), &["r.facts:1:"]);
    }
    refuses("1\t2\n2 3\n", &edge(Number), &["r.facts:2:"]);
    refuses("1,2\nfrom,to\n2,3\n", &edge(Number), &["r.facts:2:1"]);
}

#[test]
fn a_header_without_the_column_of_row_names_is_refused() {
    let picked = |kind, headers| Format { places: Some(vec![1, 2]), headers, ..edge(kind) };
    for between in [" ", "\t", ",", ";"] {
        for text in [
            "\"src\" \"dst\"\n\"1\" 5 6\n\"2\" 7 8\n",
            "\"from\" \"to\"\n\"1\" 5 6\n\"2\" 7 8\n",
            "from to\n1 5 6\n2 7 8\n",
            "src dst weight\n1 5 6 0\n2 7 8 0\n",
        ] {
            let text = text.replace(' ', between);
            refuses(&text, &edge(Number), &["r.facts:1:1", "one column fewer", "columns=\"1:2\""]);
            for format in [picked(Number, None), picked(Symbol, Some(true))] {
                assert_eq!(read("r.facts", &text, &format).unwrap().0, ["5|6", "7|8"], "{text:?}");
            }
        }
    }
    // Soufflé reads these.
    let headed = Format { headers: Some(true), ..edge(Number) };
    gives("u\tv\n1\t5\t6\n", &headed, &["1|5"], "columns=\"1:2\"");
    gives("from\tto\n1\ta\tb\n", &edge(Symbol), &["1|a"], "columns=\"1:2\"");
    gives("\"from\"\t\"to\"\n1\ta\tb\n", &edge(Symbol), &["1|a"], "columns=\"1:2\"");
    gives("from,to\n1,5,\n", &edge(Number), &["1|5"], "header");
}

#[test]
fn a_bad_row_passes_for_no_title_and_no_comment() {
    let towns = declared(&[("town", Symbol), ("n", Number)]);
    refuses("New York 5\nAyr\t6\nBath\t7\n", &towns, &["r.facts:1:"]);
    refuses("Li Na San Jose 3.5\nAna\tKöln\t8\n", &trip(), &["r.facts:1:"]);
    refuses("New York Paris\nAyr\tRome\n", &edge(Symbol), &["r.facts:1:"]);
    gives("Towns in 2024\n\nAyr\t6\n", &towns, &["Ayr|6"], "title");
    gives("Towns by size\nAyr\t6\n", &towns, &["Ayr|6"], "title");
    for between in ["\t", ",", " "] {
        let text = |text: &str| text.replace('|', between);
        refuses(text("Ayr|6\n#fff|1O\nBath|7\n"), &towns, &["r.facts:2:6", "`1O`"]);
        refuses(text("#fff|1O\nBath|7\n"), &towns, &["r.facts:1:6", "`1O`"]);
        gives(text("#town|n\nAyr|6\n# was|1O\n#end\n"), &towns, &["Ayr|6"], "3 comments");
    }
}

#[test]
fn a_guessed_delimiter_drops_no_column() {
    let names = "Smith, John,Paris\nDoe, Jane,Rome\n";
    refuses(names, &edge(Symbol), &["r.facts:1:13", "would be lost", "columns=\"0:1\""]);
    let weighted = "% konect\n1 2 1 1000\n2 3 1 1001\n";
    refuses(weighted, &edge(Number), &["r.facts:2:5", "would be lost"]);
    refuses("u v\n1 2 1 1000\n", &edge(Number), &["r.facts:2:5", "would be lost"]);
    for format in [
        Format { places: Some(vec![0, 1]), ..edge(Number) },
        Format { delimiter: Some(" ".into()), ..edge(Number) },
    ] {
        gives(weighted, &format, &["1|2", "2|3"], "1 comment");
    }
}

#[test]
fn a_long_file_is_checked_to_its_end() {
    let format = declared(&[("n", Number), ("x", Float)]);
    let lines = |range: std::ops::Range<u32>| -> String {
        range.map(|n| format!("{n};1000000.5\r\n")).collect()
    };
    let text =
        |odd: &str| format!("n;x\r\n0;1\r\n{}{odd}\r\n{}", lines(1..5000), lines(5000..12_000));
    let mut rows: Vec<String> = (0..12_000).map(|n| format!("{n}|1000000.5")).collect();
    rows[0] = "0|1.0".to_owned();
    gives(
        text("# half"),
        &format,
        &rows.iter().map(String::as_str).collect::<Vec<_>>(),
        "1 comment",
    );
    for (odd, cause) in
        [("1;2;3", "has 3 columns"), ("1;2,5", "decimal point"), ("1", "1 of its 2")]
    {
        refuses(text(odd), &format, &["r.facts:5002:", cause]);
    }
}

#[test]
fn two_readings_are_refused_until_an_option_settles_them() {
    let with = |delimiter: &str| Format { delimiter: Some(delimiter.into()), ..edge(Symbol) };
    refuses("a,b;c\n", &edge(Symbol), &["two ways", "`delimiter=\",\"` or `delimiter=\";\"`"]);
    gives("a,b;c\n", &with(";"), &["a,b|c"], "");
    gives("from;to\na,b;c\n", &edge(Symbol), &["a,b|c"], "semicolon");
    refuses("Ann Lee,Bob\n", &edge(Symbol), &["two ways"]);
    assert_eq!(read("r.csv", "Ann Lee,Bob\n", &edge(Symbol)).unwrap().0, ["Ann Lee|Bob"]);
    gives("a, b\n", &edge(Symbol), &["a|b"], "padding");
    gives("a,\"b,c\"\n\n", &with(","), &["a|b,c"], "quotes");
    refuses("a;b\n", &with(","), &["delimiter=\";\""]);
    refuses("Ann Lee,Bob\nCy Doe\n", &edge(Symbol), &["r.facts:2:"]);
    refuses("New York\tx\nLos Angeles\n", &edge(Symbol), &["r.facts:2:"]);
    refuses(
        "1 New York\n2 Los Angeles\n",
        &declared(&[("n", Number), ("city", Symbol)]),
        &["r.facts:1:"],
    );
    refuses("from,target\na,b\n", &edge(Symbol), &["headers=false", "headers=true"]);

    let priced = declared(&[("item", Symbol), ("price", Float)]);
    refuses("a\t1,234\nb\t7\n", &priced, &["thousands"]);
    gives("a\t1,234\nb\t7,5\n", &priced, &["a|1.234", "b|7.5"], "decimal commas");
    refuses("a,12,5\nb,8,25\n", &priced, &["one number"]);
    refuses("12,5\n8,25\n", &declared(&[("x", Float)]), &["one number"]);
    gives("#a\t1\n\n", &priced, &["#a|1.0"], "1 blank row");
    refuses("# prices\n#a\t1\n", &priced, &["r.facts:2:1", "may be a comment"]);
}

#[test]
fn what_souffle_reads_is_kept_with_a_warning_where_it_looks_unmeant() {
    let (pairs, names) = (edge(Symbol), declared(&[("name", Symbol)]));
    gives("to\tfrom\na\tb\n", &pairs, &["to|from", "a|b"], "columns=\"1:0\"");
    gives(
        "Edges\t\nfrom\tto\n",
        &pairs,
        &["Edges|", "from|to"],
        "line 2 of r.facts looks like a header",
    );
    gives("\"a\"\tb\n", &pairs, &["\"a\"|b"], "rfc4180=true");
    gives("\"a\"\tb\n", &Format { quotes: Some(false), ..edge(Symbol) }, &["\"a\"|b"], "");
    gives("a\n\n", &names, &["a", ""], "line 2 of r.facts is blank");
    for (last, cause) in [("\"b\"", "the symbol `\"b\"`"), ("", "a blank row")] {
        let rows = [&["a"; 300][..], &[last]].concat();
        gives(rows.join("\n") + "\n", &names, &rows, cause);
    }
    gives("name_\n", &names, &["name_"], "");
    gives("# names\na\n", &names, &["# names", "a"], "looks like a comment");
    gives("a \n", &names, &["a "], "spaces around");
    let counts = declared(&[("name", Symbol), ("n", Number)]);
    gives("a\t1\nb\t2\nTotal\t3\n", &counts, &["a|1", "b|2", "Total|3"], "a total");
    gives("a\t1\nb\t2\nTotal\t4\n", &counts, &["a|1", "b|2", "Total|4"], "");
    gives("a\0\0\0\0\n#b,c\n", &names, &["a\0\0\0\0", "#b,c"], "");
    gives("name,age\nAnn,3\n", &names, &["Ann"], "line 1 as a header");
    assert!(read("r.csv", "Ann,3\n", &names).unwrap().1.contains("read as one column"));
}

#[test]
fn options_say_what_a_file_is() {
    let headers = |given: bool, kind: Type| Format { headers: Some(given), ..edge(kind) };
    gives("from\tto\n", &headers(false, Symbol), &["from|to"], "");
    refuses("from\tto\n1\t2\n", &headers(false, Number), &["r.facts:1:1"]);
    gives("7\t8\n1\t2\n", &headers(true, Number), &["1|2"], "");
    gives("7\t8\n1\t2\n\n", &headers(true, Number), &["1|2"], "line 1 as a header");
    gives("to\tfrom\n1\t2\n", &headers(true, Number), &["1|2"], "columns=\"1:0\"");
    gives("# graph\nu,v\na,b\n", &headers(true, Symbol), &["a|b"], "line 2 as a header");
    gives("", &headers(true, Symbol), &[], "");

    let picked = Format { places: Some(vec![2, 0]), ..edge(Number) };
    gives("1\tx\t2\n", &picked, &["2|1"], "");
    gives("1,x,2\n", &picked, &["2|1"], "a comma");
    refuses("1\tx\t2\n3\t4\n", &picked, &["r.facts:2:4", "column 3 (`from: number`)"]);

    let quoted = Format { quotes: Some(true), ..edge(Symbol) };
    gives("\"a,\"\"b\"\"\r\n\n\",\r\n c,5\" [\n", &quoted, &["a,\"b\"\r\n\n|", " c|5\" ["], "");
    refuses("\"a\nb\",c\n\"d\"e,f\n", &quoted, &["r.facts:3:4", "after its closing quote"]);
}

#[test]
fn json_is_exact_and_its_errors_have_places() {
    let json = |kind: Type| Format { medium: Medium::Json, ..edge(kind) };
    gives("[[9007199254740993, 12.0]]", &json(Number), &["9007199254740993|12"], "");
    gives("[1, 2]", &json(Number), &["1|2"], "");
    gives("[[1.50, true]]", &json(Symbol), &["1.50|true"], "");
    gives("[]", &json(Symbol), &[], "");
    let refusals = [
        ("[[1, 2],\n [3, null]]", "r.facts:2:6", "null"),
        ("[[1, 2],\n [3]]", "r.facts:2:2", "no value for `to`"),
        ("[[1, 2.5]]", "r.facts:1:6", "expected a `number`"),
        ("[{\"from\": 1}]", "r.facts:1:2", "no key `to`"),
        ("[{\"from\": 1, \"to\": 2, \"to\": 3}]", "r.facts:1:2", "twice"),
        ("[[1, [2]]]", "r.facts:1:6", "several"),
        ("[1, 2, 3]", "r.facts:1:2", "not a row"),
        ("[[1, 2],\n]", "r.facts:2:1", "not JSON"),
        ("[[1, \"é", "r.facts:1:", "not JSON"),
    ];
    for (text, place, cause) in refusals {
        refuses(text, &json(Number), &[place, cause]);
    }
}

#[test]
fn no_text_panics_and_no_line_is_lost_in_silence() {
    let pieces = [
        "1", "2", "a", "é", "from", "to", "\t", ",", ";", " ", "\n", "\n", "\r", "\"", "#", ".",
        "[", "]", "\u{feff}",
    ];
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..5000 {
        let text: String =
            (0..random.u64(..14)).map(|_| pieces[random.u64(..19) as usize]).collect();
        let mut pick = |count: u64| random.u64(..count) as usize;
        let columns =
            [("from", [Symbol, Number, Float][pick(3)]), ("to", [Symbol, Float][pick(2)])];
        let mut format = declared(&columns[..pick(3)]);
        format.headers = [None, None, Some(false)][pick(3)];
        format.quotes = [None, None, Some(true), Some(false)][pick(4)];
        format.delimiter = [None, None, Some(" "), Some(", ")][pick(4)].map(String::from);
        format.medium = if round % 8 == 0 { Medium::Json } else { Medium::Text };
        if let Ok((rows, notes)) = read("r.csv", &text, &format)
            && notes.is_empty()
            && format.medium == Medium::Text
            && !text.contains(['"', '\r', '\u{feff}'])
        {
            assert_eq!(rows.len(), text.lines().count(), "{text:?} {format:?}");
        }
    }
}
