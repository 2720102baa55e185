//! Records and functors through the library: messages, `Database`, proofs and deep values.

use fixplan::{Database, Options, Program, Record, Strategy, Value};

const LISTS: &str = ".type List = [head: number, tail: List]
    .type Shape = Dot {} | Circle { name: symbol, radius: float }
    .decl list(l: List) .decl shape(s: Shape) .decl n(x: number)\n";

fn list(items: &[i64]) -> Record {
    items.iter().rfold(Record::nil(), |tail, &head| Record::new([head.into(), tail.into()]))
}

fn answers(rules: &str, goal: &str, strategy: Strategy) -> Result<Vec<String>, String> {
    let mut options = Options::default();
    options.strategy = strategy;
    let program = Program::parse("p.dl", rules, Some(goal)).map_err(|error| error.to_string())?;
    let model = program.run(&options).map_err(|error| error.to_string())?;
    Ok(model.relations().next().unwrap().rows().iter().map(|row| row[0].to_string()).collect())
}

#[test]
fn each_mistake_is_one_error_that_names_it() {
    for (text, message) in [
        ("list([1]).", "`List` has 2 fields, but is given 1"),
        ("list([1, 2]).", "but field `tail` of `List` holds a value of type `List`"),
        ("shape(nil).", "this is `nil`, but column `s` of `shape` holds a value of type `Shape`"),
        ("shape($Circel(\"a\", r)) :- shape($Circle(_, r)).", "did you mean `Circle`?"),
        ("n(x) :- shape($Dot(x)).", "`$Dot` has 0 fields, but is given 1"),
        ("shape(l) :- list(l).", "`l` is a value of type `List`, but column `s`"),
        ("list([_, nil]).", "`_` has no value here"),
        ("list(l) :- l = [1, _].", "`l` is not bound"),
        ("n(1) :- list(a), list(b), a < b.", "records have no order"),
        ("n(1) :- list(l), shape(as(l, Shape)).", "cannot be cast to"),
        ("n(1) :- p = [1, 2], q = [1, \"a\"], p = q.", "a record of 2 fields"),
        (".type Either = List | number", "cannot be part of a union"),
        (".type Short <: List", "cannot have subtypes"),
        (".type More = Dot {}", "the branch `Dot` is declared twice"),
        (
            ".type A <: number .type B = [a: A] .type C <: number .decl b(b: B) .decl c(c: C)
             b([x]) :- c(x).",
            "no value in common with `A`",
        ),
        ("n(strlen(cat(\"a\", 1))).", "convert it with `to_string(...)`"),
        ("n(1) :- contains(\"a\").", "wrong number of arguments for `contains`"),
        ("n(1) :- match(\"b*(?=a)a\", \"a\").", "this pattern is not supported"),
        ("n(autoinc()) :- n(_).", "cannot stand in a recursive rule"),
        (".functor f(): number stateful n(@f()).", "no library has the functor `f`"),
        (".functor f(l: List): number n(@f(nil)).", "cannot take or give records"),
        (".functor f(): number n(@f()).", "no library has the functor `f`"),
    ] {
        let error = answers(&format!("{LISTS}{text}"), "n(x)", Strategy::Auto).expect_err(text);
        assert!(error.contains(message), "{text}\n{error}");
        assert_eq!(error.lines().filter(|line| line.starts_with("error")).count(), 1, "{error}");
    }
}

#[test]
fn a_bad_symbol_is_an_error_unless_a_guard_rules_it_out() {
    let rules = r#"s("7"). s("seven"). s("(a)\\1")."#;
    for strategy in [Strategy::Join, Strategy::TopDown] {
        let ask = |goal| answers(rules, goal, strategy);
        assert_eq!(ask("n = to_number(x) + 1, s(x), strlen(x) = 1").unwrap(), ["8"]);
        let error = ask("n = to_number(x), s(x)").unwrap_err();
        assert!(error.contains("`to_number` is given a symbol that is no `number`"), "{error}");
        let error = ask("s(x), match(x, \"aa\")").unwrap_err();
        assert!(error.contains("a pattern that is not supported"), "{error}");
    }
}

