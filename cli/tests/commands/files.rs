//! The kinds of file that `.input` and `.output` name.

use std::fs;

use serde_json::{Value, json};

use crate::{PATH_ROWS, PATHS, Project};

const DECLARATION: &str = ".decl r(s: symbol, S: symbol, n: number, u: unsigned, f: float)\n";

/// Rows in ascending order, with all that could be taken for syntax.
fn awkward() -> Value {
    json!([
        ["", "nil", i64::MIN, u64::MAX, "nan"],
        [" a\tb ", "\"", i64::MAX, 0, "-inf"],
        ["#1,2;3", "'); DROP TABLE r; --", -1, 1u64 << 63, 0.1],
        ["007", "1e5", 0, 7, 3],
        ["line\nfeed\r\n\n", "\\n \"\" [", 1, 2, 5e-324],
        ["東京\u{0}", "\r", 2, 3, 1e300],
    ])
}

#[test]
fn every_format_reads_back_equal() {
    let project = Project::new(PATHS);
    project.write("r.json", &awkward().to_string());
    let forms = [
        ("rfc4180=true", "r.csv"),
        ("rfc4180=true, headers=true, delimiter=\"\\t\"", "r.csv"),
        ("rfc4180=true, delimiter=\"1\"", "r.csv"),
        ("rfc4180=true, compress=true", "r.csv.gz"),
        ("IO=jsonfile", "r.json"),
        ("IO=jsonfile, format=object, compress=true", "r.json.gz"),
        ("IO=sqlite", "r.sqlite"),
        ("IO=sqlite, table=\"a\\\"; DROP TABLE 'r'; -- ] é\"", "r.sqlite"),
        ("IO=sqlite, table=\"SQLite_master\"", "r.sqlite"),
        ("IO=sqlite, name=\"select\"", "select.sqlite"),
        ("IO=parquet", "r.parquet"),
    ];
    for (options, file) in forms {
        for (declaration, rows) in [
            (DECLARATION, awkward()),
            (DECLARATION, json!([])),
            (".decl r()", json!([[]])),
            (".decl r()", json!([])),
        ] {
            project.write("r.json", &rows.to_string());
            project.write(
                "out.dl",
                &format!("{declaration} .input r(IO=jsonfile) .output r({options})"),
            );
            project.fixplan("out.dl -D out").success().stderr("");
            let back =
                format!("{declaration} .input r({options}, filename={file:?}) .output r(IO=json)");
            project.write("back.dl", &back);
            let run = project.fixplan("back.dl -F out").success().stderr("");
            let found: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
            assert_eq!(found, rows, "{options}");
        }
    }
}

const RECORDS: &str = ".type List = [head: symbol, tail: List]
    .type Shape = Dot {} | Named { name: symbol, size: float, parts: List }
    .type Pair = [shape: Shape, n: number]
    .decl r(list: List, shape: Shape, pair: Pair)\n";

#[test]
fn records_read_back_equal() {
    let facts = r#"r(nil, $Dot(), nil).
        r(["a, \"b\"]\t\n\\", [" ", nil]], $Named("f(x), y", 0.5, ["", nil]), [$Named("nil", 2, nil), -1])."#;
    let project = Project::new("");
    let forms = [
        ("rfc4180=true", "r.csv"),
        ("IO=jsonfile, format=object", "r.json"),
        ("IO=jsonfile", "r.json"),
        ("IO=sqlite", "r.sqlite"),
        ("IO=parquet", "r.parquet"),
    ];
    for (options, file) in forms {
        project.write("p.dl", &format!("{RECORDS}{facts} .output r({options})"));
        project.fixplan("p.dl").success().stderr("");
        let input = format!("{RECORDS} .input r({options}, filename={file:?}) .printsize r ");
        for added in ["", facts] {
            project.write("p.dl", &format!("{input}{added}"));
            assert_eq!(project.stdout("p.dl"), "r\t2\n", "{options}");
        }
    }
    let written: Value = serde_json::from_str(&project.read("r.json").unwrap()).unwrap();
    assert_eq!(written[0], json!([null, "$Dot", null]));
    assert_eq!(written[1][2], json!(["$Named(\"nil\", 2, nil)", -1]));
    project.write("p.dl", &format!("{RECORDS}{facts} .output r"));
    project.complains("p.dl", 0, &["will not read back"]);
}

