//! Files as people have them, and questions with no program.

use std::fmt::Write;

use crate::Project;

const SALES: &str = "id,who,amount\n1,ann,5\n2,ann,5\n3,=bo,7\n4,\"c, y\",\n";

fn with(file: &str, contents: &str, program: &str) -> Project {
    let project = Project::new(program);
    project.write(file, contents);
    project
}

fn notes(project: &Project, line: &str) -> String {
    String::from_utf8(project.fixplan(line).success().get_output().stderr.clone()).unwrap()
}

#[test]
fn every_form_has_the_same_three_ways_with_a_null() {
    let lines = "{\"who\": \"a\", \"n\": 36.0}\n{\"who\": \"b\"}";
    for (file, contents, options) in [
        ("r.csv", "who,n\na,36.0\nb,\n", "name=r"),
        ("r.CSV", "who;n\na;3.6e+01\nb;NA\n", "name=r"),
        ("q.csv", "n,x,who\n36,0,\"a\"\n,0,b\n", "filename=\"q.csv\", columns=\"who:n\""),
        ("r.json", lines, "IO=jsonfile"),
        ("r.json", r#"{"who": {"0": "a", "1": "b"}, "n": {"0": 36, "1": null}}"#, "IO=jsonfile"),
        (
            "r.json",
            r#"[{"by": {"tags": ["a"]}, "n": 36}, {"by": {"tags": ["b"]}}]"#,
            "IO=jsonfile, columns=\"by.tags.0:n\"",
        ),
    ] {
        let program = |ty: &str, more: &str| {
            format!(
                ".type N = [value: number] .decl r(who: symbol, n: {ty}) .input r({options}{more})"
            )
        };
        with(file, contents, &program("number", "")).complains(
            "query p.dl 'r(w, n)'",
            1,
            &["nulls=\"skip\""],
        );
        for (ty, more, rows, note) in [
            ("number", ", nulls=\"skip\"", "a\t36\n", "without 1 row"),
            ("number", ", nulls=\"default\"", "a\t36\nb\t0\n", "for 1 missing value"),
            ("N", "", "a\t[36]\nb\tnil\n", ""),
        ] {
            let project = with(file, contents, &program(ty, more));
            assert_eq!(project.stdout("query p.dl 'r(w, n)'"), rows, "{contents}");
            assert!(notes(&project, "query p.dl 'r(w, n)'").contains(note), "{contents}");
        }
    }
    assert_eq!(
        with("r.json", "[3, 1, 2]", ".decl r(n: number) .input r(IO=jsonfile)")
            .stdout("query p.dl 'r(n)'"),
        "1\n2\n3\n"
    );
    with("r.facts", "1.000\n", ".decl r(n: number) .input r").complains(
        "query p.dl 'r(n)'",
        1,
        &["`1.000`"],
    );
}

#[test]
fn large_quoted_and_json_files_are_read_in_blocks() {
    let (mut csv, mut json) = ("n,text\n".to_owned(), String::new());
    for n in 0..30_000 {
        writeln!(csv, "{n},\"a \"\"{}\"\"\r\nb\"", n % 7).unwrap();
        writeln!(json, "{{\"text\": \"a \\\"{}\\\"\\r\\nb\", \"n\": {n}}}", n % 7).unwrap();
    }
    let program = ".decl a, b(n: number, text: symbol) .input a(filename=\"a.csv\", rfc4180=true, headers=true) .input b(IO=jsonfile)";
    let project = with("a.csv", &csv, program);
    project.write("b.json", &json);
    let goal = "query p.dl -j 2 'rows = count : { a(n, t), b(n, t) }, texts = count distinct t : { a(_, t) }'";
    assert_eq!(project.stdout(goal), "30000\t7\n");
    project.write("a.csv", &format!("{csv}x,y\n"));
    project.complains(goal, 1, &["a.csv:60002:1"]);
}

#[test]
fn a_pattern_or_a_folder_is_one_relation() {
    for name in ["logs/*.tsv", "logs"] {
        let project =
            with("logs/1.tsv", "1\n", &format!(".decl r(n: number) .input r(filename=\"{name}\")"));
        project.write("logs/2.tsv", "2\n");
        project.write("logs/_SUCCESS", "done");
        assert_eq!(project.stdout("query p.dl 'r(n)'"), "1\n2\n");
    }
    Project::new(".decl r(n: number) .input r(filename=\"*.log\")").complains(
        "query p.dl 'r(n)'",
        1,
        &["no file"],
    );
}

#[test]
fn surprises_get_a_warning() {
    let dirty = with("r.csv", "n\n1\n2\nabout 3\n", "");
    assert!(notes(&dirty, "query 'r(n)'").contains("as symbols, since it has `about 3`"));
    let merged = with(
        "sales.csv",
        SALES,
        ".decl sales(who: symbol, amount: number) .input sales(nulls=\"skip\")",
    );
    let told = notes(&merged, "query p.dl 'n = sum a : sales(_, a)'");
    assert!(
        told.contains("1 row of ./sales.csv merged") && told.contains("its column `id`"),
        "{told}"
    );
    let program =
        ".decl r(a: number, b: number) .input r(filename=\"r.csv\", rfc4180=true, headers=true)";
    assert!(
        notes(&with("r.csv", ",x,y\n0,5,6\n", program), "query p.dl 'r(a, b)'")
            .contains("`columns=\"1:2\"`")
    );

    let program = ".decl t(width: number, height: number) t(1, 2). .output t(IO=parquet)";
    let project = Project::new(program);
    project.stdout("p.dl");
    project.write("p.dl", ".decl t(hieght: number, width: number) .input t(IO=parquet)");
    assert!(notes(&project, "query p.dl 't(h, w)'").contains("did you mean `height`?"));
}

#[test]
fn a_goal_needs_no_program() {
    let project = with("sales.csv", SALES, "");
    let ask = |goal: &str, options: &str| project.stdout(&format!("query '{goal}' {options}"));
    assert_eq!(
        ask("n = count : { sales(id: _) }, s = sum a : { sales(amount: a) }", ""),
        "4\t17\n"
    );
    assert_eq!(ask("sales(id: i, amount: nil)", ""), "4\n");
    let all = "sales(id: id, who: who)";
    assert_eq!(
        ask(all, "--order-by 'who desc, id desc' --limit 2 --format csv"),
        "id,who\n4,\"c, y\"\n2,ann\n"
    );
    assert_eq!(ask(all, "--order-by who --limit 1 --format csv"), "id,who\n3,'=bo\n");
    assert_eq!(ask(all, "--limit 1 --format table"), "id  who\n--  ---\n1   ann\n");
    assert_eq!(
        project.json(&format!("query '{all}' --limit 1")),
        serde_json::json!([{"id": 1, "who": "ann"}])
    );
    project.complains("query 'sale(x)'", 1, &["did you mean `sales`?"]);
    project.complains(&format!("query '{all}' --order-by price"), 1, &["no variable `price`"]);
    project.complains("query p.dl", 2, &["<GOAL>"]);
}

#[test]
fn the_first_answers_of_a_large_file_are_those_of_a_full_sort() {
    let mut rows = Vec::from_iter((0..300_000_i64).map(|id| (id * 7919 % 50_021, id)));
    let text: String =
        rows.iter().map(|(size, id)| format!("{id}\t{size}\tsome more text\n")).collect();
    let project = with("r.tsv", &format!("id\tsize\tnote\n{text}"), "");
    rows.retain(|row| row.1 > 1000);
    rows.sort_by_key(|&(size, id)| (-size, id));
    let first: String = rows[..10].iter().map(|(size, id)| format!("{size}\t{id}\n")).collect();
    assert_eq!(
        project.stdout("query 'r(size: s, id: i), i > 1000' --order-by 's desc' --limit 10"),
        first
    );
    assert_eq!(project.stdout("query 'r(size: s)' --order-by s --limit 3"), "0\n1\n2\n");
}

#[test]
fn the_parts_of_a_folder_go_by_their_names() {
    let project = with("parts/a.csv", "k,v\n1,2\n", "");
    project.write("parts/b.csv", "k,new,v\n3,77,4.5\n");
    assert_eq!(project.stdout("query 'parts(k: k, v: v)'"), "1\t2\n3\t4.5\n");
}
