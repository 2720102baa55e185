fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .query next(from: Vec<u8>) = edge(from, to)
}

fn main() {}
