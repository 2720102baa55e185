//! Columns of a `.lattice` type, written `T<>`.
//!
//! A relation keeps one row for each combination of its other columns, with the least upper bound
//! of all that was derived. A body reads such a column as "at least this", if the lattice has `Glb`
//! and `Bottom`:
//!
//! ```text
//! r(k, c)             r(k, v), glb(v, c) = c                     c is known
//! r(k, x), s(k, x)    r(k, v), s(k, w), x = glb(w, v), x != bottom
//! !r(k, c)            !r(k, _) ; r(k, v), glb(v, c) = bottom
//! ```

use std::collections::{BTreeMap, HashMap};

use super::super::Context;
use super::super::functions::{self, Function};
use super::super::grounding::{Mentions, Tests, grounded, plain_name};
use super::super::normal::{self, Condition};
use super::super::types::declared_twice;
use super::is_free;
use crate::ir::{Comparison, Program};
use crate::source::Span;
use crate::syntax::ast::{Ast, Atom, Body, Expr, ExprKind, LatticeDecl, Name, RelationDecl};

/// The lattices of a program's relations.
#[derive(Default)]
pub(in crate::check) struct Lattices(HashMap<String, Vec<Lattice>>);

/// That of one column. Such columns come last.
#[derive(Clone)]
struct Lattice {
    /// The place of its function.
    lub: usize,
    /// `Glb` and `Bottom`.
    meet: Option<(Name, Expr)>,
    span: Span,
}

/// Finds the lattice of each column that has one.
pub(in crate::check) fn declare(ast: &Ast, cx: &mut Context) {
    let mut by_type: HashMap<&str, (&LatticeDecl, Option<usize>)> = HashMap::new();
    for decl in &ast.lattices {
        let lub = check_decl(decl, cx);
        if let Some((first, _)) = by_type.insert(&decl.ty.text, (decl, lub)) {
            cx.diagnostics.push(declared_twice("lattice", &decl.ty, first.ty.span));
        }
    }
    for RelationDecl { names, columns, lattice_columns, .. } in &ast.relations {
        let mut lattices = Vec::new();
        for column in &columns[columns.len() - lattice_columns..] {
            let Name { text, span } = &column.ty;
            match by_type.get(&**text) {
                Some(&(LatticeDecl { glb, bottom, .. }, lub)) => {
                    let meet = glb.clone().zip(bottom.clone());
                    lattices.extend(lub.map(|lub| Lattice { lub, meet, span: *span }));
                }
                None if ast.gaps.declared.contains(text) => {}
                None => {
                    let help = format!("declare `.lattice {text}<> {{ ... }}`, or remove `<>`");
                    cx.error(format!("`{text}` has no lattice"), *span, help);
                }
            }
        }
        if !lattices.is_empty() && lattices.len() == *lattice_columns {
            cx.lattices.0.extend(names.iter().map(|name| (name.text.clone(), lattices.clone())));
        }
    }
}

/// The function of `Lub`, if it takes and gives the lattice's type.
fn check_decl(decl: &LatticeDecl, cx: &mut Context) -> Option<usize> {
    let ty = cx.schema.types.resolve(&decl.ty, &mut cx.diagnostics)?;
    let slot = cx.schema.slot_of(ty, decl.ty.span);
    let lub = match functions::resolve(&decl.lub, 2, &mut cx.schema) {
        Ok(Function::Host(lub)) => lub,
        Ok(_) => unreachable!("the name starts with `@`"),
        Err(error) => {
            cx.diagnostics.push(*error);
            return None;
        }
    };
    let signature = &cx.schema.functions[lub];
    let slots = [signature.parameters[0], signature.parameters[1], signature.result];
    if !slots.into_iter().all(|other| cx.schema.unifier.unify(slot, other, decl.lub.span)) {
        let message = format!("`{}` does not take and give `{}`", decl.lub.text, decl.ty.text);
        cx.error(message, decl.lub.span, "declare it with that type three times");
    }
    Some(lub)
}

pub(super) fn attach(program: &mut Program, cx: &mut Context) {
    for of in &mut program.relations {
        let Some(lattices) = cx.lattices.0.get(&of.name).cloned() else { continue };
        let span = lattices[0].span;
        if of.merge.beaten.is_some() {
            let message = format!("`{}` cannot have both subsumption and a lattice", of.name);
            cx.error(message, span, "derive a second relation from this one");
        } else if is_free(of, "a lattice", span, cx) {
            of.merge.lattice = lattices.iter().map(|lattice| lattice.lub).collect();
        }
    }
}

/// A body that reads lattices as the same body would read plain relations, if it reads any.
pub(in crate::check) fn plain_body(body: &Body, span: Span, cx: &mut Context) -> Option<Body> {
    if cx.lattices.0.is_empty() || !cx.lattices.is_read(body) {
        return None;
    }
    let alternatives = normal::alternatives(body, span, &mut cx.diagnostics);
    let tests = Tests::of(&cx.schema);
    let mut reader = Reader { lattices: &cx.lattices, variables: 0, misused: Vec::new() };
    let bodies: Vec<Body> =
        alternatives.iter().map(|conditions| reader.conjunction(conditions, tests)).collect();
    for (name, span) in reader.misused {
        let message = format!("`{name}` is a greatest lower bound, so the body cannot test it");
        cx.error(message, span, "derive it into a relation of its own, and test that");
    }
    Some(if bodies.is_empty() { Body::Truth(false, span) } else { Body::Any(bodies) })
}

