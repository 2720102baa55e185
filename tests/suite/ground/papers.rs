//! The worked examples of Sakama et al. and of Nguyen et al.

use fixplan::{GroundProgram, PevalMethod};
use fixplan_runtime::ground::{Form, Kind, Products, Rules, Spectrum, Standard, Work, literal};

use super::{METHODS, sorted};

const ROOM: usize = 1 << 20;

/// Atoms are letters, numbered as in `atoms`. `p:qR` is `p :- q, not r.`
fn standard(atoms: &str, text: &str, form: Form) -> Standard {
    let number = |letter: char| atoms.find(letter.to_ascii_lowercase()).unwrap() as u32;
    let mut rules = Rules { atoms: atoms.len(), ..Rules::default() };
    for rule in text.split(' ') {
        rules.heads.push(number(rule.chars().next().unwrap()));
        rules.bodies.add(rule[2..].chars().map(|it| literal(number(it), it.is_uppercase())));
    }
    Standard::new(&rules, form)
}

fn matrix(program: &Standard) -> Vec<String> {
    let nodes = 0..program.kinds.len();
    let entry = |row, column| match program.entry(row, column) {
        (whole, 1) => whole.to_string(),
        (over, under) => format!("{over}/{under}"),
    };
    let row = |row| Vec::from_iter(nodes.clone().map(|column| entry(row, column))).join(" ");
    nodes.clone().map(row).collect()
}

/// The initial vector, and each that follows up to the fixed point.
fn vectors(program: Standard, reduces_columns: bool) -> Vec<String> {
    let products = Products::new(program, &[], reduces_columns);
    let mut vector = products.initial::<1>(&[]);
    let text =
        |vector: &[[u64; 1]]| String::from_iter(vector.iter().map(|it| (it[0] & 1).to_string()));
    let mut all = vec![text(&vector)];
    while products.step(0, &mut vector, &mut Work::default()) {
        all.push(text(&vector));
    }
    all
}

/// Its rules, each with its body in order.
fn unfolded(text: &str, method: PevalMethod, steps: Option<u32>) -> Vec<String> {
    let unfolded = GroundProgram::parse("paper.lp", text).unwrap().peval(method, steps).unwrap();
    rules(&unfolded.to_string())
}

fn rules(text: &str) -> Vec<String> {
    sorted(text.trim().split_terminator('.').map(|rule| {
        let (head, body) = rule.split_once(":-").unwrap_or((rule, ""));
        format!("{}:-{}", head.trim(), sorted(body.split(',').map(str::trim)).join(","))
    }))
}

#[test]
fn sakama_examples_1_and_2() {
    let program = standard("pqrs", "p:q q:pr r:s s:", Form::Sakama);
    assert_eq!(matrix(&program), ["0 1 0 0", "1/2 0 1/2 0", "0 0 0 1", "0 0 0 1"]);
    assert_eq!(vectors(program, false), ["0001", "0011"]);
}

#[test]
fn sakama_examples_3_and_4() {
    let program = standard("pqrs", "p:q q:pr q:s s:", Form::Sakama);
    let expected = [
        "0 1 0 0 0 0",
        "0 0 0 0 1 1",
        "0 0 0 0 0 0",
        "0 0 0 1 0 0",
        "1/2 0 1/2 0 0 0",
        "0 0 0 1 0 0",
    ];
    assert_eq!(matrix(&program), expected);
    assert_eq!(vectors(program.clone(), false), ["000100", "000101", "010101", "110101"]);
    // By Proposition 2, each product with column reduction is one step of the program itself.
    assert_eq!(vectors(program, true), ["0001", "0101", "1101"]);
}

#[test]
fn sakama_examples_5_and_6() {
    let mut program = standard("pqst", "p:qst q:pt s:t t:", Form::Sakama);
    assert_eq!(matrix(&program), ["0 1/3 1/3 1/3", "1/2 0 0 1/2", "0 0 0 1", "0 0 0 1"]);
    assert!(program.square(Kind::And, ROOM).unwrap());
    // The pattern of the paper's rows `1/6 0 0 5/6` and `0 1/6 1/6 2/3`.
    assert_eq!(matrix(&program), ["1/2 0 0 1/2", "0 1/3 1/3 1/3", "0 0 0 1", "0 0 0 1"]);
    assert_eq!(vectors(program, false), ["0001", "0011"]);
    assert_eq!(
        unfolded("p :- q, s, t. q :- p, t. s :- t. t.", PevalMethod::Square, Some(1)),
        rules("p :- p, t. q :- q, s, t. s :- t. t.")
    );
}

/// Sakama's Theorem 4 and Nguyen's Proposition 1.
#[test]
fn squaring_k_times_takes_two_to_the_k_steps() {
    let chain = String::from_iter((0..40).map(|at| format!("a{at} :- a{}.", at + 1)));
    for (method, steps) in METHODS.into_iter().flat_map(|it| (0..8).map(move |k| (it, k))) {
        let expected = (0..40).map(|at| format!("a{at} :- a{}.", 40.min(at + (1 << steps))));
        assert_eq!(unfolded(&chain, method, Some(steps)), rules(&String::from_iter(expected)));
    }
}

