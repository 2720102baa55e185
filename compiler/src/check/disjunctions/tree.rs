//! A body with its negations pushed inwards, and what each condition needs and binds.
//!
//! Invariant: a condition binds no more here, and needs no less, than it does when it is checked.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use crate::check::functions;
use crate::check::grounding::{Mentions, matched_names};
use crate::ir::{Comparison, Operator};
use crate::syntax::ast::{Ast, Atom, Body, Expr, ExprKind};

/// The functions that have a value for all arguments.
const TOTAL: [&str; 7] = ["cat", "max", "min", "ord", "range", "strlen", "to_string"];

/// Variables, by their places in [`Tree::variables`].
pub(super) type Names = BTreeSet<usize>;

#[derive(Clone)]
pub(super) enum Node {
    All(Vec<Node>),
    Any(Vec<Node>),
    Leaf(Rc<Leaf>),
}

pub(super) struct Leaf {
    pub body: Body,
    /// The variables that must be bound in the end, with those that its aggregates may read.
    pub names: Names,
    /// It binds the second of a pair once the first are bound.
    pub bindings: Vec<(Names, Names)>,
    pub risk: Risk,
}

/// What may go wrong if a condition is evaluated without the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Risk {
    None,
    /// It may fail with an error that another condition would have ruled out.
    Fault,
    /// It runs Rust code, whose values no relation may hold.
    Rust,
}

pub(super) struct Tree {
    pub root: Node,
    /// The variables that the heads use.
    pub results: Names,
    /// The first occurrence of each variable that stands outside aggregates.
    pub variables: Vec<Expr>,
}

impl Tree {
    /// Nothing if `autoinc()` numbers the instances of the body.
    pub fn new(ast: &Ast, results: &[&Expr], body: &Body) -> Option<Self> {
        let mut exprs = Vec::new();
        body.for_each_expr(&mut |expr| exprs.push(expr));
        exprs.extend(results);
        let counts =
            |expr: &Expr| matches!(&expr.kind, ExprKind::Call(name, _) if name.text == "autoinc");
        if exprs.iter().any(|expr| has(expr, &counts)) {
            return None;
        }
        let (mut builder, mut variables) = (Builder { ast, ids: HashMap::new() }, Vec::new());
        for (name, span) in Mentions::of(exprs).names {
            builder.ids.entry(name).or_insert_with(|| {
                variables.push(Expr::new(ExprKind::Variable(name.to_owned()), span));
                variables.len() - 1
            });
        }
        let results = builder.names(results.iter().copied());
        Some(Self { root: builder.node(body, false), results, variables })
    }
}

impl Leaf {
    /// An atom of a helper.
    pub fn helper(atom: Atom, names: Names) -> Self {
        let bindings = vec![(Names::new(), names.clone())];
        Self { body: Body::Atom(atom), names, bindings, risk: Risk::None }
    }
}

impl Node {
    /// A conjunction with no other directly in it.
    pub fn all(parts: impl IntoIterator<Item = Node>) -> Self {
        let flat = |part| if let Self::All(inner) = part { inner } else { vec![part] };
        only_or(parts.into_iter().flat_map(flat).collect(), Self::All)
    }

    /// The same for a disjunction.
    pub fn any(parts: impl IntoIterator<Item = Node>) -> Self {
        let flat = |part| if let Self::Any(inner) = part { inner } else { vec![part] };
        only_or(parts.into_iter().flat_map(flat).collect(), Self::Any)
    }

    pub fn is_disjunction(&self) -> bool {
        matches!(self, Self::Any(_))
    }

    pub fn alternatives(&self) -> usize {
        match self {
            Self::All(parts) => parts.iter().map(Self::alternatives).fold(1, usize::saturating_mul),
            Self::Any(parts) => parts.iter().map(Self::alternatives).fold(0, usize::saturating_add),
            Self::Leaf(_) => 1,
        }
    }

    pub fn for_each_leaf(&self, visit: &mut dyn FnMut(&Leaf)) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_leaf(visit));
            }
            Self::Leaf(leaf) => visit(leaf),
        }
    }

    pub fn body(&self) -> Body {
        match self {
            Self::All(parts) => Body::All(parts.iter().map(Self::body).collect()),
            Self::Any(parts) => Body::Any(parts.iter().map(Self::body).collect()),
            Self::Leaf(leaf) => leaf.body.clone(),
        }
    }

    /// How many [samples](Self::sample) it takes to have every condition in one.
    pub fn width(&self) -> usize {
        let widest = |parts: &[Node]| parts.iter().map(Self::width).max().unwrap_or(1);
        match self {
            Self::All(parts) => widest(parts),
            Self::Any(parts) => widest(parts).saturating_mul(parts.len()),
            Self::Leaf(_) => 1,
        }
    }

    /// One plain alternative.
    pub fn sample(&self, number: usize) -> Body {
        match self {
            Self::All(parts) => Body::All(parts.iter().map(|part| part.sample(number)).collect()),
            Self::Any(parts) if !parts.is_empty() => {
                parts[number % parts.len()].sample(number / parts.len())
            }
            _ => self.body(),
        }
    }
}

