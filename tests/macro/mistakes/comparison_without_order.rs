#[derive(Clone, PartialEq, Eq, Hash)]
struct Colour;

fixplan::datalog! {
    struct Paints;
    .decl paint(price: u32, colour: Colour)
    .input paint
    .decl dearer(price: u32)
    .output dearer
    dearer(p) :- paint(p, a), paint(q, b), q < p, a < b.
}

fn main() {}
