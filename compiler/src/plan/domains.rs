//! Domains: the sets of columns that share a numbering of their values.

use fixplan_values::id;
use petgraph::unionfind::UnionFind;

use crate::ir::{Column, Comparison, Literal, Program, RelId, Relation, Rule, Term, Type};

id! {
    /// A place in [`Domains::types`].
    DomainId
}

/// Two columns are in one domain when a variable stands in both, or a written `=` or `!=` between
/// them. So joins and masks compare ids.
#[derive(Clone, Debug, Default)]
pub struct Domains {
    columns: Vec<Vec<DomainId>>,
    types: Vec<Type>,
    is_by_type: bool,
}

impl Domains {
    /// One domain for each type, numbered as [`Type`] is, so that later rules may join any columns.
    pub fn by_type() -> Self {
        let types = vec![Type::Number, Type::Unsigned, Type::Float, Type::Symbol, Type::Record];
        Self { columns: Vec::new(), types, is_by_type: true }
    }

    /// The domain of each column of a relation.
    pub fn of(&self, relation: RelId) -> &[DomainId] {
        &self.columns[relation]
    }

    /// The type of each domain.
    pub fn types(&self) -> &[Type] {
        &self.types
    }

    /// Adds a relation whose columns are in these domains.
    pub fn push(&mut self, columns: Vec<DomainId>) {
        self.columns.push(columns);
    }

    /// Removes the last relation.
    pub(crate) fn pop(&mut self) {
        self.columns.pop();
    }

    /// Gives domains to the relations that have none yet. Rules may not join two domains that
    /// exist already, and no rewrite does.
    pub fn extend_schema(&mut self, program: &Program) {
        if self.is_by_type {
            let domains = |relation: &Relation| -> Vec<DomainId> {
                relation.columns.iter().map(|column| DomainId::new(column.ty as usize)).collect()
            };
            return self
                .columns
                .extend(program.relations[self.columns.len()..].iter().map(domains));
        }
        let mut first_column = vec![0];
        program.relations.iter().for_each(|relation| {
            first_column.push(first_column[first_column.len() - 1] + relation.arity())
        });
        let total = first_column[program.relations.len()];
        let mut sets = UnionFind::new(total);
        for rule in &program.rules {
            let mut seen = vec![None; rule.variables.len()];
            let mut alike = UnionFind::new(rule.variables.len());
            // A rewrite may compare columns whose domains exist already, and those stay apart.
            if self.columns.is_empty() {
                unite_compared(&rule.body, &mut alike);
            }
            for atom in rule.atoms() {
                for (column, arg) in (first_column[atom.relation]..).zip(&atom.args) {
                    if let Term::Var(var) = arg {
                        sets.union(
                            *seen[alike.find_mut(var.index())].get_or_insert(column),
                            column,
                        );
                    }
                }
            }
        }
        let mut domain_of_set = vec![None; total];
        for (column, &domain) in self.columns.iter().flatten().enumerate() {
            let shared = *domain_of_set[sets.find_mut(column)].get_or_insert(domain);
            assert_eq!(shared, domain, "domains: a rewrite joined two domains");
        }
        for (relation, &first) in
            program.relations.iter().zip(&first_column).skip(self.columns.len())
        {
            let domain = |(column, of): (usize, &Column)| {
                *domain_of_set[sets.find_mut(column)]
                    .get_or_insert_with(|| DomainId::push(&mut self.types, of.ty))
            };
            let domains: Vec<DomainId> = (first..).zip(&relation.columns).map(domain).collect();
            self.columns.push(domains);
        }
    }

    /// Whether ids tell the outcome of each `!=` between variables in a rule's body.
    pub(crate) fn compares_ids(&self, rule: &Rule) -> bool {
        rule.unequal_pairs().next().is_none() || {
            let of = self.of_variables(rule);
            rule.unequal_pairs().all(|[a, b]| of[a] == of[b])
        }
    }

    /// The domain of each variable of a rule that stands in some atom.
    pub fn of_variables(&self, rule: &Rule) -> Vec<Option<DomainId>> {
        let mut domains = vec![None; rule.variables.len()];
        for atom in rule.atoms() {
            for (arg, &domain) in atom.args.iter().zip(self.of(atom.relation)) {
                if let Term::Var(var) = arg {
                    domains[*var] = Some(domain);
                }
            }
        }
        domains
    }
}

/// Unites the variables of each `x != y`, and of each `x = y`. An aggregate may still hold one of
/// those, which becomes a join where a rewrite takes its body out.
fn unite_compared(body: &[Literal], alike: &mut UnionFind<usize>) {
    for literal in body {
        if let Some([a, b]) =
            literal.compares(Comparison::Equal).or(literal.compares(Comparison::NotEqual))
        {
            alike.union(a.index(), b.index());
        } else if let Literal::Aggregate(aggregate) = literal {
            unite_compared(&aggregate.body, alike);
        }
    }
}
