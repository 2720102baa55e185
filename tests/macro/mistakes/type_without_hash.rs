#[derive(Clone, PartialEq, Eq)]
struct Colour;

fixplan::datalog! {
    struct Rules;

    .decl edge(from: u32, to: u32)
    .input edge
    .decl colour(node: u32, colour: Colour)
    .input colour
    .output colour
}

fn main() {}
