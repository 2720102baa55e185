//! Loops to Rust functions. Each step opens a block or adds a statement, and the sink is innermost.

use std::collections::BTreeMap;

use fixplan_compiler::ahead;
use fixplan_compiler::ir::{Fold, Range, Rule, Term, Type, VarId, Weight};
use fixplan_compiler::loops::{
    Ids, KeyPart, Loops, Nest, Op, Operand, RowId, Sink, Step, TableRef,
};
use fixplan_compiler::plan::{DomainId, Variant};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::local;
use super::narrow::Unchecked;
use super::values::Held;
use crate::check::Checked;
use crate::input::Input;
use crate::plan::Method;
use crate::types::{Class, STRING, TypeId};

/// A line of the function, up to the block that holds the rest of its nest.
pub(super) enum Line {
    Statement(TokenStream),
    Opener(TokenStream),
}

/// What a nest's sink works for.
#[derive(Clone)]
enum Owner {
    Rule,
    Gather(Ident),
    Exists(Lifetime),
    Aggregate(Ident, Fold, Type),
}

/// One function, while it is written.
pub(super) struct Emitter<'a> {
    pub(super) input: &'a Input,
    pub(super) checked: &'a Checked,
    pub(super) loops: &'a Loops,
    pub(super) rule: &'a Rule,
    /// The type of each domain, if it is one of symbols.
    pub(super) domain_types: &'a [TypeId],
    unchecked: &'a Unchecked,
    /// The lines of the innermost nest so far.
    pub(super) lines: Vec<Line>,
    /// The variables that were computed. The others have an id.
    pub(super) computed: BTreeMap<VarId, Held>,
    /// The outputs of the Rust code whose matches a variable loops over.
    pub(super) matches: BTreeMap<VarId, Vec<Held>>,
    /// What the function finds once, before its loops: each name and its value.
    preamble: Vec<(Ident, TokenStream)>,
    tables: Vec<TableRef>,
    /// For each scratch row, the domain that it gathers from.
    scratch: Vec<Option<DomainId>>,
    interned: Vec<DomainId>,
    /// Whether it has Rust code, or anything that depends on a Rust type.
    pub(super) needs_rust: bool,
    /// Whether the last sink collected items for a user's aggregate.
    collected: bool,
    names: usize,
}

/// For each contender of a method, its function and its description for the engine.
pub(super) fn contenders(
    input: &Input,
    checked: &Checked,
    method: &Method,
    names: &[Ident],
) -> Vec<(TokenStream, TokenStream)> {
    let mut domain_types: Vec<TypeId> = vec![STRING; method.unit.domains.types().len()];
    for (relation, columns) in checked.types.columns.iter().enumerate() {
        for (&domain, ty) in method.unit.domains.of(relation).iter().zip(columns) {
            domain_types[domain] = ty.unwrap_or(domain_types[domain]);
        }
    }
    let unchecked: Unchecked = Unchecked::new(method.unit.rules(), checked.types.columns.len());
    let emit = |((variant, loops), name): (&(Variant, Loops), &Ident)| {
        let mut emitter: Emitter = Emitter {
            input,
            checked,
            loops,
            rule: &method.unit.rules()[variant.rule],
            domain_types: &domain_types,
            unchecked: &unchecked,
            lines: Vec::new(),
            computed: BTreeMap::new(),
            matches: BTreeMap::new(),
            preamble: Vec::new(),
            tables: Vec::new(),
            scratch: Vec::new(),
            interned: Vec::new(),
            needs_rust: false,
            collected: false,
            names: 0,
        };
        (emitter.function(name), emitter.description(*variant))
    };
    method.contenders.iter().zip(names).map(emit).collect()
}

