fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .query run(from) = edge(from, to)
}

fn main() {}