fn only_or(parts: Vec<Node>, join: fn(Vec<Node>) -> Node) -> Node {
    <[Node; 1]>::try_from(parts).map_or_else(join, |[only]| only)
}

struct Builder<'a> {
    ast: &'a Ast,
    ids: HashMap<&'a str, usize>,
}

impl Builder<'_> {
    fn node(&self, body: &Body, negated: bool) -> Node {
        let plain = match (body, negated) {
            (Body::All(parts), false) | (Body::Any(parts), true) => {
                return Node::all(parts.iter().map(|part| self.node(part, negated)));
            }
            (Body::All(parts) | Body::Any(parts), _) => {
                return Node::any(parts.iter().map(|part| self.node(part, negated)));
            }
            (Body::Not(inner), _) => return self.node(inner, !negated),
            (_, false) => body.clone(),
            (Body::Atom(_), true) => Body::Not(Box::new(body.clone())),
            (Body::Compare(op, sides), true) => Body::Compare(op.opposite(), sides.clone()),
            (Body::Truth(value, span), true) => Body::Truth(!value, *span),
        };
        let mut exprs = Vec::new();
        plain.for_each_expr(&mut |expr| exprs.push(expr));
        let (names, bindings, risk) =
            (self.names(exprs), self.bindings(&plain), risk(&plain, self.ast));
        Node::Leaf(Rc::new(Leaf { body: plain, names, bindings, risk }))
    }

    fn bindings(&self, condition: &Body) -> Vec<(Names, Names)> {
        let matched = |exprs: &[Expr]| -> Names {
            exprs.iter().flat_map(matched_names).map(|name| self.ids[name]).collect()
        };
        let is_blank = |expr: &Expr| matches!(expr.kind, ExprKind::Wildcard);
        let has_value =
            |expr: &Expr| matches!(expr.kind, ExprKind::Aggregate(_)) || !has(expr, &is_blank);
        match condition {
            Body::Atom(atom) if functions::condition(&atom.relation.text).is_none() => {
                vec![(Names::new(), matched(&atom.args))]
            }
            Body::Compare(Comparison::Equal, sides) => (0..2)
                .filter(|&source| has_value(&sides[source]))
                .map(|source| (self.names([&sides[source]]), matched(&sides[1 - source..][..1])))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// At any depth. A name that stands only in aggregates is their own, and is left out.
    fn names<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Names {
        let (mut names, mut open) = (Names::new(), Vec::from_iter(exprs));
        while let Some(expr) = open.pop() {
            match &expr.kind {
                ExprKind::Variable(name) => names.extend(self.ids.get(name.as_str())),
                kind => kind.for_each_child(&mut |child| open.push(child)),
            }
        }
        names
    }
}

/// Whether an expression or any inside it passes a test.
fn has(expr: &Expr, test: &dyn Fn(&Expr) -> bool) -> bool {
    let mut found = test(expr);
    expr.kind.for_each_child(&mut |child| found = found || has(child, test));
    found
}

fn risk(body: &Body, ast: &Ast) -> Risk {
    let mut worst = match body {
        Body::All(parts) | Body::Any(parts) => {
            return parts.iter().map(|part| risk(part, ast)).max().unwrap_or(Risk::None);
        }
        Body::Not(inner) => return risk(inner, ast),
        Body::Atom(atom) if ast.code.values().any(|it| it.relation == atom.relation) => Risk::Rust,
        Body::Atom(Atom { relation, args, .. })
            if relation.text == "match" && !args.first().is_some_and(Expr::is_constant) =>
        {
            Risk::Fault
        }
        _ => Risk::None,
    };
    body.for_each_expr(&mut |expr| worst = worst.max(risk_of_value(expr, ast)));
    worst
}

fn risk_of_value(expr: &Expr, ast: &Ast) -> Risk {
    let mut worst = match &expr.kind {
        ExprKind::Aggregate(aggregate) => {
            let target = aggregate.target.iter().map(|target| risk_of_value(target, ast));
            return target.fold(risk(&aggregate.body, ast), Risk::max);
        }
        ExprKind::Operator(Operator::Divide | Operator::Remainder | Operator::Power, _) => {
            Risk::Fault
        }
        ExprKind::Call(name, _) if !TOTAL.contains(&name.text.as_str()) => Risk::Fault,
        _ => Risk::None,
    };
    expr.kind.for_each_child(&mut |child| worst = worst.max(risk_of_value(child, ast)));
    worst
}
