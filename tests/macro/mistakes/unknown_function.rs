fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .output edge
    edge(x, @nowhere(x)) :- edge(x, _).
}

fn main() {}
