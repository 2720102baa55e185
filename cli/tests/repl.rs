//! `fixplan repl`, with a script on its standard input.

use std::fs;

use assert_cmd::Command;

/// The exit status, standard output and standard error, in a folder with rules and their facts.
fn repl(arguments: &[&str], script: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let rules = "path(x, y) :- edge(x, y).\npath(x, z) :- edge(x, y), path(y, z).";
    fs::create_dir(folder.path().join("facts")).unwrap();
    fs::write(folder.path().join("p.dl"), rules).unwrap();
    fs::write(folder.path().join("facts/edge.facts"), "1\t2\n2\t3\n").unwrap();
    fs::write(folder.path().join("t.csv"), "name,size\na,3\nb,\n").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_fixplan"));
    let output = command
        .current_dir(&folder)
        .arg("repl")
        .args(arguments)
        .write_stdin(script)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn entries_span_lines() {
    let script = r#"
        edge("a :- (", "b"). // (
        path(x, y) :-
            /* one

               step. */
            edge(x,
                 y).
        path(x, y),
           x != y
        ?- path(_, "c").
        edge("b", "c").
        path(_, "c")"#;
    assert_eq!(repl(&[], script), (0, "a :- (\tb\nfalse\ntrue\n".into(), "".into()));
}

#[test]
fn it_starts_from_a_program_and_its_facts() {
    let (status, out, _) =
        repl(&["p.dl", "-F", "facts"], "path(1, y)\nexplain path(1, y)\nwhy path(1, 3)\n");
    assert!(status == 0 && out.starts_with("2\n3\n"), "{out}");
    assert!(out.contains("O(") && out.contains("edge(2, 3)"), "{out}");
}

#[test]
fn commands_load_list_and_time() {
    let script = ".load p.dl\n.insert edge facts/edge.facts\n.relations\n.timing on\npath(2, y)\n.quit\npath(1, y)\n";
    let (status, out, messages) = repl(&[], script);
    assert_eq!((status, &*out), (0, "edge(column_1, column_2)\npath(column_1, column_2)\n3\n"));
    assert!(messages.starts_with("1 answer in "), "{messages}");
}

#[test]
fn a_mistake_costs_only_its_entry() {
    let script = "edge(3, 4). edge(\"a\", 5).\npth(1, y)\n.timing\nedge(1,\n\npath(1, y)\n";
    let (status, out, messages) = repl(&["p.dl", "-F", "facts"], script);
    assert_eq!((status, &*out), (1, "2\n3\n"));
    assert_eq!(messages.matches("error").count(), 4, "{messages}");
    assert!(messages.contains("did you mean `path`") && messages.contains("`.timing on|off`"));
}

#[test]
fn rules_are_listed_replaced_dropped_and_kept() {
    let script = "e(1). e(2).\na(x) :- e(x).\nb(x) :- e(x).\n.replace 1 a(x) :-\n e(x), x > 1.\n.drop 2\n.rules
        .export r.dl\n.save db\n.drop 1\n.open db\na(x).\n.drop 1\n.load r.dl\n.output a\n.printsize e\n";
    let out = "1   a(x) :-\n     e(x), x > 1.\n2\n2\ne\t2\n";
    assert_eq!(repl(&[], script), (0, out.into(), "".into()));
    let (status, _, messages) = repl(&["p.dl"], ".drop 7\n.output path(IO=stdout)\npth(x, y).\n");
    assert_eq!((status, messages.matches("error").count()), (1, 3), "{messages}");
    assert!(messages.contains("did you mean `path`"), "{messages}");
}

#[test]
fn it_takes_the_textbook_dialect() {
    let script =
        "bird(tweety). bird(sam). % two (\npenguin(sam).\nflies(X) :- bird(X),\n not penguin(X).
        flies(X).\n.drop 2\npenguin(tweety).\n?- flies(X).\n";
    assert_eq!(repl(&["--dialect", "prolog"], script), (0, "tweety\nsam\n".into(), "".into()));
}

#[test]
fn exported_rules_are_a_program() {
    let script = ".decl a(x: number)\nb(x) :- a(x).\n.export r.dl\n.drop 2\n.drop 1\n.load r.dl\na(1).\nb(x)\n";
    assert_eq!(repl(&[], script), (0, "1\n".into(), "".into()));
}

#[test]
fn a_new_relation_takes_the_header_of_its_file() {
    assert_eq!(
        repl(&[], ".insert t t.csv\n.relations\nt(size: [s], name: n)\n").1,
        "t(name, size)\n3\ta\n"
    );
}
