fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .output edge
    edge(x, y) :- edge(x, m), edge(m, y), if m + 1.
}

fn main() {}
