fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    edge(x, y) :- edge(x, y, z).
}

fn main() {}
