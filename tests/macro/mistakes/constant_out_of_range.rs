fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    edge(1, 2).
    edge(3, 5000000000).
}

fn main() {}