pub(super) fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn optional(value: Option<usize>) -> TokenStream {
    value
        .map(number)
        .map_or(quote!(__fixplan::None), |value: Literal| quote!(__fixplan::Some(#value)))
}

pub(super) fn id_of(var: VarId) -> Ident {
    local(format!("id{var}"))
}

fn row_of(row: RowId) -> Ident {
    local(format!("row{row}"))
}

impl Emitter<'_> {
    fn function(&mut self, name: &Ident) -> TokenStream {
        let body: TokenStream = self.nest(&self.loops.nest, Owner::Rule);
        let [frame, head, scratch]: [Ident; 3] = ["frame", "head", "scratch"].map(local);
        let preamble = self.preamble.iter().map(|(name, value)| quote!(let #name = #value;));
        let rooms = (0..self.scratch.len()).map(|place: usize| local(format!("room{place}")));
        let rooms = (!self.scratch.is_empty())
            .then(|| quote!(let [#(#rooms,)* ..] = #scratch else { return };));
        quote! {
            fn #name(
                #frame: &__fixplan::Frame,
                #head: &mut __fixplan::Head,
                #scratch: &mut [__fixplan::Scratch],
            ) {
                #(#preamble)* #rooms #body
            }
        }
    }

    fn description(&self, variant: Variant) -> TokenStream {
        let Sink::Insert { head, .. } = &self.loops.nest.sink else {
            unreachable!("a rule's nest ends in its head")
        };
        let tables = self.tables.iter().map(|TableRef { relation, delta, row_column, group }| {
            let places = group.iter().flatten().copied().map(number);
            quote!((#relation, #delta, #row_column, &[#(#places),*]))
        });
        let (rule, row_column): (usize, usize) = (variant.rule, head.row_column);
        let delta: TokenStream = optional(variant.delta.map(|(literal, _)| literal));
        let (signature, parts): (Vec<u32>, usize) =
            (ahead::signature(self.loops), self.loops.parts_per_thread());
        let (scratch, interned) = (self.scratch.iter().copied().map(optional), &self.interned);
        let needs_rust: bool = self.needs_rust;
        quote! {
            __fixplan::Contender {
                rule: #rule, delta: #delta, row_column: #row_column, parts_per_thread: #parts,
                signature: &[#(#signature),*], tables: &[#(#tables),*],
                scratch: &[#(#scratch),*], interned: &[#(#interned),*], needs_rust: #needs_rust,
            }
        }
    }

    /// The name of something that the function finds once.
    pub(super) fn once(&mut self, name: String, value: TokenStream) -> Ident {
        let name: Ident = local(name);
        if self.preamble.iter().all(|(known, _): &(Ident, TokenStream)| *known != name) {
            self.preamble.push((name.clone(), value));
        }
        name
    }

    pub(super) fn fresh(&mut self, stem: &str) -> Ident {
        self.names += 1;
        local(format!("{stem}_{}", self.names))
    }

    pub(super) fn state(&mut self, statement: TokenStream) {
        self.lines.push(Line::Statement(statement));
    }

    pub(super) fn open(&mut self, opener: TokenStream) {
        self.lines.push(Line::Opener(opener));
    }

    /// Opens a loop, which ends the function when the run is halted.
    pub(super) fn open_loop(&mut self, opener: TokenStream) {
        let frame: Ident = local("frame");
        self.open(opener);
        self.state(quote!(if #frame.halted() { return; }));
    }

    fn nest(&mut self, nest: &Nest, owner: Owner) -> TokenStream {
        let (around, computed) = (std::mem::take(&mut self.lines), self.computed.clone());
        for (place, step) in nest.steps.iter().enumerate() {
            self.step(step, nest.probed_by(place));
        }
        let sink: TokenStream = self.sink(&nest.sink, owner);
        self.computed = computed;
        let lines: Vec<Line> = std::mem::replace(&mut self.lines, around);
        lines.into_iter().rfold(sink, |inner: TokenStream, line: Line| match line {
            Line::Statement(statement) => quote!(#statement #inner),
            Line::Opener(opener) => quote!(#opener { #inner }),
        })
    }

    fn table(&mut self, table: &TableRef) -> Ident {
        if !self.tables.contains(table) {
            self.tables.push(table.clone());
        }
        let place: usize =
            self.tables.iter().take_while(|known: &&TableRef| *known != table).count();
        let frame: Ident = local("frame");
        self.once(format!("table{place}"), quote!(#frame.table(#place)))
    }

    fn room(&mut self, gathers: Option<DomainId>) -> Ident {
        self.scratch.push(gathers);
        local(format!("room{}", self.scratch.len() - 1))
    }

    pub(super) fn domain_of(&self, var: VarId) -> DomainId {
        self.loops.domains[var].expect("a variable with an id stands in an atom")
    }

    fn id(&mut self, operand: &Operand) -> TokenStream {
        let frame: Ident = local("frame");
        let name: Ident = match operand {
            Operand::Var(var) => id_of(*var),
            Operand::Unit => return quote!(0),
            Operand::Const(constant, domain) => {
                let bits: u64 = self.constant(constant);
                self.once(format!("id{domain}_{bits}"), quote!(#frame.find(#domain, #bits)))
            }
        };
        quote!(#name)
    }

    fn key<'o>(&mut self, ids: impl IntoIterator<Item = &'o Operand>) -> TokenStream {
        let ids: Vec<TokenStream> = ids.into_iter().map(|id: &Operand| self.id(id)).collect();
        quote!(&[#(#ids),*])
    }

    fn bind_row(&mut self, row: RowId, value: TokenStream, required: bool) {
        let row: Ident = row_of(row);
        match required {
            true => self.open(quote!(if let #row @ [_, ..] = #value)),
            false => self.state(quote!(let #row = #value;)),
        }
    }

    fn step(&mut self, Step { op, split, .. }: &Step, probed: Option<&TableRef>) {
        match op {
            Op::Probe { row, table, key, required } => {
                let (table, key): (Ident, TokenStream) = (self.table(table), self.key(key));
                self.bind_row(*row, quote!(#table.get(#key)), *required);
            }
            Op::Scan { row, table, key, near } => {
                self.scan(*row, table, op.group(), key, *near, *split)
            }
            Op::Each { var, row } => {
                let row: Ident = row_of(*row);
                self.each(&id_of(*var), quote!(#row), *split, probed);
            }
            Op::Test { row, id } => {
                let (row, id): (Ident, TokenStream) = (row_of(*row), self.id(id));
                self.open(quote!(if __fixplan::contains(#row, #id)));
            }
            Op::Combine { row, left, right, subtract } => {
                let (room, left, right) = (self.room(None), row_of(*left), row_of(*right));
                let how: TokenStream = if *subtract { quote!(subtract) } else { quote!(intersect) };
                self.bind_row(*row, quote!(#room.#how(#left, #right)), true);
            }
            Op::Gather { row, var, nest } => {
                let room: Ident = self.room(Some(self.domain_of(*var)));
                let inner: TokenStream = self.nest(nest, Owner::Gather(room.clone()));
                self.state(quote!({ #inner }));
                self.bind_row(*row, quote!(#room.gathered()), true);
            }
            Op::Exists { wanted, nest } => {
                let label: String = format!("'{}", self.fresh("search"));
                let label: Lifetime = Lifetime::new(&label, Span::mixed_site());
                let inner: TokenStream = self.nest(nest, Owner::Exists(label.clone()));
                let not: Option<TokenStream> = (!wanted).then(|| quote!(!));
                self.open(quote!(if #not (#label: { { #inner } false })));
            }
            Op::Filter { op, ty, left, right } => {
                let holds: TokenStream = self.filter(*op, *ty, left, right);
                self.open(quote!(if #holds));
            }
            Op::Assign { var, value } => self.assign(*var, value),
            Op::Range { range, test } => self.range(range, *test),
            Op::Aggregate { var, fold, nest, test } => self.aggregate(*var, *fold, nest, *test),
            Op::Encode { var } => {
                let (frame, id, domain) = (local("frame"), id_of(*var), self.domain_of(*var));
                let bits: TokenStream = self.stored_bits(*var);
                self.state(quote!(let #id = #frame.find(#domain, #bits);));
            }
            Op::Intern { var } => self.intern(*var),
        }
    }

    fn each(&mut self, id: &Ident, row: TokenStream, split: bool, probed: Option<&TableRef>) {
        let frame: Ident = local("frame");
        let row: TokenStream = if split { quote!(#frame.share_of(#row)) } else { row };
        let ids: TokenStream = match probed.map(|table: &TableRef| self.table(table)) {
            Some(table) => quote!(#table.ids_ahead(#row)),
            None => quote!(__fixplan::ids(#row)),
        };
        self.open_loop(quote!(for #id in #ids));
    }

    fn scan(
        &mut self,
        row: RowId,
        table: &TableRef,
        group: Option<TableRef>,
        key: &[KeyPart],
        near: Option<RowId>,
        split: bool,
    ) {
        let (table, slot, frame) = (self.table(table), self.fresh("slot"), local("frame"));
        match group {
            Some(group) => {
                let given = key.iter().filter_map(|part: &KeyPart| match part {
                    KeyPart::Given(id) => Some(id),
                    _ => None,
                });
                let block: Option<&Operand> = near.map(|_: RowId| &Operand::Unit);
                let (group, given): (Ident, TokenStream) =
                    (self.table(&group), self.key(given.chain(block)));
                let slots: TokenStream = match near.map(row_of) {
                    None => quote!(#group.get(#given)),
                    Some(near) => {
                        let room: Ident = self.room(None);
                        quote!(#room.slots_near(#group, *#given, #near))
                    }
                };
                self.each(&slot, slots, split, None);
                self.state(quote!(let #slot = #slot as usize;));
            }
            None if split => self.open_loop(quote!(for #slot in #frame.share(#table.len()))),
            None => self.open_loop(quote!(for #slot in 0..#table.len())),
        }
        let held: Ident = self.fresh("key");
        self.state(quote!(let #held = #table.key(#slot);));
        for (place, part) in key.iter().enumerate() {
            let (KeyPart::Bind(var) | KeyPart::Same(var)) = part else { continue };
            let id: Ident = id_of(*var);
            match part {
                KeyPart::Same(_) => self.open(quote!(if #id == #held[#place])),
                _ => self.state(quote!(let #id = #held[#place];)),
            }
        }
        self.bind_row(row, quote!(#table.row(#slot)), false);
    }

    fn range(&mut self, range: &Range, test: bool) {
        if self.rust_code(range) {
            return;
        }
        let is_signed: bool = self.loops.variables[range.result].ty == Type::Number;
        let (from, to): (TokenStream, TokenStream) =
            (self.number(&range.from), self.number(&range.to));
        let step: TokenStream = match range.step.as_ref().map(|step| self.number(step)) {
            Some(step) => quote!(__fixplan::Some(#step)),
            None => quote!(__fixplan::None),
        };
        let values: TokenStream = quote!(__fixplan::Range::new(#from, #to, #step, #is_signed));
        if test {
            let value: TokenStream = self.stored_bits(range.result);
            return self.open(quote!(if #values.holds(#value)));
        }
        let value: Ident = self.fresh("value");
        self.open_loop(quote!(for #value in #values));
        self.computed.insert(range.result, Held::Bits(quote!(#value), None));
    }

    fn aggregate(&mut self, var: VarId, fold: Fold, nest: &Nest, test: bool) {
        let (total, ty): (Ident, Type) = (self.fresh("total"), self.loops.variables[var].ty);
        let inner: TokenStream = self.nest(nest, Owner::Aggregate(total.clone(), fold, ty));
        if std::mem::take(&mut self.collected) {
            self.state(
                quote!(let mut #total = ::std::vec::Vec::new(); { #inner } let #total = &#total;),
            );
            self.computed.insert(var, Held::Reference(quote!(#total), false));
            return;
        }
        self.state(quote!(let mut #total = __fixplan::Total::default(); { #inner }));
        let result: TokenStream = match fold {
            Fold::Count => quote!(__fixplan::Some(#total.count)),
            Fold::Sum => quote!(__fixplan::Some(#total.value)),
            Fold::Min | Fold::Max => quote!(#total.extreme()),
            Fold::Mean => quote!(#total.mean()),
        };
        self.open(quote!(if let __fixplan::Some(#total) = #result));
        if test {
            let expected: TokenStream = self.stored_bits(var);
            self.open(quote!(if #total == #expected));
        } else {
            self.computed.insert(var, Held::Bits(quote!(#total), None));
        }
    }

    /// Gives a computed value of the head an id, if its columns can hold it.
    fn intern(&mut self, var: VarId) {
        let (frame, id, domain) = (local("frame"), id_of(var), self.domain_of(var));
        let bits: TokenStream = self.stored_bits(var);
        for test in self.fits(var, &bits) {
            self.open(quote!(if #test));
        }
        self.interned.push(domain);
        self.open(quote!(if let __fixplan::Some(#id) = #frame.intern(#domain, #bits)));
    }

    /// A test for each narrow column of the head that a variable stands in.
    fn fits(&mut self, var: VarId, bits: &TokenStream) -> Vec<TokenStream> {
        let (frame, mut tests): (Ident, Vec<TokenStream>) = (local("frame"), Vec::new());
        let columns = self.checked.types.columns.get(self.rule.head.relation).into_iter().flatten();
        for (column, (ty, arg)) in columns.zip(&self.rule.head.args).enumerate() {
            if let Some(ty) = ty.map(|ty: TypeId| &self.checked.types.all[ty])
                && matches!(ty.class, Class::Number(_, most) if most < i64::MAX)
                && *arg == Term::Var(var)
            {
                let rust: &syn::Type = &ty.rust;
                tests.push(quote!(#frame.fits::<#rust>(#bits, #column)));
                self.needs_rust = true;
            }
        }
        tests
    }

    /// Checks what the head takes from helpers. A weight is checked once it is final.
    fn check_helpers(&mut self, row_column: usize, added: &Ids) {
        let (rule, frame): (&Rule, Ident) = (self.rule, local("frame"));
        let Some(head) = self.checked.front.program.relations.get(rule.head.relation) else {
            return;
        };
        for (column, arg) in rule.head.args.iter().enumerate() {
            let is_unchecked = |var: &VarId| {
                !self.computed.contains_key(var) && self.unchecked.reaches(rule, *var)
            };
            let Some(var) = arg.var().filter(is_unchecked) else { continue };
            if head.keep.weight.is_some_and(|weight: Weight| weight.column == column) {
                continue;
            }
            let (id, domain): (Ident, DomainId) = (id_of(var), self.domain_of(var));
            for test in self.fits(var, &quote!(#frame.domain(#domain)[#id as usize])) {
                match added {
                    Ids::Row(row) if column == row_column => {
                        let row: Ident = row_of(*row);
                        self.open(quote!(if __fixplan::ids(#row).all(|#id| #test)))
                    }
                    _ => self.open(quote!(if #test)),
                }
            }
        }
    }

    fn sink(&mut self, sink: &Sink, owner: Owner) -> TokenStream {
        let ids = |emitter: &mut Self, ids: &Ids| -> (TokenStream, TokenStream) {
            match ids {
                Ids::One(id) => (quote!(add_one), emitter.id(id)),
                Ids::Row(row) => {
                    (quote!(add_row), quote::ToTokens::into_token_stream(row_of(*row)))
                }
            }
        };
        match (sink, owner) {
            (Sink::Insert { head, key, ids: added, .. }, Owner::Rule) => {
                self.check_helpers(head.row_column, added);
                let (head, key, (add, added)) = (local("head"), self.key(key), ids(self, added));
                quote!(#head.#add(#key, #added);)
            }
            (Sink::Collect(added), Owner::Gather(room)) => {
                let (add, added): (TokenStream, TokenStream) = ids(self, added);
                quote!(#room.#add(#added);)
            }
            (Sink::Found, Owner::Exists(label)) => quote!(break #label true;),
            (Sink::Count(row), Owner::Aggregate(total, ..)) => match row.map(row_of) {
                Some(row) => quote!(#total.count += __fixplan::count(#row);),
                None => quote!(#total.count += 1;),
            },
            (Sink::Fold(value), Owner::Aggregate(total, fold, ty)) => {
                let value: Held = self.expr(value);
                if let Held::Reference(item, true) = value {
                    self.collected = true;
                    return quote!(#total.push(::core::clone::Clone::clone(#item)););
                }
                let value: TokenStream = self.bits(value, ty, None);
                let (kind, how): (TokenStream, TokenStream) = (
                    super::values::kind(ty),
                    match fold {
                        Fold::Min => quote!(min),
                        Fold::Max => quote!(max),
                        _ => quote!(add),
                    },
                );
                quote!(#total.fold(#value, #kind::#how);)
            }
            _ => unreachable!("a sink belongs to the step around its nest"),
        }
    }
}
