//! The forms of an explanation. The tests that need Chromium or Graphviz are ignored by default;
//! `.ci/run` installs both and runs them.

use std::fs;
use std::process::{Command, Output};

use fixplan::{Demand, Explanation, Options, Program, Strategy};
use serde_json::{Value, json};

/// A ring of 40 nodes. The symbol has all that HTML or dot could mistake for markup.
const RULES: &str = r#"
.decl edge(from: number, to: number)
.decl path(from: number, to: number)
.decl tagged(node: number, tag: symbol, reach: number)
edge(x, (x + 1) % 40) :- x = range(0, 40).
path(x, y) :- edge(x, y).
path(x, z) :- edge(x, y), path(y, z).
tagged(x, "</script><b>&lt;\"\\N", n) :- edge(x, _), !edge(x, 0), n = count : { path(x, _) }.
.output tagged
"#;

fn explain(goal: Option<&str>, demand: Demand, analyze: bool) -> Explanation {
    let mut options = Options::default();
    (options.strategy, options.demand) = (Strategy::Join, demand);
    let program = Program::parse("ring.dl", RULES, goal).unwrap();
    if analyze { program.analyze(&options) } else { program.explain(&options) }.unwrap()
}

fn record(explanation: &Explanation) -> Value {
    serde_json::from_str(&explanation.to_json()).unwrap()
}

#[test]
fn each_rule_has_its_predictions_and_its_count() {
    let plan = record(&explain(None, Demand::Off, true));
    let strata = plan["strata"].as_array().unwrap();
    let path = strata.iter().find(|stratum| stratum["relations"] == json!(["path"])).unwrap();
    // Each of the 40 × 40 paths extends by one edge.
    for (rule, firings) in path["rules"].as_array().unwrap().iter().zip([40, 1600]) {
        assert_eq!(rule["firings"], firings);
        assert!(rule["bound"].as_u64().unwrap() >= firings && rule["estimate"].is_number());
    }
    let order = path["rules"][1]["plans"][0]["order"].as_array().unwrap();
    assert!(order.contains(&json!("Δpath")) && order.contains(&json!("edge")), "{order:?}");
    assert!(path["bytes"].as_u64().unwrap() >= 1600 / 8);
    let negation = json!({"from": "edge", "to": "tagged", "through": "negation"});
    assert!(plan["dependencies"].as_array().unwrap().contains(&negation));
}

#[test]
fn the_cubic_rule_dominates_even_without_facts() {
    let rules = "a(x) :- e(x, _).\nb(x, y, z) :- a(x), a(y), a(z).";
    let program = Program::parse("p.dl", rules, Some("b(x, x, x)")).unwrap();
    let mut options = Options::default();
    options.demand = Demand::Off;
    let plan = record(&program.explain(&options).unwrap());
    assert_eq!((&plan["dominant"]["line"], &plan["warnings"][0]["line"]), (&json!(2), &json!(2)));
}

fn plan_of(rules: &str, analyze: bool) -> Value {
    let (program, options) = (Program::parse("p.dl", rules, None).unwrap(), Options::default());
    record(&if analyze { program.analyze(&options) } else { program.explain(&options) }.unwrap())
}

#[test]
fn the_work_of_an_aggregate_is_in_the_time_but_is_no_firing() {
    let rules = ".decl a, b, c(x: number) .decl p, q(x: number, y: number) .output p, q
                 p(x, n) :- a(x), n = count : { b(y), c(z), x < y + z }.
                 q(x, y) :- a(x), b(y), x < y.
                 a(x), b(x), c(x) :- x = range(0, 30).";
    for analyze in [false, true] {
        let plan = plan_of(rules, analyze);
        assert_eq!(plan["time"], "O(#a × #b × #c)");
        let strata = plan["strata"].as_array().unwrap();
        let p = strata.iter().find(|stratum| stratum["relations"] == json!(["p"])).unwrap();
        assert_eq!((&p["rules"][0]["time"], &p["bound"]), (&plan["time"], &json!(30)));
        assert!(analyze || plan["dominant"]["line"] == 2, "{plan:#}");
    }
}