#[test]
fn nguyen_example_1() {
    let text = "a:bc a:f a:H b:cd c:a c:G c:D d:e e:d f:a f:g g:a g:C h:A";
    let mut program = standard("abcdefgh", text, Form::Nguyen);
    // The negations of a, c, d, g and h are the nodes V to Z, and the paper's x₁ is x.
    let rows = |program: &Standard| {
        let name = |node: usize| &"abcdefghVWXYZx"[node..=node];
        let rows = program.rows.iter().enumerate().filter(|(_, row)| !row.is_empty());
        let rule = |(node, row): (usize, &[u32])| {
            let sign = if program.kinds[node] == Kind::And { "&" } else { "|" };
            let body = Vec::from_iter(row.iter().map(|&column| name(column as usize)));
            format!("{}:{}", name(node), body.join(sign))
        };
        Vec::from_iter(rows.map(rule)).join(" ")
    };
    assert_eq!(rows(&program), "a:f|Z|x b:c&d c:a|X|Y d:e e:d f:a|g g:a|W h:V x:b&c");
    assert_eq!(program.clone().resolve_and_cycles(), 1);
    assert_eq!(program.resolve_or_cycles(ROOM), Ok(1));
    // The paper's E is {¬c, ¬h, x₁}.
    assert_eq!(rows(&program), "a:W|Z|x b:c&d c:a|X|Y d:e e:d f:W|Z|x g:W|Z|x h:V x:b&c");

    let text = "a :- b, c. a :- f. a :- not h. b :- c, d. c :- a. c :- not g. c :- not d. d :- e.
        e :- d. f :- a. f :- g. g :- a. g :- not c. h :- not a. :- c, h. :- b, a.";
    let expected = "a :- not c. a :- not h. f :- not c. f :- not h. g :- not c. g :- not h.
        c :- not c. c :- not h. c :- not g. c :- not d. h :- not a. :- c, h. :- b, a.";
    for method in [PevalMethod::Iteration, PevalMethod::Eigen, PevalMethod::Jordan] {
        assert_eq!(unfolded(text, method, None), rules(expected));
    }
}

/// The paper decomposes this matrix with its cycles left in. Its result is the square.
#[test]
fn nguyen_example_2() {
    let program = standard("pqr", "p:pq q:qr r:q", Form::Nguyen);
    assert_eq!(matrix(&program), ["1/2 1/2 0", "0 1/2 1/2", "0 1 0"]);
    let text = "p :- p, q. q :- q, r. r :- q.";
    let expected = rules("p :- p, q, r. q :- q, r. r :- q, r.");
    assert_eq!(unfolded(text, PevalMethod::Square, Some(1)), expected);
    // Algorithm 3 resolves the cycles first, and all three rules are on them.
    assert_eq!(unfolded(text, PevalMethod::Eigen, None), rules(""));
}

#[test]
fn nguyen_example_3() {
    let mut program = standard("pqrst", "p:q p:r q:s q:t r:T r:S s:T s:R t:R t:S", Form::Nguyen);
    let basis = program.decomposition(Kind::Or, ROOM).unwrap();
    let eigenvector = |negation: u32| {
        [0, 1, 2, 3, 4].map(|node| {
            let row = &basis.eigenvectors.iter().find(|it| it.0 == node).unwrap().1;
            row.iter().find(|entry| entry.0 == negation).map_or(0, |entry| entry.1)
        })
    };
    // The paper's v₄, v₅ and v₆, without their last three entries, which are the identity.
    assert_eq!([5, 6, 7].map(eigenvector), [[2, 2, 0, 1, 1], [2, 1, 1, 0, 1], [2, 1, 1, 1, 0]]);
    // λ⁵(λ − 1)³, in six blocks.
    let spectrum = program.decompose(Kind::Or, None, ROOM).unwrap();
    assert_eq!(spectrum, Spectrum { ones: 3, blocks: vec![3, 1, 1] });

    let text = "p :- q. p :- r. q :- s. q :- t. r :- not t. r :- not s. s :- not t. s :- not r.
        t :- not r. t :- not s.";
    let expected = "p :- not r. p :- not s. p :- not t. q :- not r. q :- not s. q :- not t.
        r :- not s. r :- not t. s :- not r. s :- not t. t :- not r. t :- not s.";
    for method in [PevalMethod::Iteration, PevalMethod::Eigen, PevalMethod::Jordan] {
        assert_eq!(unfolded(text, method, None), rules(expected));
    }
    let eigen = |text| GroundProgram::parse("p.lp", text).unwrap().peval(PevalMethod::Eigen, None);
    assert!(eigen(text).unwrap().notes()[0].contains("Or-matrix is not diagonalisable"));
    assert!(eigen("p :- q, r. s :- q. s :- r.").unwrap().notes().is_empty());
}

/// There are 2³² − 5 paths from `top` to `leaf`, which is 0 modulo the first prime.
#[test]
fn no_count_of_paths_vanishes_in_the_jordan_form() {
    let mut text = "a0 :- leaf. b0 :- leaf.".to_owned();
    for at in 0..31 {
        text += &format!("a{0} :- a{at}, b{at}. b{0} :- a{at}, b{at}.", at + 1);
    }
    let bits = (0..32).filter(|bit| 4_294_967_291_u64 >> bit & 1 == 1);
    text += &format!("top :- {}.", Vec::from_iter(bits.map(|bit| format!("a{bit}"))).join(","));
    assert!(unfolded(&text, PevalMethod::Jordan, None).contains(&"top:-leaf".to_owned()));
}
