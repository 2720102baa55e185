//! `inline` relations that cannot be stored, since their rules leave a variable unbound.
//!
//! Each atom of such a relation is replaced by its rules, and the relation is dropped. Any other
//! `inline` relation stays as it is, so that the planner can decide.

mod constants;
mod unstorable;

use std::collections::{HashMap, HashSet};

use super::ast::{Aggregate, Ast, Atom, Body, Clause, Expr, ExprKind, Goal, Name};
use super::{MAX_HEIGHT, MAX_NESTING};
use crate::diagnostic::Diagnostic;
use crate::ir::Comparison;
use crate::source::Span;

/// How many conditions and expressions all replacements together may make.
const MAX_WORK: usize = 1 << 20;

type Expanded<T> = Result<T, Box<Diagnostic>>;
/// The rules of each relation, with the place of the head that is its own.
type Rules<'a> = HashMap<&'a str, Vec<(&'a Atom, &'a Clause)>>;

pub(super) fn expand(ast: &mut Ast, errors: &mut Vec<Diagnostic>) {
    if ast.inline.is_empty() || ast.gaps.unbounded {
        return;
    }
    spell_out_facts(ast);
    let rules = unstorable::unstorable(ast);
    if rules.is_empty() {
        return;
    }
    let dropped: HashSet<String> = rules.keys().map(|&name| name.to_owned()).collect();
    let mut expander = Expander {
        rules,
        primitives: constants::primitives(ast),
        path: Vec::new(),
        copies: 0,
        work: 0,
        owner: Span::default(),
        inlined: HashMap::new(),
    };
    match expander.program(ast) {
        Ok((clauses, goals)) => {
            (ast.inlined, ast.clauses, ast.goals) = (expander.inlined, clauses, goals)
        }
        Err(error) => {
            ast.gaps.unbounded = true;
            return errors.push(*error);
        }
    }
    ast.relations.retain_mut(|decl| {
        decl.names.retain(|name| !dropped.contains(&name.text));
        !decl.names.is_empty()
    });
}

/// Gives each fact of an `inline` relation a clause of its own, which can be copied as a rule is.
fn spell_out_facts(ast: &mut Ast) {
    let is_inline = |head: &Atom| ast.inline.iter().any(|name| name.text == head.relation.text);
    let mut facts = Vec::new();
    for clause in &mut ast.clauses {
        if !clause.repeats.is_empty() && is_inline(&clause.heads[0]) {
            facts.extend(clause.repeated().map(|(args, span)| {
                let relation = clause.heads[0].relation.clone();
                Clause::new(vec![Atom::new(relation, args.to_vec(), span)], None, span)
            }));
            clause.repeats.clear();
        }
    }
    ast.clauses.append(&mut facts);
}

/// Whether it has one value wherever it is copied to.
fn can_be_copied(expr: &Expr) -> bool {
    let mut can = match &expr.kind {
        ExprKind::Wildcard | ExprKind::Aggregate(_) => false,
        ExprKind::Call(name, _) => !matches!(&*name.text, "range" | "split" | "autoinc"),
        _ => true,
    };
    expr.kind.for_each_child(&mut |child: &Expr| can &= can_be_copied(child));
    can
}

/// What the variables of one copy of a rule become.
#[derive(Default)]
struct Copy<'a> {
    /// 0 for a rule that stays where it is.
    number: usize,
    /// The atom that it replaces, if that is negated. It may then have no variables of its own.
    negated: Option<&'a Name>,
    arguments: HashMap<&'a str, Expr>,
}

/// Where a condition stands.
#[derive(Clone, Copy, Default)]
struct Place {
    depth: usize,
    in_aggregate: bool,
    is_negated: bool,
}

struct Expander<'a> {
    rules: Rules<'a>,
    primitives: HashMap<&'a str, Vec<&'a str>>,
    /// The atoms that are being replaced, outermost first.
    path: Vec<&'a Name>,
    copies: usize,
    work: usize,
    /// The clause or the goal that is being expanded.
    owner: Span,
    inlined: HashMap<Span, HashSet<String>>,
}

