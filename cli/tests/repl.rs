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
