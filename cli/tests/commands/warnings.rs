//! Hiding warnings: all with `-w`, and one with a comment.

use crate::Project;

const DATA: &str = ".decl a, none(x: number) .input a .decl p(x: number, y: number) .output p\n";

fn warnings(rules: &str, command: &str) -> String {
    let project = Project::new(&format!("{DATA}{rules}"));
    project.write("a.facts", "1\n");
    let run = project.fixplan(&format!("{command} p.dl")).success();
    String::from_utf8(run.get_output().stderr.clone()).unwrap()
}

#[test]
fn check_takes_w() {
    let rules = "p(x, y) :- a(x), a(y). p(x, x) :- none(x).";
    assert_eq!(warnings(rules, "check").matches("warning:").count(), 2);
    assert_eq!(warnings(rules, "check -w"), "");
    Project::new("p(x) :- q(y).").complains("check -w p.dl", 1, &["error"]);
}

#[test]
fn a_comment_on_or_above_a_rule_silences_the_warning_that_it_names() {
    for rules in [
        "// fixplan: allow(cross-product)\np(x, y) :- a(x), a(y).",
        "// fixplan: allow(cross-product)\n// All pairs.\np(x, y) :- a(x), a(y).",
        "p(x, y) :- a(x), a(y). /* fixplan: allow(cross-product) */",
        "p(x, y) :-\n a(x), // fixplan: allow(cross-product)\n a(y).",
        "// fixplan: allow(always-empty, used-once)\np(x, x) :-\n a(x),\n none(y).",
        "#define PAIRS p(x, y) :- a(x), a(y).\n// fixplan: allow(cross-product)\nPAIRS",
        "p(0, 0).\n// fixplan: allow(endless-recursion)\np(x + 1, y) :- p(x, y).",
    ] {
        assert_eq!(warnings(rules, "check"), "", "{rules}");
    }
    assert_eq!(warnings("p(x, x) :- none(x). // fixplan: allow(always-empty)", "run"), "");
}

#[test]
fn other_comments_do_not() {
    for before in [
        "// fixplan: allow(used-once)\n",
        "// fixplan: allow(cross-product)\n\n",
        "p(y, x) :- a(x), a(y). // fixplan: allow(cross-product)\n",
    ] {
        let said = warnings(&format!("{before}p(x, y) :- a(x), a(y)."), "check");
        assert_eq!(said.matches("warning:").count(), 1, "{said}");
        assert!(said.contains("write `// fixplan: allow(cross-product)`"), "{said}");
    }
}

#[test]
fn check_prints_json() {
    let report = |program: &str, flags: &str, status: i32| {
        let project = Project::new(program);
        project.write("part.dl", "\np(\"é\", x) :- q(_).");
        let run = project.fixplan(&format!("check --format json {flags}")).code(status).stderr("");
        let list: Vec<serde_json::Value> =
            serde_json::from_slice(&run.get_output().stdout).unwrap();
        let keys = ["severity", "file", "line", "column", "end_line", "end_column"];
        assert!(list.iter().all(|it| it["message"].is_string()));
        Vec::from_iter(list.iter().map(|it| keys.map(|key| it[key].to_string()).join(" ")))
    };
    assert_eq!(report("#include \"part.dl\"", "p.dl", 1), [r#""error" "part.dl" 2 8 2 9"#]);
    assert_eq!(report("p(x) :- q(x, y).", "p.dl", 0), [r#""warning" "p.dl" 1 14 1 15"#]);
    assert!(report("p(x) :- q(x, y).", "-w p.dl", 0).is_empty());
    assert_eq!(report("", "absent.dl", 1), [r#""error" "absent.dl" 1 1 1 1"#]);
}
