//! Checks that weights fit their columns. Kernels compute them, where generated code would check.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{RelId, Weight};
use fixplan_compiler::source::Span;

use super::columns::Scalar;
use super::generated::Generated;
use crate::Error;
use crate::engine::Data;

/// A relation whose weight has a type of fewer than 64 bits.
#[derive(Clone)]
pub(super) struct Narrow {
    pub(super) relation: RelId,
    ty: &'static str,
    fits: fn(u64) -> bool,
}

impl Narrow {
    pub(super) fn new<T: Scalar>(relation: RelId) -> Self {
        let fits = |bits: u64| T::from_bits(bits).to_bits() == bits;
        Self { relation, ty: std::any::type_name::<T>(), fits }
    }
}

impl Generated<'_> {
    /// Fails if a stratum that has just run holds a weight that does not fit.
    pub(super) fn check_weights(&self, stratum: &Stratum, data: &Data) -> Result<(), Error> {
        let own = self.narrow.iter().filter(|it| stratum.relations.contains(&it.relation));
        for &Narrow { relation, ty, fits } in own {
            let of = &self.program().relations[relation];
            let Some(Weight { column, .. }) = of.merge.weight else { continue };
            let values = data.domains[data.columns.of(relation)[column]].dictionary.values();
            let mut misfit = None;
            data.relations[relation].for_each(|row| {
                misfit = misfit.or(Some(values[row[column] as usize]).filter(|&bits| !fits(bits)));
            });
            if let Some(bits) = misfit {
                let place = format!("column `{}`", of.columns[column].name);
                return Err(self.overflow(bits, ty, &place, of.span));
            }
        }
        Ok(())
    }

    /// The error for a number that does not fit the type of some `place`.
    pub(super) fn overflow(&self, bits: u64, ty: &str, place: &str, span: Span) -> Error {
        let message = format!("{} does not fit `{ty}`, the type of {place}", bits as i64);
        let error = Diagnostic::error(message, span)
            .with_help("rule that value out with a guard, or use a wider type");
        Error::in_program(&[error], self.sources)
    }
}
