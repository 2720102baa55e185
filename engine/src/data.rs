//! All the values and tuples of a run.

use std::sync::Arc;

use fixplan_compiler::ir::{Atom, Constant, Expr, Literal, Program, RelId, Term, VarId};
#[cfg(feature = "jit")]
use fixplan_compiler::jit::Constants;
use fixplan_compiler::loops::OrderRef;
use fixplan_compiler::plan::{DomainId, Domains};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::{Relation, Values};
use fixplan_values::{Formula, HostFunction, Symbols};

use super::{Action, Edit};
use crate::Error;

/// All that rules read and write.
#[derive(Default)]
pub struct Data {
    /// Text and records, by their numbers.
    pub symbols: Symbols,
    /// Which domain each column is in.
    pub columns: Domains,
    /// By domain id.
    pub domains: Vec<Domain>,
    /// By relation id.
    pub relations: Vec<Relation>,
    /// Each is behind a pointer of its own, since compiled code holds its address.
    pub functions: Vec<Arc<HostFunction>>,
}

/// How many symbols and records there were at some time, and how many ids in each domain.
pub struct Mark {
    symbols: usize,
    records: [usize; 2],
    ids: Vec<usize>,
}

impl Data {
    /// The present, to go back to.
    pub fn mark(&self) -> Mark {
        let ids = self.domains.iter().map(|domain| domain.dictionary.len());
        Mark {
            symbols: self.symbols.len(),
            records: self.symbols.records.mark(),
            ids: ids.collect(),
        }
    }

    /// Forgets the values that came after a mark. No tuple and no code may still hold one.
    pub fn roll_back(&mut self, mark: &Mark) {
        for (id, relation) in RelId::enumerate(&mut self.relations) {
            let end =
                |domain: DomainId| mark.ids.get(domain.index()).copied().unwrap_or(usize::MAX);
            relation.forget_ids(|column| end(self.columns.of(id)[column]));
        }
        self.symbols.truncate(mark.symbols);
        self.symbols.records.truncate(mark.records);
        for (domain, &ids) in self.domains.iter_mut().zip(&mark.ids) {
            domain.dictionary.truncate(ids);
            domain.break_promises();
        }
    }

    /// Adds the relations that rewrites made, and gives the rules' constants their ids.
    pub fn extend_schema(&mut self, program: &Program) -> Result<(), Error> {
        self.columns.extend_schema(program);
        self.domains.resize_with(self.columns.types().len(), Domain::default);
        for relation in &program.relations[self.relations.len()..] {
            self.relations.push(Relation::new(relation.arity(), relation.arity().max(1) - 1));
        }
        for rule in &program.rules {
            rule.atoms().try_for_each(|atom| self.add_constants_of(atom))?;
            rule.body.iter().for_each(|literal| self.add_symbols_of(literal));
        }
        Ok(())
    }

    /// Builds a sorted index, or brings it up to date.
    pub(crate) fn sort(&mut self, OrderRef { relation, order }: &OrderRef) {
        let values = |column: usize| {
            let domain = self.columns.of(*relation)[column];
            Values {
                ty: self.columns.types()[domain],
                of_id: self.domains[domain].dictionary.values(),
            }
        };
        self.relations[*relation].sort(order, values, &self.symbols);
    }

    /// Rows as ids. Values that are new get one, unless the rows are to be removed: then those that
    /// hold such a value are left out.
    pub fn edit(&mut self, relation: RelId, action: Action, batch: Batch) -> Result<Edit, Error> {
        let domains = self.columns.of(relation).to_vec();
        let columns = match action {
            Action::Remove => self.find(&batch, &domains),
            _ => self.encode(batch, &domains)?,
        };
        let rows = Relation::from_columns(&columns, self.relations[relation].set_column());
        Ok(Edit { relation, action, rows })
    }

    fn add_constants_of(&mut self, atom: &Atom) -> Result<(), Error> {
        for (arg, &domain) in atom.args.iter().zip(self.columns.of(atom.relation)) {
            if let Term::Const(constant) = arg {
                self.domains[domain]
                    .dictionary
                    .intern(constant.intern(&mut self.symbols))
                    .map_err(Error::too_many_values)?;
            }
        }
        Ok(())
    }

    fn add_symbols_of(&mut self, literal: &Literal) {
        literal.walk_expressions(&mut |part: &Expr| {
            if let Expr::Const(constant) = part {
                constant.intern(&mut self.symbols);
            }
        });
    }
}

impl Data {
    /// The 64 bits of a constant of the rules.
    pub fn value(&self, constant: &Constant) -> u64 {
        constant.bits(&self.symbols)
    }

    /// An expression whose variables keep their numbers.
    pub fn formula(&self, expr: &Expr) -> Formula<VarId> {
        expr.compile(&|var| var, &self.symbols, &self.functions)
    }

    /// The id of a constant of the rules.
    pub fn id(&self, constant: &Constant, domain: DomainId) -> u32 {
        let id = self.domains[domain].dictionary.find(self.value(constant));
        id.expect("`extend_schema` numbers every constant")
    }
}

#[cfg(feature = "jit")]
impl Constants for Data {
    fn value(&self, constant: &Constant) -> u64 {
        self.value(constant)
    }

    fn id(&self, constant: &Constant, domain: DomainId) -> u32 {
        self.id(constant, domain)
    }

    fn outgrows_cache(&self, table: &fixplan_compiler::loops::TableRef) -> bool {
        let stored = &self.relations[table.relation];
        !table.delta
            && (stored.table(table.set_column, None))
                .is_some_and(fixplan_runtime::store::Table::outgrows_cache)
    }

    fn function(&self, place: usize) -> &Arc<HostFunction> {
        &self.functions[place]
    }
}
