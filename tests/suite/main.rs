//! Whole programs through the public library, under every strategy. No expected row comes from the
//! engine: each is from the oracle, from a direct computation, or from a file in `tests/cases`.

mod aggregates;
mod cases;
mod choices;
mod database;
mod demand;
mod equations;
mod estimates;
mod everyday;
mod explain;
#[cfg(feature = "jit")]
mod functors;
mod ground;
mod includes;
#[cfg(all(target_os = "linux", feature = "jit"))]
mod interpreted;
mod large;
mod layers;
mod library;
mod paper;
mod random;
mod sato;
mod service;
mod support;
mod threads;
mod updates;
mod values;
mod weights;
mod why;