#[test]
fn patterns_are_those_of_ecmascript() {
    let mut db = Database::new();
    let mut goal = db.prepare("match(p, s)", &["p", "s"]).unwrap();
    for (pattern, text, holds) in [
        ("a|ab", "ab", true),
        ("a", "ab", false),
        (r"\<b\>\/", "<b>/", true),
        ("[[a]&&[b]", "[&&b", true),
        ("[+--~~]+", ",~", true),
        (r"[\W\d-]+", "1- ", true),
        ("[a-c-e]+", "d", false),
        ("[^]", "\n", true),
        ("a[]", "a", false),
        (".", "\r", false),
        (r"\x41\u00e9[[:upper:]]{2}", "AéBC", true),
        ("a)(b", "ab", false),
        ("[[:d:]][[:s:]][[:w:]]+[[:ALPHA:]]", "1 _ab", true),
        ("[^[:d:]]", "1", false),
        ("[[:foo:]]", "f", false),
        (r"[+-\d]", "5]", false),
        ("[[.a.]-c[.tilde.][.commercial-at.]]+", "b~@", true),
        ("[[=a=]]+", "aA", true),
        ("(?!ab).*", "abc", false),
        ("(?!ab).*", "acb", true),
        (r"^(?=.*\d)(?=.*(x|y)$)\w+", "a1y", true),
        (r"a\.(?!b|c).(?=d).", "a.bd", false),
        (r"a\.(?!b|c).(?=d).", "a.ad", true),
    ] {
        assert_eq!(
            goal.query(&mut db, (pattern, text)).unwrap().len(),
            usize::from(holds),
            "{pattern}"
        );
    }
}

#[test]
fn a_database_takes_and_gives_records() {
    let mut db = Database::new();
    db.load(&format!("{LISTS} list([2, nil]). list(tail) :- list([_, tail]).")).unwrap();
    db.insert("list", [list(&[10, 9]), list(&[2, 1])]).unwrap();
    let sorted = [&[][..], &[1], &[2], &[2, 1], &[9], &[10, 9]].map(list);
    assert_eq!(db.query("list(l)").unwrap().to_vec::<Record>().unwrap(), sorted);

    // What a goal makes is forgotten, and must not be taken for what comes after.
    assert_eq!(
        db.query("s = $Circle(cat(\"a\", \"b\"), 1)").unwrap().to_string(),
        "$Circle(ab, 1)\n"
    );
    db.insert("shape", [Record::branch("Circle", ["c".into(), 2.into()])]).unwrap();
    assert_eq!(db.query("shape($Circle(n, r)), r > 1.5").unwrap().to_string(), "c\t2\n");

    let mut heads = db.prepare("list([head, tail])", &["tail"]).unwrap();
    assert_eq!(heads.query(&mut db, list(&[9])).unwrap().to_vec::<i64>().unwrap(), [10]);
    assert!(heads.query(&mut db, Record::branch("Dot", [])).is_err());
    db.register("width", |record: Record| record.fields().len()).unwrap();
    assert_eq!(db.query("n = @width($Circle(\"a\", 1))").unwrap().to_string(), "2\n");

    let bad = Record::new(["one".into(), Record::nil().into()]);
    let error = db.insert("list", [bad]).unwrap_err().to_string();
    assert!(error.contains("\"one\" does not fit the field `head`"), "{error}");
    assert!(db.insert("shape", [Record::nil()]).is_err());
    assert!(db.load("loose([1]).").unwrap_err().to_string().contains("is not declared"));
}

#[test]
fn proofs_show_records_as_a_program_writes_them() {
    let mut db = Database::new();
    db.load(&format!("{LISTS} n(strlen(s + \"!\")) :- shape($Circle(s, _)).")).unwrap();
    db.insert("shape", [Record::branch("Circle", ["a,b".into(), 0.5.into()])]).unwrap();
    let proof = db.why("n(4)").unwrap().to_string();
    assert!(proof.contains("shape($Circle(\"a,b\", 0.5))"), "{proof}");
    assert!(!db.why("n(5)").unwrap().to_string().is_empty());
}

#[test]
fn a_join_on_fields_gets_an_index() {
    let rules =
        ".type E = [a: number, b: number] .decl e(e: E) e([x, x + 1]) :- x = range(0, 300).";
    let plan = |goal| {
        let program = Program::parse("p.dl", rules, Some(goal)).unwrap();
        program.explain(&Options::default()).unwrap().to_string()
    };
    assert!(plan("e([x, y]), e([y, z])").contains("goal_fields"));
    assert!(plan("x = range(0, 9), !e([x + 5, _])").contains("goal_fields"));
    assert!(!plan("x = range(0, 9), e([x, x + 1])").contains("goal_fields"));
}

#[test]
fn a_deep_list_needs_no_deep_stack() {
    let rules = format!(
        "{LISTS} .decl upto(n: number, l: List)
        upto(0, nil). upto(n + 1, [n, l]) :- upto(n, l), n < 20000."
    );
    let program = Program::parse("p.dl", &rules, Some("upto(20000, l)")).unwrap();
    let model = program.run(&Options::default()).unwrap();
    let read = move || model.relations().next().unwrap().rows().remove(0).remove(0);
    let check = move || {
        let Value::Record(long) = read() else { panic!("it is a record") };
        assert!(long.to_string().starts_with("[19999, [19998, "));
        let mut db = Database::new();
        db.load(LISTS).unwrap();
        db.insert("list", [long.clone()]).unwrap();
        assert!(db.query("list(l)").unwrap().to_vec::<Record>().unwrap() == [long]);
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(check).unwrap().join().unwrap();
}
