//! What an editor shows of a program.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use fixplan_compiler::index::Index;
use fixplan_compiler::ir::{Origin, RelId};
use fixplan_compiler::source::Sources;
use fixplan_compiler::{syntax, textbook};

use super::Includes;
use crate::engine::Place;
use crate::run::{CheckedProgram, text_of};
use crate::{Demand, Dialect, Error, ErrorKind, Options, Program, RuleCost};

impl Program {
    /// The cost of each rule, by [`explain`](Self::explain). One that no result needs is priced as if
    /// its relation were a result, and one that the plan replaces as it is written.
    pub fn rule_costs(&self, options: &Options) -> Result<Vec<RuleCost>, Error> {
        let mut costs = self.explain(options)?.rule_costs();
        let (written, roots) = (self.checked.written(), &self.checked.prepared.roots);
        let needed = written.needed_for(roots);
        let formulas = Options { facts: None, ..options.clone() };
        let plainly = Options { demand: Demand::Off, ..formulas.clone() };
        for (options, is_replaced) in [(options, false), (&plainly, true)] {
            let known: HashSet<&Place> = costs.iter().map(|cost| &cost.place).collect();
            let heads = written
                .rules
                .iter()
                .map(|rule| (Place::of(rule.span, &self.checked.sources), rule.head.relation));
            let is_lacking = |(place, head): &(Place, RelId)| {
                !known.contains(place)
                    && (is_replaced || !needed[*head])
                    && written.relations[*head].origin == Origin::User
            };
            let lacking: HashMap<Place, RelId> = heads.filter(is_lacking).collect();
            if lacking.is_empty() {
                continue;
            }
            let roots = BTreeSet::from_iter(lacking.values().copied()).into_iter().collect();
            let checked = CheckedProgram::new(self.checked.sources.clone(), written.clone(), roots);
            let rest = Program::new(checked, Vec::new(), Vec::new(), self.stage.clone());
            // These may read files that nothing else does, and that are not there yet.
            let plan = rest.explain(options).or_else(|error| match error.kind() {
                ErrorKind::Data => rest.explain(&formulas),
                _ => Err(error),
            })?;
            for mut cost in plan.rule_costs() {
                let Some(&head) = lacking.get(&cost.place) else { continue };
                (cost.is_needed, cost.is_replaced) = (needed[head], is_replaced);
                cost.predicted_seconds = cost.predicted_seconds.filter(|_| !is_replaced);
                cost.outgrows_its_rows &= !is_replaced;
                costs.push(cost);
            }
        }
        Ok(costs)
    }

    /// For the language server, and not stable: the tokens of a file and of those that it includes.
    /// It fails only if the file cannot be read.
    #[doc(hidden)]
    pub fn index(path: &Path, options: &Options) -> Result<Index, Error> {
        let (mut sources, name) = (Sources::default(), path.to_string_lossy());
        let file = sources.add(&*name, text_of(path, options)?);
        if options.dialect_of(&name) == Dialect::Prolog {
            return Ok(textbook::index(&sources));
        }
        let includes = Includes::anywhere(options, None).starting_at(path);
        let is_expanded = includes.preprocess(&mut sources, file).is_ok();
        let index = syntax::index(&sources);
        Ok(Index { is_whole: index.is_whole && is_expanded, ..index })
    }
}
