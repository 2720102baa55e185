fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .output edge
    edge(x, z) :- edge(x, _), if z > x.
}

fn main() {}
