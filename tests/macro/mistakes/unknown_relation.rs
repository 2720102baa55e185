fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    edge(x, y) :- egde(y, x).
}

fn main() {}