impl Lattices {
    fn is_read(&self, body: &Body) -> bool {
        match body {
            Body::All(parts) | Body::Any(parts) => parts.iter().any(|part| self.is_read(part)),
            Body::Not(inner) => self.is_read(inner),
            Body::Atom(atom) => self.columns(atom).next().is_some(),
            Body::Compare(..) | Body::Truth(..) => false,
        }
    }

    /// The columns in which an atom asks something of a lattice, each with `Glb` and `Bottom`.
    fn columns<'a>(&'a self, atom: &'a Atom) -> impl Iterator<Item = (usize, &'a (Name, Expr))> {
        let lattices = self.0.get(&atom.relation.text).into_iter().flatten();
        ((0..atom.args.len()).rev().zip(lattices.rev()))
            .filter(|(column, _)| !matches!(atom.args[*column].kind, ExprKind::Wildcard))
            .filter_map(|(column, lattice)| Some((column, lattice.meet.as_ref()?)))
    }

    /// The atom with `_` in those columns.
    fn keys(&self, atom: &Atom) -> Atom {
        let mut keys = atom.clone();
        for (column, _) in self.columns(atom) {
            keys.args[column] = Expr::new(ExprKind::Wildcard, atom.args[column].span);
        }
        keys
    }
}

/// Rewrites the conjunctions of one body.
struct Reader<'a> {
    lattices: &'a Lattices,
    variables: usize,
    misused: Vec<(String, Span)>,
}

impl Reader<'_> {
    fn conjunction(&mut self, conditions: &[Condition<'_>], tests: Tests) -> Body {
        let lattices = self.lattices;
        let atoms = conditions.iter().filter_map(|condition| match condition {
            Condition::Atom(atom) => Some(*atom),
            _ => None,
        });
        let keys: Vec<Atom> = atoms.clone().map(|atom| lattices.keys(atom)).collect();
        let others = conditions.iter().copied().filter(|it| !matches!(it, Condition::Atom(_)));
        let without: Vec<Condition> = keys.iter().map(Condition::Atom).chain(others).collect();
        let known = grounded(&without, |_| false, None, tests);
        let is_known = |arg: &Expr| {
            !has_wildcard(arg) && Mentions::of([arg]).names.iter().all(|it| known.contains(it.0))
        };
        let args = atoms.flat_map(|atom| lattices.columns(atom).map(|(at, _)| &atom.args[at]));
        let open: Vec<&str> = args.filter(|arg| !is_known(arg)).filter_map(plain_name).collect();
        let is_shared = |name: &&str| open.iter().filter(|other| *other == name).count() > 1;

        let mut parts = Vec::new();
        // For each shared variable, itself, the bound so far and the bottom.
        let mut bounds: BTreeMap<&str, [Expr; 3]> = BTreeMap::new();
        for condition in conditions {
            let part = match *condition {
                Condition::Atom(written) => {
                    let mut atom = written.clone();
                    for (column, (glb, bottom)) in lattices.columns(written) {
                        let arg = &written.args[column];
                        if is_known(arg) {
                            atom.args[column] = self.variable(arg.span);
                            let bound = call(glb, &atom.args[column], arg);
                            parts.push(compare(Comparison::Equal, bound, arg));
                        } else if let Some(name) = plain_name(arg).filter(is_shared) {
                            let own = self.variable(arg.span);
                            let bound =
                                bounds.get(name).map(|[_, bound, _]| call(glb, &own, bound));
                            let bound = bound.unwrap_or_else(|| own.clone());
                            bounds.insert(name, [arg.clone(), bound, bottom.clone()]);
                            atom.args[column] = own;
                        }
                    }
                    Body::Atom(atom)
                }
                Condition::Not(atom) => self.negation(atom),
                Condition::Compare(op, sides) => Body::Compare(op, sides.clone().into()),
                Condition::False(span) => Body::Truth(false, span),
            };
            parts.push(part);
        }
        let mentions = Mentions::of(conditions.iter().flat_map(|condition| match condition {
            Condition::Atom(_) => &[],
            other => other.exprs(),
        }));
        let tested = mentions.names.into_iter().filter(|(name, _)| bounds.contains_key(name));
        self.misused.extend(tested.map(|(name, span)| (name.to_owned(), span)));
        for [variable, bound, bottom] in bounds.into_values() {
            parts.push(compare(Comparison::Equal, bound, &variable));
            parts.push(compare(Comparison::NotEqual, variable, &bottom));
        }
        Body::All(parts)
    }

    fn negation(&mut self, atom: &Atom) -> Body {
        let lattices = self.lattices;
        let mut ways = vec![Body::Not(Body::Atom(lattices.keys(atom)).into())];
        for (column, (glb, bottom)) in lattices.columns(atom) {
            let mut present = lattices.keys(atom);
            present.args[column] = self.variable(atom.args[column].span);
            let bound = call(glb, &present.args[column], &atom.args[column]);
            let is_disjoint = compare(Comparison::Equal, bound, bottom);
            ways.push(Body::All(vec![Body::Atom(present), is_disjoint]));
        }
        Body::Any(ways)
    }

    fn variable(&mut self, span: Span) -> Expr {
        self.variables += 1;
        Expr::new(ExprKind::Variable(format!("_lattice_value_{}", self.variables)), span)
    }
}

fn has_wildcard(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Record(_, fields) => fields.iter().any(has_wildcard),
        kind => matches!(kind, ExprKind::Wildcard),
    }
}

fn call(functor: &Name, left: &Expr, right: &Expr) -> Expr {
    Expr::new(ExprKind::Call(functor.clone().into(), vec![left.clone(), right.clone()]), left.span)
}

fn compare(op: Comparison, left: Expr, right: &Expr) -> Body {
    Body::Compare(op, [left, right.clone()].into())
}
