//! The first screen of `explain`, its parts on request, and the page of a run.

use crate::{PATH_ROWS, PATHS, Project};

#[test]
fn a_large_program_gets_one_screen_and_the_rest_on_request() {
    let cheap = String::from_iter((0..100).map(|n| format!("r{n}(x + {n}) :- n(x), x < 3.\n")));
    let project = Project::new(&format!("#include \"pairs.dl\"\n{cheap}"));
    project
        .write("pairs.dl", "n(x) :- x = range(0, 90).\npair(x, y) :- n(x), n(y), x * y % 7 = 1.");
    let screen = project.stdout("explain p.dl");
    assert!(screen.starts_with("time        about ") && screen.lines().count() <= 24, "{screen}");
    assert!(screen.contains("% pairs.dl:2  pair(x, y) :- n(x), n(y)"), "{screen}");
    for request in ["--rule pairs.dl:2", "--relation pair"] {
        let part = project.stdout(&format!("explain p.dl {request}"));
        assert!(part.starts_with("stratum     pair") && !part.contains("r0("), "{part}");
    }
    assert!(project.stdout("explain p.dl --all").contains("stratum     r99"));
    project.fixplan("explain p.dl --rule pairs.dl:9").code(1);
}

#[test]
fn growth_is_checked_only_with_facts() {
    let project = Project::new(PATHS);
    project.fixplan("explain p.dl -F facts --check-growth").success();
    project.fixplan("explain p.dl --check-growth").code(1);
    project.write(
        "p.dl",
        ".decl n, r(x: number) .output r\nn(x) :- x = range(0, 100000).\n\
        r(x) :- n(x), n(y), (x * y) % 100003 < 0.",
    );
    let outcome = project.fixplan("explain p.dl --check-growth").code(1);
    let message = String::from_utf8_lossy(&outcome.get_output().stderr);
    assert!(message.contains("error: p.dl:3: this rule is predicted to take"), "{message}");
}

#[test]
fn a_run_writes_its_page_beside_its_results() {
    let project = Project::new(PATHS);
    project.fixplan("run p.dl -F facts --profile-page page.html").success();
    assert_eq!(project.read("path.csv").unwrap(), PATH_ROWS);
    let page = project.read("page.html").unwrap();
    assert!(page.contains(">p.dl:6</a>") && page.contains("<th>measured"), "{page}");
    project.fixplan("run p.dl -F facts --profile-page no/such/page.html").code(1);
}

#[test]
fn the_times_of_the_rules_make_up_that_of_their_stratum() {
    let plan = Project::new(PATHS).json("explain p.dl -F facts --analyze --strategy join");
    let stratum = &plan["strata"][0];
    let rules = stratum["rules"].as_array().unwrap().iter();
    let sum: f64 = rules.map(|rule| rule["seconds"].as_f64().unwrap()).sum();
    assert!((sum / stratum["seconds"].as_f64().unwrap() - 1.0).abs() < 1e-6, "{plan:#}");
    assert!(plan["seconds"]["write"].is_number() && stratum["starts_as"] == "join");
}
