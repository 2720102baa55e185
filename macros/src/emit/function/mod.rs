//! Loops to Rust functions. Each step opens a block or adds a statement, and the sink is innermost.

mod narrow;
mod seeks;
mod shared;
mod sinks;
mod steps;
mod values;

use std::collections::BTreeMap;

use fixplan_compiler::aot;
use fixplan_compiler::ir::{RelId, Rule, VarId};
use fixplan_compiler::loops::{Loops, Nest, Operand, OrderRef, RowId, Sink, TableRef};
use fixplan_compiler::plan::{DeltaRule, DomainId};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use self::narrow::Unchecked;
pub(super) use self::shared::Functions;
use self::sinks::Owner;
use self::values::Held;
use super::sites::Sites;
use super::{Items, local};
use crate::check::Checked;
use crate::input::Input;
use crate::plan::Method;
use crate::types::{STRING, TypeId};

/// A line of the function, up to the block that holds the rest of its nest.
enum Line {
    Statement(TokenStream),
    Opener(TokenStream),
}

/// One function, while it is written.
struct Emitter<'a> {
    input: &'a Input,
    checked: &'a Checked,
    sites: &'a Sites<'a>,
    loops: &'a Loops,
    rule: &'a Rule,
    /// The type of each domain, if it is one of symbols.
    domain_types: &'a [TypeId],
    unchecked: &'a Unchecked,
    /// The lines of the innermost nest so far.
    lines: Vec<Line>,
    /// The variables that were computed. The others have an id.
    computed: BTreeMap<VarId, Held>,
    /// The outputs of the Rust code whose matches a variable loops over.
    matches: BTreeMap<VarId, Vec<Held>>,
    /// What the function finds once, before its loops: each name and its value.
    preamble: Vec<(Ident, TokenStream)>,
    /// Tables, ids and rows are numbered as they are first met, so that loops of one shape have one
    /// text, whichever rule they are for.
    tables: Vec<TableRef>,
    orders: Vec<OrderRef>,
    ids: Vec<VarId>,
    rows: Vec<RowId>,
    /// For each scratch row, the domain that it gathers from.
    scratch: Vec<Option<DomainId>>,
    interned: Vec<DomainId>,
    /// Whether it has Rust code, or anything that depends on a Rust type.
    needs_rust: bool,
    /// Whether the engine's own loops could not stand in for that.
    is_opaque: bool,
    /// Whether the last sink collected items for a user's aggregate.
    collected: bool,
    names: usize,
}

