fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .decl name(text: Vec<u8>)
    .decl label(text: String)
    label(x) :- name(x).
}

fn main() {}
