fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    edge(x, y) :- edge(y, x), !edge(?1..=3, x).
}

fn main() {}