#[test]
fn an_equivalence_costs_its_links_and_its_pairs() {
    let rules = ".decl p(a: number, b: number) eqrel .output p .decl e(a: number, b: number)
                 e(1, 2). e(2, 3). e(3, 4). e(4, 5). p(x, y) :- e(x, y).";
    let plan = plan_of(rules, true);
    assert_eq!((&plan["time"], &plan["dominant"]["line"]), (&json!("O(#e + #p)"), &json!(2)));
    assert_eq!([&plan["strata"][0]["bound"], &plan["strata"][0]["firings"]], [4, 4]);
}

#[test]
fn a_range_of_constant_floats_has_a_bound() {
    let plan = plan_of(".decl f(x: float) .output f f(x) :- x = range(0.0, 1.0, 0.1).", true);
    // Ten additions of 0.1 fall just short of 1.
    assert_eq!(plan["strata"][0]["firings"], 11);
    assert!(plan["strata"][0]["bound"].as_u64().unwrap() >= 11);
}

#[test]
fn text_names_the_rewrites_and_fits_80_columns() {
    let text = explain(Some("path(1, y)"), Demand::On, true).to_string();
    for part in ["path:bf, only for the values asked of (from)", "from    path(x, y) :- edge"] {
        assert!(text.contains(part), "{text}");
    }
    for text in [text, explain(None, Demand::Off, true).to_string()] {
        assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    }
}

#[test]
fn a_symbol_is_never_markup() {
    let page = explain(None, Demand::Off, false).to_html();
    assert!(page.contains("&lt;/script&gt;&lt;b&gt;&amp;lt;"));
    assert!(!page.contains("<b>") && !page.contains("</script"));
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_a_symbol_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plan.dot");
    fs::write(&file, explain(None, Demand::Off, true).to_dot()).unwrap();
    let (drawing, complaints) = run(Command::new("dot").arg("-Tsvg").arg(file));
    assert_eq!(complaints, "");
    assert!(drawing.contains(r"&lt;/script&gt;&lt;b&gt;&amp;lt;\&quot;\\N"), "{drawing}");
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_opens_the_page_without_a_complaint() {
    let page = explain(None, Demand::Off, true).to_html();
    let (document, console) = open_in_chromium(&page);
    assert_eq!(console, Vec::<String>::new());
    assert!(document.contains("&lt;/script&gt;&lt;b&gt;&amp;lt;") && !document.contains("<b>"));
    for part in ["class=\"node", "class=\"estimate\" style", "<circle"] {
        assert!(document.contains(part), "no {part} in\n{document}");
    }

    // The page's policy refuses every load with a message, so silence means that it tried none.
    let (_, console) = open_in_chromium(&page.replace("<main>", "<main><img src=\"local.png\">"));
    assert_ne!(console, Vec::<String>::new());
}

/// The document as the browser parsed it, and the lines of its console. No name resolves.
fn open_in_chromium(page: &str) -> (String, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plan.html");
    fs::write(&file, page).unwrap();
    let mut chromium = Command::new("chromium");
    chromium
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr", "--dump-dom"])
        .args(is_root().then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(format!("file://{}", file.display()));
    let (document, log) = run(&mut chromium);
    (document, log.lines().filter(|line| line.contains(":CONSOLE")).map(String::from).collect())
}

/// Chromium does not start in its sandbox as root.
fn is_root() -> bool {
    run(Command::new("id").arg("-u")).0.trim() == "0"
}

fn run(command: &mut Command) -> (String, String) {
    let Output { status, stdout, stderr } = command.output().expect("the program is on the path");
    let [stdout, stderr] =
        [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(status.success(), "{stderr}");
    (stdout, stderr)
}
