fn next(name: &str) -> u32 {
    name.len() as u32
}

fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .output edge
    edge(x, @next(x)) :- edge(x, _).
}

fn main() {}
