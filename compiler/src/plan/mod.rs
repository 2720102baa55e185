//! How each stratum runs. Every strategy offers a costed candidate or declines with a reason.

mod declined;
mod delta_rule;
mod domains;
pub mod ground;
pub mod join;
pub mod matrix;
pub mod merge;
mod policy;
mod preview;
mod strategy;
pub mod walk;

pub use declined::{Declined, Obstacle};
pub use delta_rule::DeltaRule;
pub use domains::{DomainId, Domains};
pub use policy::Policy;
pub use preview::{Preview, Shape, StratumPlan};
pub use strategy::{Candidate, Choice, Offer, Offers, StrategyKind};
