fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .include "nowhere.dl"
}

fn main() {}
