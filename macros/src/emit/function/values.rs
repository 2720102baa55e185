//! Expressions, comparisons and the user's Rust code inside a rule's function.

use fixplan_compiler::aot::Function;
use fixplan_compiler::ir::{Comparison, Constant, Expr, Functor, Operator, Range, Type, VarId};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::{Emitter, local};
use crate::input::Binding;
use crate::types::{ColumnType, RECORD, STRING, TypeId, Types};

/// How generated code holds a value.
#[derive(Clone)]
pub(super) enum Held {
    /// As 64 bits. Those of a symbol are a place in the table of this type; a text constant has
    /// the same place in the table of every text type, and so needs none.
    Bits(TokenStream, Option<TypeId>),
    /// As a reference to what Rust code made, whose type only Rust knows, and whether it is an item
    /// of a user's aggregate.
    Reference(TokenStream, bool),
}

impl Held {
    fn table(&self) -> Option<TypeId> {
        if let Held::Bits(_, ty) = self { *ty } else { None }
    }
}

/// A constant of one of the library's enums, such as `Operator::Convert(Type::Float)`. Any field of
/// it is a type.
pub(super) fn variant(of: &str, value: impl std::fmt::Debug) -> TokenStream {
    let path = format!("__fixplan::{of}::{value:?}").replace('(', "(__fixplan::Type::");
    path.parse().expect("a variant prints as Rust")
}

impl<'a> Emitter<'a> {
    pub(super) fn constant(&self, constant: &Constant) -> u64 {
        match constant {
            Constant::Number(value) => *value as u64,
            Constant::Unsigned(bits) | Constant::Float(bits) => *bits,
            Constant::Symbol(text) => {
                self.checked.symbols.binary_search(text).expect("every text is listed") as u64
            }
            Constant::Record(_) => {
                let place = self.checked.records.iter().position(|it| it == constant);
                place.map_or(0, |place| place as u64 + 1)
            }
        }
    }

