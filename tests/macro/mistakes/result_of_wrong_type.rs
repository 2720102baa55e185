fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .output edge
    edge(x, y) :- edge(x, _), let y = x.to_string().
}

fn main() {}
