//! What a whole run takes beside its rules.

/// Seconds to start and to end.
pub const START: f64 = 0.003;
/// Seconds to put a row of a result in order and to write it, and those for each of its values.
pub const WRITTEN_ROW: f64 = 25e-9;
/// See [`WRITTEN_ROW`].
pub const WRITTEN_VALUE: f64 = 20e-9;
/// The bytes of a process that holds no tuples.
pub const IDLE_BYTES: f64 = 22e6;
/// A factor on what relations hold, for the tuples on their way into them.
pub const TRANSIT: f64 = 1.3;
