//! The `fixplan` command.

fn main() {}