    fn ty(&self, ty: TypeId) -> &'a ColumnType {
        &self.checked.types.all[ty]
    }

    /// The table of an interned type.
    fn values(&mut self, ty: Option<TypeId>) -> Ident {
        let (ty, frame) = (ty.unwrap_or(STRING), local("frame"));
        let rust = &self.ty(ty).rust;
        self.needs_rust = true;
        self.once(format!("values{ty}"), quote!(#frame.values::<#rust>()))
    }

    fn variable(&mut self, var: VarId) -> Held {
        if let Some(held) = self.computed.get(&var) {
            return held.clone();
        }
        let (frame, id, domain) = (local("frame"), self.id_of(var), self.domain_of(var).index());
        let values = self.once(format!("domain{domain}"), quote!(#frame.domain(#domain)));
        let is_symbol = self.loops.variables[var].ty == Type::Symbol;
        Held::Bits(quote!(#values[#id as usize]), is_symbol.then(|| self.domain_types[domain]))
    }

    /// The bits of a value. Those of a symbol are for the table of `table`.
    pub(super) fn bits(&mut self, held: Held, ty: Type, table: Option<TypeId>) -> TokenStream {
        match (held, ty) {
            (Held::Bits(bits, _), _) => bits,
            (Held::Reference(value, _), Type::Float) => quote!(__fixplan::float(#value)),
            (Held::Reference(value, _), Type::Symbol) => {
                let values = self.values(table);
                quote!(__fixplan::Fits::intern(#value, #values))
            }
            (Held::Reference(value, _), Type::Record) => {
                let frame = local("frame");
                quote!(#frame.pack(#value))
            }
            (Held::Reference(value, _), _) => quote!(__fixplan::integer(#value)),
        }
    }

    /// The bits of a variable as its domain has them.
    pub(super) fn stored_bits(&mut self, var: VarId) -> TokenStream {
        let table = self.loops.domains[var].map(|domain| self.domain_types[domain]);
        let held = self.variable(var);
        self.bits(held, self.loops.variables[var].ty, table)
    }

    /// The bits of an integer expression.
    pub(super) fn number(&mut self, expr: &Expr) -> TokenStream {
        let held = self.expr(expr);
        self.bits(held, Type::Number, None)
    }

    pub(super) fn assign(&mut self, var: VarId, value: &Expr) {
        let mut held = self.expr(value);
        if let Held::Bits(bits, _) = &mut held {
            let name = self.fresh("value");
            self.state(quote!(let #name: u64 = #bits;));
            *bits = quote!(#name);
        }
        self.computed.insert(var, held);
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Held {
        let (op, ty, args, span) = match expr {
            Expr::Var(var) => return self.variable(*var),
            Expr::Const(constant) => {
                let bits = self.constant(constant);
                return Held::Bits(quote!(#bits), None);
            }
            Expr::Apply { op: Operator::Call(function), args, .. } => {
                return match (&self.checked.front.functions[*function], &args[..]) {
                    (Function::Field { place, .. }, [Expr::Var(of), ..]) => {
                        self.matches[of][*place].clone()
                    }
                    _ => unreachable!("only a range calls for the matches of Rust code"),
                };
            }
            Expr::Apply { op: Operator::Functor(functor), ty, args, .. } => {
                return self.functor(*functor, *ty, args);
            }
            Expr::Apply { op, ty, args, span } => (*op, *ty, args, self.input.token_at(*span)),
        };
        let args: Vec<Held> = args.iter().map(|arg| self.expr(arg)).collect();
        let table = args.iter().find_map(Held::table);
        let args: Vec<TokenStream> =
            args.into_iter().map(|arg| self.bits(arg, ty, table)).collect();
        if ty == Type::Symbol {
            self.is_opaque = true;
            let values = self.values(table);
            return match op {
                Operator::Length => Held::Bits(quote!(#values.length(#(#args)*)), None),
                Operator::Min => Held::Bits(
                    quote_spanned!(span=> #values.least(#(#args),*)),
                    table.or(Some(STRING)),
                ),
                _ => Held::Bits(
                    quote_spanned!(span=> #values.greatest(#(#args),*)),
                    table.or(Some(STRING)),
                ),
            };
        }
        let (operator, ty, frame) = (variant("Operator", op), variant("Type", ty), local("frame"));
        let (a, b) = (&args[0], args.get(1).cloned().unwrap_or(quote!(0)));
        let value = quote!(#operator.apply(#ty, #a, #b, #frame.heap()));
        if matches!(op, Operator::Divide | Operator::Remainder) {
            // A zero divisor fails the step; a rule of its own decides whether it is an error.
            let result = self.fresh("value");
            self.open(quote!(if let __fixplan::Some(#result) = #value));
            return Held::Bits(quote!(#result), None);
        }
        Held::Bits(quote!(#value.unwrap_or(0)), None)
    }

    /// The step fails if it has no result.
    fn functor(&mut self, functor: Functor, ty: Type, args: &[Expr]) -> Held {
        let bits = |arg: &Expr| {
            let held = self.expr(arg);
            let ty =
                if let Expr::Var(var) = arg { self.loops.variables[*var].ty } else { Type::Number };
            self.bits(held, ty, None)
        };
        let args: Vec<TokenStream> = args.iter().map(bits).collect();
        let (frame, result) = (local("frame"), self.fresh("value"));
        (self.needs_rust, self.is_opaque) = (true, true);
        let functor = variant("Functor", functor);
        let value = quote!(#functor.code()(&[#(#args),*], #frame.heap()));
        self.open(quote!(if let __fixplan::Some(#result) = #value));
        Held::Bits(quote!(#result), (ty == Type::Symbol).then_some(STRING))
    }

    pub(super) fn filter(
        &mut self,
        op: Comparison,
        ty: Type,
        left: &Expr,
        right: &Expr,
    ) -> TokenStream {
        let span = self.span_of_comparison([left, right]);
        let (test, is_order) = match op {
            Comparison::Equal => (quote_spanned!(span=> ==), false),
            Comparison::NotEqual => (quote_spanned!(span=> !=), false),
            Comparison::Less => (quote_spanned!(span=> <), true),
            Comparison::LessOrEqual => (quote_spanned!(span=> <=), true),
            Comparison::Greater => (quote_spanned!(span=> >), true),
            Comparison::GreaterOrEqual => (quote_spanned!(span=> >=), true),
        };
        // Equal values of one domain have equal ids.
        if let (Expr::Var(a), Expr::Var(b), false) = (left, right, is_order)
            && !self.computed.contains_key(a)
            && !self.computed.contains_key(b)
            && self.domain_of(*a) == self.domain_of(*b)
        {
            let (a, b) = (self.id_of(*a), self.id_of(*b));
            return quote!(#a #test #b);
        }
        let sides = [self.expr(left), self.expr(right)];
        if let ([Held::Reference(a, _), Held::Reference(b, _)], Type::Symbol) = (&sides, ty) {
            return quote!(#a #test #b);
        }
        let table = sides.iter().find_map(Held::table);
        let [a, b] = sides.map(|side| self.bits(side, ty, table));
        match ty {
            _ if !is_order => quote!(#a #test #b),
            Type::Symbol => {
                self.is_opaque = true;
                let values = located(self.values(table), span);
                quote_spanned!(span=> #values.get(#a) #test #values.get(#b))
            }
            _ => {
                let (op, ty, frame) =
                    (variant("Comparison", op), variant("Type", ty), local("frame"));
                quote!(#op.holds(#ty, #a, #b, #frame.heap()))
            }
        }
    }

    /// Where a missing `Ord` is reported. Rewrites keep no place for a comparison, so it is told from
    /// the rule's others by the names of its variables.
    fn span_of_comparison(&self, sides: [&Expr; 2]) -> Span {
        let variables = sides.into_iter().flat_map(Expr::variables);
        let names: Vec<&str> = variables.map(|var| &*self.loops.variables[var].name).collect();
        let own = (self.rule.span.file == 0).then(|| self.rule.span.range());
        own.and_then(|bytes| self.input.text.comparison(&names, bytes))
            .unwrap_or_else(|| self.input.token_at(self.rule.span))
    }

    /// If a range stands for Rust code, opens the block of its matches.
    pub(super) fn rust_code(&mut self, range: &Range) -> bool {
        let Expr::Apply { op: Operator::Call(function), args, .. } =
            range.step.as_ref().unwrap_or(&range.to)
        else {
            return false;
        };
        let Function::Matches { site, rule, variables, .. } =
            &self.checked.front.functions[*function]
        else {
            return false;
        };
        self.needs_rust = true;
        self.is_opaque |= !self.sites.is_maintainable(*function);
        let code = &self.input.sites[*site];
        let typed = |var: &VarId| {
            let primitive = self.checked.front.program.rules[*rule].variables[*var].ty;
            (self.checked.variables[*rule][*var], primitive)
        };
        let types: Vec<(Option<TypeId>, Type)> = variables.iter().map(typed).collect();
        let (inputs, outputs) = types.split_at(code.inputs.len());
        for ((Binding { ident, .. }, arg), &(ty, primitive)) in
            code.inputs.iter().zip(args).zip(inputs)
        {
            let value = self.reference(arg, ty.unwrap_or(Types::of_primitive(primitive)));
            self.state(quote!(let #ident = #value;));
        }
        match code.repeats {
            true => self.open_loop(code.opener.clone()),
            false => self.open(code.opener.clone()),
        }
        let outputs = code.outputs.iter().zip(outputs);
        let outputs =
            outputs.map(|(output, (ty, _))| self.output(&output.ident, *ty, code.is_item));
        let outputs: Vec<Held> = outputs.collect();
        self.matches.insert(range.result, outputs);
        self.computed.insert(range.result, Held::Bits(quote!(0), None));
        true
    }

    /// A value as Rust code sees it.
    fn reference(&mut self, arg: &Expr, ty: TypeId) -> TokenStream {
        let bits = match self.expr(arg) {
            Held::Reference(value, _) => return value,
            Held::Bits(bits, _) => bits,
        };
        if self.ty(ty).is_interned() {
            let values = self.values(Some(ty));
            return quote!(#values.get(#bits));
        }
        let (frame, value, rust) = (local("frame"), self.fresh("value"), &self.ty(ty).rust);
        if ty == RECORD {
            self.state(quote!(let #value = #frame.unpack(#bits);));
            return quote!(&#value);
        }
        self.open(quote!(if let __fixplan::Some(#value) = #frame.narrow::<#rust>(#bits)));
        quote!(&#value)
    }

    /// Takes a variable that Rust code has bound.
    fn output(&mut self, ident: &Ident, ty: Option<TypeId>, is_item: bool) -> Held {
        let span = ident.span();
        let name = located(self.fresh("value"), span);
        let Some(ty) = ty.filter(|&ty| ty != RECORD) else {
            self.state(quote_spanned!(span=> let #name = #ident.__peel();));
            return Held::Reference(quote!(#name), is_item);
        };
        let rust = &self.ty(ty).rust;
        if self.ty(ty).is_interned() {
            let values = self.values(Some(ty));
            self.state(
                quote_spanned!(span=> let #name = __fixplan::intern::<#rust, _>(#ident, #values);),
            );
            return Held::Bits(quote!(#name), Some(ty));
        }
        self.state(quote_spanned!(span=> let #name = __fixplan::bits::<#rust, _>(#ident);));
        Held::Bits(quote!(#name), None)
    }
}

/// A local name, at which rustc points to one of the user's tokens.
fn located(mut name: Ident, at: Span) -> Ident {
    name.set_span(name.span().located_at(at));
    name
}
