fixplan::datalog! {
    struct Rules;

    .decl node(id: u32)
    .input node
    .decl wrapped(id: Option<u32>)
    wrapped(Some(x)) :- node(x).
}

fn main() {}
