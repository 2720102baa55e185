//! What the compiler plans for one generated method, and the text that says so.

use std::fmt::{self, Write};

use fixplan_compiler::aot::{self, Unit};
use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Cost, Forecast, Parameter};
use fixplan_compiler::ir::RelId;
use fixplan_compiler::loops::Loops;
use fixplan_compiler::plan::DeltaRule;
use fixplan_compiler::plan::matrix::Equations;

use crate::check::Checked;
use crate::input::Query;
use crate::threads;

/// The methods that every model has.
const OF_MODEL: [&str; 4] = ["update", "explain_update", "to_database", "why"];

/// `run` or a query.
pub(crate) struct Method {
    pub(crate) query: Option<usize>,
    /// Whether it is the model's.
    pub(crate) is_of_model: bool,
    pub(crate) unit: Unit,
    /// All the loops that it may run.
    pub(crate) contenders: Vec<(DeltaRule, Loops)>,
}

impl Method {
    /// `run`, each query, and then each query of the model.
    pub(crate) fn all(checked: &Checked, queries: &[Query]) -> Vec<Self> {
        let (front, lattices) = (&checked.front, &checked.lattices);
        let own: Vec<Option<usize>> =
            std::iter::once(None).chain((0..queries.len()).map(Some)).collect();
        let units = threads::map(&own, |&query| Unit::new(front, query, lattices));
        let is_free = |&query: &usize| !OF_MODEL.iter().any(|taken| queries[query].name == taken);
        let shared: Vec<usize> = (0..queries.len()).filter(is_free).collect();
        let more =
            threads::map(&shared, |&query| Unit::of_model(front, query, lattices, &units[0]));
        let own = own.into_iter().zip(units).map(|(query, unit)| Self::new(query, false, unit));
        let shared = shared.into_iter().zip(more).map(|(it, unit)| Self::new(Some(it), true, unit));
        own.chain(shared).collect()
    }

    fn new(query: Option<usize>, is_of_model: bool, unit: Unit) -> Self {
        let mut delta_rules = Vec::new();
        for stratum in &unit.rewritten.strata {
            let own = DeltaRule::of_stratum(&unit.rewritten.program, stratum);
            delta_rules.extend(own.into_iter().map(|delta_rule| (stratum, delta_rule)));
        }
        let plan = |&(stratum, delta_rule): &(&Stratum, DeltaRule)| -> Vec<(DeltaRule, Loops)> {
            let found = aot::contenders(&unit, stratum, delta_rule);
            found.into_iter().map(|loops| (delta_rule, loops)).collect()
        };
        let contenders: Vec<(DeltaRule, Loops)> =
            threads::map(&delta_rules, plan).into_iter().flatten().collect();
        Self { query, is_of_model, unit, contenders }
    }

    /// Its part of `PLAN`.
    pub(crate) fn describe(&self, name: &str, lattices: &[RelId], out: &mut String) -> fmt::Result {
        let (program, strata) = (&self.unit.rewritten.program, &self.unit.rewritten.strata);
        let forecast = Forecast::of(program, strata, &self.unit.inputs);
        let space: Cost = (strata.iter().flat_map(|stratum| &stratum.relations))
            .map(|&relation| Cost::of(Parameter::Size(relation), &forecast.statistics))
            .sum();
        writeln!(out, "{name}")?;
        writeln!(
            out,
            "  time     {}",
            forecast.firings.iter().cloned().sum::<Cost>().order(program)
        )?;
        writeln!(out, "  space    {}", space.order(program))?;
        let demand = self.unit.rewritten.demand();
        if !demand.is_empty() {
            writeln!(out, "  demand   {}", demand.join(", "))?;
        }
        for stratum in strata {
            let names = stratum.relations.iter().map(|&id| &*program.relations[id].name);
            writeln!(out, "  stratum  {}", names.collect::<Vec<&str>>().join(", "))?;
            let equations = Equations::recognise(
                program,
                &stratum.relations,
                &stratum.rules,
                &self.unit.domains,
            );
            if let Ok(equations) = equations
                && !stratum.relations.iter().any(|relation| lattices.contains(relation))
            {
                writeln!(out, "    as matrices, if that costs less on the data")?;
                (equations.describe(program).iter())
                    .try_for_each(|line| writeln!(out, "      {line}"))?;
            }
            for &rule in &stratum.rules {
                writeln!(out, "    {}", program.rules[rule].text(program))?;
                writeln!(out, "      time {}", forecast.firings[rule].order(program))?;
                self.describe_loops(rule, out)?;
            }
        }
        Ok(())
    }

    fn describe_loops(&self, rule: usize, out: &mut String) -> fmt::Result {
        let rivals = self.contenders.chunk_by(|a, b| a.0 == b.0);
        for rivals in rivals.filter(|rivals| rivals[0].0.rule == rule) {
            for (place, (_, loops)) in rivals.iter().enumerate() {
                let lead = match (place, rivals.len()) {
                    (_, 1) => "by",
                    (0, _) => "by the cheapest on the data of",
                    _ => "or",
                };
                writeln!(out, "      {lead}")?;
                (loops.lines(&self.unit.rewritten.program).iter())
                    .try_for_each(|line| writeln!(out, "        {line}"))?;
            }
        }
        Ok(())
    }
}