#[test]
fn records_are_read_in_any_dialect_and_their_errors_have_places() {
    let project = Project::new(&format!("{RECORDS} .input r .output r"));
    let row = "[a, [b, nil]]\t$Named(c, 1.5, nil)\t[$Dot, 2]\n";
    for text in [
        row.to_owned(),
        format!("l\ts\tp\n{row}\n"),
        row.replace('\t', ","),
        row.replace('\t', " "),
    ] {
        project.write("r.facts", &text);
        project.fixplan("p.dl").success();
        assert_eq!(project.read("r.csv").unwrap(), row);
    }
    project.write("r.facts", &row.replace("1.5", "x"));
    project.complains("p.dl", 1, &["r.facts:1:25", "a float for the field `size`"]);

    project.write("p.dl", &format!("{RECORDS} .input r(IO=jsonfile) .output r(IO=json)"));
    let deep =
        format!("[[{}null{}, \"$Dot\", null]]\n", "[\"a\", ".repeat(20_000), "]".repeat(20_000));
    project.write("r.json", &deep);
    assert!(project.stdout("p.dl") == deep);
    let mistakes = [
        ("[\"a\"]", "r.json:1:7", "lacks `tail`"),
        ("[\"a\", null, 1]", "r.json:1:15", "too many"),
        ("{\"more\": [1], \"tail\": 3}", "r.json:1:25", "`[` or `nil`"),
    ];
    for (list, place, cause) in mistakes {
        project.write("r.json", &format!("[[{list}, \"$Dot\", null]]"));
        project.complains("p.dl", 1, &[place, cause]);
    }
}

#[test]
fn each_format_is_laid_out_as_souffle_does() {
    let project = Project::new(
        r#".decl r(name: symbol, n: number) r("a \"b\"", 1). r("c", 2).
        .output r(headers=true, delimiter="|")
        .output r(filename="quoted", rfc4180=true, headers=true)
        .output r(IO=jsonfile) .output r(IO=jsonfile, format=object, filename="objects")
        .output r(IO=stdout, headers=true, delimiter=";") .output r(IO=stdoutprintsize)"#,
    );
    let printed =
        "---------------\nr\nname;n\n===============\na \"b\";1\nc;2\n===============\nr\t2\n";
    assert_eq!(project.stdout("p.dl"), printed);
    assert_eq!(project.read("r.csv").unwrap(), "name|n\na \"b\"|1\nc|2\n");
    assert_eq!(project.read("quoted").unwrap(), "name,n\n\"a \"\"b\"\"\",1\n\"c\",2\n");
    assert_eq!(project.read("r.json").unwrap(), "[[\"a \\\"b\\\"\", 1],\n[\"c\", 2]]\n");
    assert!(project.read("objects").unwrap().ends_with("1},\n{\"name\": \"c\", \"n\": 2}]\n"));
}

#[test]
fn plain_text_warns_of_symbols_that_it_cannot_hold() {
    let rules =
        ".decl all, r(s: symbol) all(\"a\\tb\"). all(\"c\"). r(s) :- all(s), s != \"a\\tb\".";
    let project = Project::new(&format!("{rules} .output r"));
    project.fixplan("p.dl").success().stderr("");
    project.write("p.dl", &format!("{rules} .output all"));
    project.complains("p.dl", 0, &["all.csv will not read back", "rfc4180=true"]);
    assert_eq!(project.read("all.csv").unwrap(), "a\tb\nc\n");
}

#[test]
fn a_first_row_that_spells_the_column_names_brings_a_warning() {
    let project = |rest: &str| Project::new(&format!(".decl r(x: symbol) r(\"z\"). {rest}"));
    for output in [".output r", ".output r(rfc4180=true)"] {
        project(&format!("r(\"X\"). {output}")).complains("p.dl", 0, &["r.csv", "headers=false"]);
        project(&format!("r(\"x\"). r(\"a\"). {output}")).fixplan("p.dl").success().stderr("");
    }
    let project = project("r(\"x\"). .output r(headers=false)");
    project.fixplan("p.dl").success().stderr("");
    project.write("back.dl", ".decl r(x: symbol) .input r(filename=\"r.csv\", headers=false)");
    assert_eq!(project.stdout("query back.dl r(x)"), "x\nz\n");
}

#[test]
fn standard_input_is_a_fact_file() {
    for (options, input) in [
        ("IO=stdin", "from,to\n1,2\n2,3"),
        ("IO=json", "[[1, 2], [2, 3]]"),
        ("filename=\"/dev/stdin\"", "1 2\n2 3\n"),
    ] {
        let project =
            Project::new(&PATHS.replace(".input edge", &format!(".input edge({options})")));
        assert_cmd::Command::from_std(project.command("p.dl"))
            .write_stdin(input)
            .assert()
            .success();
        assert_eq!(project.read("path.csv").unwrap(), PATH_ROWS);
    }
}

#[test]
fn what_was_assumed_is_said_by_every_command() {
    let project = Project::new(PATHS);
    project.write("saved/edge.csv", "from;to\r\n1;2\r\n2;3\r\n");
    for command in
        ["run -w p.dl", "query p.dl path(1,y)", "why p.dl path(1,3)", "explain p.dl", "repl p.dl"]
    {
        let note =
            "note: saved/edge.csv was read with a semicolon between columns, line 1 as a header\n";
        project.fixplan(&format!("{command} -F saved")).success().stderr(note);
    }
}

#[test]
fn a_csv_file_is_input_only_where_it_cannot_be_a_result() {
    let project = Project::new(PATHS);
    project.write("edge.csv", "1\t2\n");
    project.complains("p.dl", 1, &["old result"]);
    assert_eq!(project.stdout("query p.dl path(1,y)"), "2\n");
    assert!(project.stdout("p.dl -D -").contains("1\t2\n"));
    project.write("p.dl", &format!("{PATHS} .output edge"));
    project.complains("query p.dl path(1,y)", 1, &["old result"]);
}

