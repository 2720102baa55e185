fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    edge(x, z) :- edge(x, y).
}

fn main() {}
