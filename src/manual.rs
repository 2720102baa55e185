//! Runs the Rust examples of the README and the manual as doctests. Those of `docs/macro.md` run as
//! the macro's own documentation.

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("../docs/embedding.md")]
mod embedding {}

#[doc = include_str!("../docs/ground.md")]
mod ground {}

#[doc = include_str!("../docs/limits.md")]
mod limits {}

#[doc = include_str!("../docs/saved.md")]
mod saved {}

#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../docs/updates.md")]
mod updates {}