impl<'a> Expander<'a> {
    fn program(&mut self, ast: &'a Ast) -> Expanded<(Vec<Clause>, Vec<Goal>)> {
        let (mut clauses, mut goals) = (Vec::new(), ast.goals.clone());
        let (own, top): (Copy<'_>, Place) = Default::default();
        for clause in &ast.clauses {
            self.owner = clause.span;
            let mut heads = Vec::new();
            for head in &clause.heads {
                if !self.rules.contains_key(head.relation.text.as_str()) {
                    heads.push(Atom { args: self.exprs(&head.args, &own, top)?, ..head.clone() });
                }
            }
            if !heads.is_empty() {
                let body = clause.body.as_deref().map(|body| self.body(body, &own, top));
                let body = body.transpose()?.map(Box::new);
                clauses.push(Clause { heads, body, repeats: clause.repeats.clone(), ..*clause });
            }
        }
        for (goal, written) in goals.iter_mut().zip(&ast.goals) {
            self.owner = goal.span;
            goal.body = self.body(&written.body, &own, top)?;
        }
        Ok((clauses, goals))
    }

    fn spend(&mut self, place: Place, height: usize) -> Expanded<()> {
        let Some(&outermost) = self.path.first() else { return Ok(()) };
        self.work += 1;
        if self.work <= MAX_WORK && place.depth <= 3 * MAX_NESTING && height <= MAX_HEIGHT {
            return Ok(());
        }
        Err(cannot(outermost, "is too large once its rules are in place"))
    }

    fn body(&mut self, body: &'a Body, copy: &Copy<'a>, place: Place) -> Expanded<Body> {
        let place = Place { depth: place.depth + 1, ..place };
        self.spend(place, 0)?;
        let mut each = |parts: &'a [Body]| -> Expanded<Vec<Body>> {
            parts.iter().map(|part| self.body(part, copy, place)).collect()
        };
        Ok(match body {
            Body::All(parts) => Body::All(each(parts)?),
            Body::Any(parts) => Body::Any(each(parts)?),
            Body::Not(inner) => {
                let place = Place { is_negated: !place.is_negated, ..place };
                Body::Not(Box::new(self.body(inner, copy, place)?))
            }
            Body::Compare(op, sides) => {
                let left = self.expr(&sides[0], copy, place)?;
                Body::Compare(*op, Box::new([left, self.expr(&sides[1], copy, place)?]))
            }
            Body::Truth(..) => body.clone(),
            Body::Atom(atom) => {
                let args = self.exprs(&atom.args, copy, place)?;
                match self.rules.get(atom.relation.text.as_str()).cloned() {
                    Some(rules) => self.replace(&atom.relation, args, &rules, place)?,
                    None => Body::Atom(Atom {
                        relation: atom.relation.clone(),
                        args,
                        columns: atom.columns.clone(),
                        ..*atom
                    }),
                }
            }
        })
    }

    /// The condition that one of `rules` derives the row `args`.
    fn replace(
        &mut self,
        name: &'a Name,
        mut args: Vec<Expr>,
        rules: &[(&'a Atom, &'a Clause)],
        place: Place,
    ) -> Expanded<Body> {
        if place.in_aggregate {
            return Err(cannot(name, "stands in an aggregate"));
        } else if self.path.iter().any(|outer| outer.text == name.text) {
            return Err(cannot(name, "depends on itself"));
        }
        let primitives = self.primitives.get(&*name.text).into_iter().flatten();
        args.iter_mut().zip(primitives).for_each(|(arg, ty)| constants::retype(arg, ty));
        let variables = self.inlined.entry(self.owner).or_default();
        args.iter().for_each(|arg| add_variables(arg, variables));
        self.path.push(name);
        let mut alternatives = Vec::new();
        for &(head, rule) in rules {
            if head.args.len() != args.len() {
                return Err(other_arity(name, args.len(), head));
            }
            self.copies += 1;
            let mut copy = Copy {
                number: self.copies,
                negated: place.is_negated.then_some(name),
                arguments: HashMap::new(),
            };
            let mut unequal = Vec::new();
            unify(&head.args, &args, &mut copy, &mut unequal);
            let mut parts = vec![Body::Truth(true, name.span)];
            for (own, given) in unequal {
                let sides = [given.clone(), self.expr(own, &copy, place)?];
                parts.push(Body::Compare(Comparison::Equal, Box::new(sides)));
            }
            if let Some(body) = &rule.body {
                parts.push(self.body(body, &copy, place)?);
            }
            alternatives.push(Body::All(parts));
        }
        self.path.pop();
        Ok(Body::Any(alternatives))
    }

