//! Links `fixplan` as a shared library, so that a debug build does not copy it into the binary after
//! every change. Depend on this crate beside `fixplan`, and name it in the binary's root:
//!
//! ```text
//! #[cfg(debug_assertions)]
//! use fixplan_dynamic as _;
//! ```
//!
//! Such a binary needs that library and Rust's own beside it. `cargo run` and `cargo test` see to
//! that.

use fixplan as _;
