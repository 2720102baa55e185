fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .decl wins(node: u32)
    wins(x) :- edge(x, y), !wins(y).
}

fn main() {}