/// For each contender of a method, the name of its function and its description for the engine.
pub(super) fn contenders(
    Items { input, checked, sites, .. }: &Items,
    method: &Method,
    functions: &mut Functions,
) -> Vec<(Ident, TokenStream)> {
    let mut domain_types = vec![STRING; method.unit.domains.types().len()];
    for (relation, columns) in RelId::enumerate(&checked.types.columns) {
        for (&domain, ty) in method.unit.domains.of(relation).iter().zip(columns) {
            domain_types[domain] = ty.unwrap_or(domain_types[domain]);
        }
    }
    let unchecked = Unchecked::new(method.unit.rules(), RelId::new(checked.types.columns.len()));
    let emit = |(delta_rule, loops): &(DeltaRule, Loops)| {
        let mut emitter = Emitter {
            input,
            checked,
            sites,
            loops,
            rule: &method.unit.rules()[delta_rule.rule],
            domain_types: &domain_types,
            unchecked: &unchecked,
            lines: Vec::new(),
            computed: BTreeMap::new(),
            matches: BTreeMap::new(),
            preamble: Vec::new(),
            tables: Vec::new(),
            orders: Vec::new(),
            ids: Vec::new(),
            rows: Vec::new(),
            scratch: Vec::new(),
            interned: Vec::new(),
            needs_rust: false,
            is_opaque: false,
            collected: false,
            names: 0,
        };
        let body = emitter.body();
        (functions.add(body, emitter.needs_rust), emitter.description(*delta_rule))
    };
    method.contenders.iter().map(emit).collect()
}

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn optional(value: Option<usize>) -> TokenStream {
    value.map(number).map_or(quote!(__fixplan::None), |value| quote!(__fixplan::Some(#value)))
}

/// The place of an item in a list, to which it is added if it is new.
fn place_in<T: Clone + PartialEq>(list: &mut Vec<T>, item: &T) -> usize {
    list.iter().position(|known| known == item).unwrap_or_else(|| {
        list.push(item.clone());
        list.len() - 1
    })
}

impl Emitter<'_> {
    fn body(&mut self) -> TokenStream {
        let body = self.nest(&self.loops.nest, Owner::Rule);
        let scratch = local("scratch");
        let preamble = self.preamble.iter().map(|(name, value)| quote!(let #name = #value;));
        let rooms = (0..self.scratch.len()).map(|place| local(format!("room{place}")));
        let rooms = (!self.scratch.is_empty())
            .then(|| quote!(let [#(#rooms,)* ..] = #scratch else { return };));
        quote!(#(#preamble)* #rooms #body)
    }

    fn description(&self, delta_rule: DeltaRule) -> TokenStream {
        let Sink::Insert { head, .. } = &self.loops.nest.sink else {
            unreachable!("a rule's nest ends in its head")
        };
        let tables = self.tables.iter().map(|TableRef { relation, delta, set_column, group }| {
            let relation = relation.index();
            let places = group.iter().flatten().copied().map(number);
            quote!((#relation, #delta, #set_column, &[#(#places),*]))
        });
        let (rule, set_column) = (delta_rule.rule, head.set_column);
        let delta = optional(delta_rule.delta.map(|(literal, _)| literal));
        let (signature, parts) = (aot::signature(self.loops), self.loops.parts_per_thread());
        let scratch = self.scratch.iter().map(|gathers| optional(gathers.map(DomainId::index)));
        let interned = self.interned.iter().map(|domain| domain.index());
        let (orders, is_opaque) = (self.orders.iter().map(seeks::described), self.is_opaque);
        quote! {
            __fixplan::Contender {
                rule: #rule, delta: #delta, set_column: #set_column, parts_per_thread: #parts,
                signature: &[#(#signature),*], tables: &[#(#tables),*], orders: &[#(#orders),*],
                scratch: &[#(#scratch),*], interned: &[#(#interned),*], is_opaque: #is_opaque,
            }
        }
    }

    /// The name of something that the function finds once.
    fn once(&mut self, name: String, value: TokenStream) -> Ident {
        let name = local(name);
        if self.preamble.iter().all(|(known, _)| *known != name) {
            self.preamble.push((name.clone(), value));
        }
        name
    }

    fn fresh(&mut self, stem: &str) -> Ident {
        self.names += 1;
        local(format!("{stem}_{}", self.names))
    }

    fn state(&mut self, statement: TokenStream) {
        self.lines.push(Line::Statement(statement));
    }

    fn open(&mut self, opener: TokenStream) {
        self.lines.push(Line::Opener(opener));
    }

    /// Opens a loop, which ends the function when the run is halted.
    fn open_loop(&mut self, opener: TokenStream) {
        let frame = local("frame");
        self.open(opener);
        self.state(quote!(if #frame.halted() { return; }));
    }

    fn nest(&mut self, nest: &Nest, owner: Owner) -> TokenStream {
        let (around, computed) = (std::mem::take(&mut self.lines), self.computed.clone());
        for (place, step) in nest.steps.iter().enumerate() {
            self.step(step, nest.probed_by(place));
        }
        let sink = self.sink(&nest.sink, owner);
        self.computed = computed;
        let lines = std::mem::replace(&mut self.lines, around);
        lines.into_iter().rfold(sink, |inner, line| match line {
            Line::Statement(statement) => quote!(#statement #inner),
            Line::Opener(opener) => quote!(#opener { #inner }),
        })
    }

    fn table(&mut self, table: &TableRef) -> Ident {
        let (place, frame) = (place_in(&mut self.tables, table), local("frame"));
        self.once(format!("table{place}"), quote!(#frame.table(#place)))
    }

    fn id_of(&mut self, var: VarId) -> Ident {
        local(format!("id{}", place_in(&mut self.ids, &var)))
    }

    fn row_of(&mut self, row: RowId) -> Ident {
        local(format!("row{}", place_in(&mut self.rows, &row)))
    }

    fn room(&mut self, gathers: Option<DomainId>) -> Ident {
        self.scratch.push(gathers);
        local(format!("room{}", self.scratch.len() - 1))
    }

    fn domain_of(&self, var: VarId) -> DomainId {
        self.loops.domains[var].expect("a variable with an id stands in an atom")
    }

    fn id(&mut self, operand: &Operand) -> TokenStream {
        let frame = local("frame");
        let name = match operand {
            Operand::Var(var) => self.id_of(*var),
            Operand::Unit => return quote!(0),
            Operand::Const(constant, domain) => {
                let (domain, bits) = (domain.index(), self.constant(constant));
                self.once(format!("id{domain}_{bits}"), quote!(#frame.find(#domain, #bits)))
            }
        };
        quote!(#name)
    }

    fn key<'o>(&mut self, ids: impl IntoIterator<Item = &'o Operand>) -> TokenStream {
        let ids: Vec<TokenStream> = ids.into_iter().map(|id| self.id(id)).collect();
        quote!(&[#(#ids),*])
    }
}