#[test]
fn wrong_options_are_named() {
    let cases = [
        (".input edge(headers=yes)", 0, "`true` or `false`"),
        (".input edge(IO=stdout)", 1, "file, stdin, jsonfile"),
        (".input edge(columns=\"1,0\")", 1, "colons"),
        (".input edge(columns=\"1\")", 1, "`edge` has 2"),
        (".input edge(IO=stdin) .input path(IO=json)", 1, "standard input"),
        (".input edge(IO=sqlite, dbname=\"file:x?mode=ro\")", 1, "URIs"),
        (".input edge(header=true)", 0, "did you mean `headers`?"),
        (".input edge(colour=red)", 0, "unknown option `colour`"),
        (".input edge(format=object)", 0, "no effect"),
    ];
    for (directive, status, part) in cases {
        let project = Project::new(&PATHS.replace(".input edge", directive));
        project.complains("p.dl -F facts", status, &["p.dl:2:", part]);
    }
}

#[test]
fn typed_files_name_the_row_that_does_not_fit() {
    for medium in ["sqlite", "parquet"] {
        let project = Project::new(&format!(
            ".decl r(a: float, b: symbol) r(1, \"7\"). r(2.5, \"8\"). .output r(IO={medium})"
        ));
        project.fixplan("p.dl").success();
        let read = |columns: &str, options: &str| {
            project.write(
                "q.dl",
                &format!(".decl r({columns}) .input r(IO={medium}{options}) .output r"),
            );
        };
        read("b: number, a: symbol", ", columns=\"1:0\"");
        project.fixplan("q.dl").success().stderr("");
        assert_eq!(project.read("r.csv").unwrap(), "7\t1\n8\t2.5\n");
        read("a: number", "");
        project.complains("q.dl", 1, &["`2.5`", "row 2, column 1 (`a: number`)"]);
        read("a: float, b: symbol, c: symbol", "");
        project.complains("q.dl", 1, &["2 of the 3 columns"]);
        let file = project.0.path().join(format!("r.{medium}"));
        let bytes = fs::read(&file).unwrap();
        fs::write(&file, &bytes[..bytes.len() / 3]).unwrap();
        project.complains("q.dl", 1, &["cannot read", "whole"]);
    }
}

#[test]
fn a_failed_output_leaves_all_files_and_tables_as_they_were() {
    let outputs = ".decl a, b, A(x: number) .output a .output a(IO=sqlite, dbname=\"db\")";
    let project =
        Project::new(&format!("{outputs} .output b(IO=sqlite, dbname=\"./db\") a(1). b(5)."));
    project.fixplan("p.dl").success();
    project.write(
        "q.dl",
        ".decl a, b(x: number) .input a, b(IO=sqlite, dbname=\"db\") ?- a(x), b(y).",
    );
    let failures = [
        (".output A(filename=\"facts\")", "facts"),
        (".output A(filename=\"absent/A.csv\")", "absent/A.csv"),
        (".output A(IO=sqlite, dbname=\"q.dl\")", "not a database"),
        (".output A(IO=sqlite, dbname=\"db\")", "one table"),
        (".output A(filename=\"/dev/full\")", "/dev/full"),
    ];
    for (failing, cause) in &failures[..if cfg!(target_os = "linux") { 5 } else { 4 }] {
        project.write("p.dl", &format!("{outputs} .output b(IO=sqlite) {failing} a(2). A(3)."));
        project.complains("p.dl", 1, &["cannot write", cause]);
        assert_eq!(project.read("a.csv").unwrap(), "1\n");
        assert!(project.stdout("q.dl").ends_with("\n1\t5\n"));
        assert_eq!(fs::read_dir(project.0.path()).unwrap().count(), 5, "{failing}");
    }
    project.write("p.dl", &format!("{outputs} a(2)."));
    project.fixplan("p.dl").success();
    assert!(project.stdout("q.dl").ends_with("\n2\t5\n"));
}

#[test]
fn an_output_is_sorted_however_few_of_its_domains_values_it_has() {
    let project = Project::new(
        r#".decl all, some, few(name: symbol, n: number) .output all, some, few
        all(cat("s", to_string(i * 37 % 1000)), i * 91 % 1000 - 500) :- i = range(0, 1000).
        some(s, n) :- all(s, n), n % 5 = 0.
        few(s, n) :- all(s, m), all(_, n), m % 200 = 0, n % 300 = 0."#,
    );
    project.fixplan("p.dl").success();
    for (name, count) in [("all", 1000), ("some", 200), ("few", 15)] {
        let text = project.read(&format!("{name}.csv")).unwrap();
        let rows = text.lines().map(|line| line.split_once('\t').unwrap());
        let rows: Vec<(&str, i64)> = rows.map(|(name, n)| (name, n.parse().unwrap())).collect();
        assert!(rows.len() == count && rows.is_sorted(), "{text}");
    }
}
