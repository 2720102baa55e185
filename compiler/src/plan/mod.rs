//! How each stratum runs. Every strategy offers a costed candidate or declines with a reason.

mod domains;
pub mod ground;
pub mod join;
pub mod keep;
pub mod matrix;
mod preview;
mod strategy;
mod variant;
pub mod walk;

pub use domains::{DomainId, Domains};
pub use preview::{StratumPlan, preview};
pub use strategy::{Choice, Offers, Strategy};
pub use variant::Variant;
