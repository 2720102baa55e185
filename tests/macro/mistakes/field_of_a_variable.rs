fixplan::datalog! {
    struct Pairs;
    .decl pair(both: (u32, u32))
    .decl first(n: u32)
    first(n) :- pair(x), n = x.0.
}

fixplan::datalog! {
    struct Small;
    .decl n(n: u32)
    .decl small(n: u32)
    small(x) :- n(x), x < limit.
}

fn main() {}