    fn exprs(&mut self, all: &'a [Expr], copy: &Copy<'a>, place: Place) -> Expanded<Vec<Expr>> {
        all.iter().map(|expr| self.expr(expr, copy, place)).collect()
    }

    fn expr(&mut self, expr: &'a Expr, copy: &Copy<'a>, place: Place) -> Expanded<Expr> {
        let kind = match &expr.kind {
            ExprKind::Variable(name) if copy.number > 0 => match copy.arguments.get(&**name) {
                Some(argument) => {
                    self.work += size(argument);
                    return self.spend(place, 0).map(|()| argument.clone());
                }
                None => match copy.negated.filter(|_| !place.in_aggregate) {
                    Some(atom) => {
                        return Err(cannot(
                            atom,
                            &format!("is negated and gives its rule no `{name}`"),
                        ));
                    }
                    None => ExprKind::Variable(format!("{name}?{}", copy.number)),
                },
            },
            ExprKind::Variable(_) | ExprKind::Wildcard | ExprKind::Literal(_) => expr.kind.clone(),
            ExprKind::Operator(op, args) => ExprKind::Operator(*op, self.exprs(args, copy, place)?),
            ExprKind::Call(name, args) => {
                ExprKind::Call(name.clone(), self.exprs(args, copy, place)?)
            }
            ExprKind::Record(branch, fields) => {
                ExprKind::Record(branch.clone(), self.exprs(fields, copy, place)?)
            }
            ExprKind::Cast(value, ty) => {
                ExprKind::Cast(Box::new(self.expr(value, copy, place)?), ty.clone())
            }
            ExprKind::Aggregate(aggregate) => {
                let inside = Place { in_aggregate: true, ..place };
                let target = aggregate.target.as_ref().map(|of| self.expr(of, copy, inside));
                let target: Option<Expr> = target.transpose()?;
                let body = self.body(&aggregate.body, copy, inside)?;
                ExprKind::Aggregate(Box::new(Aggregate { target, body, ..**aggregate }))
            }
        };
        let made = Expr::new(kind, expr.span);
        self.spend(place, made.height()).map(|()| made)
    }
}

/// Gives a head's variables their arguments, and lists the pairs that are left to compare.
fn unify<'a, 'b>(
    head: &'a [Expr],
    args: &'b [Expr],
    copy: &mut Copy<'a>,
    unequal: &mut Vec<(&'a Expr, &'b Expr)>,
) {
    let branch = |name: &Option<Box<Name>>| name.as_deref().map(|name| name.text.clone());
    for (own, given) in head.iter().zip(args) {
        match (&own.kind, &given.kind) {
            (_, ExprKind::Wildcard) | (ExprKind::Wildcard, _) => {}
            (ExprKind::Variable(name), _)
                if can_be_copied(given) && !copy.arguments.contains_key(&**name) =>
            {
                copy.arguments.insert(name, given.clone());
            }
            (ExprKind::Record(a, fields), ExprKind::Record(b, values))
                if branch(a) == branch(b) && fields.len() == values.len() =>
            {
                unify(fields, values, copy, unequal)
            }
            _ => unequal.push((own, given)),
        }
    }
}

fn add_variables(expr: &Expr, found: &mut HashSet<String>) {
    match &expr.kind {
        ExprKind::Variable(name) => _ = found.insert(name.clone()),
        kind => kind.for_each_child(&mut |child| add_variables(child, found)),
    }
}

fn size(expr: &Expr) -> usize {
    let mut total = 1;
    expr.kind.for_each_child(&mut |child: &Expr| total += size(child));
    total
}

fn cannot(Name { text, span }: &Name, why: &str) -> Box<Diagnostic> {
    let help = "bind every variable in its own rules, so that it can be stored";
    Diagnostic::error(format!("`{text}` must be inlined, but {why}"), *span).with_help(help).into()
}

fn other_arity(Name { text, span }: &Name, given: usize, head: &Atom) -> Box<Diagnostic> {
    let (wanted, at) = (head.args.len(), head.span);
    Diagnostic::error(
        format!("`{text}` is given {given} arguments here, and {wanted} in its rule"),
        *span,
    )
    .with_related(at, "its rule")
    .with_help("give it one for each column")
    .into()
}
