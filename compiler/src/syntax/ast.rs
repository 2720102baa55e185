//! The syntax tree that every front end builds and `check` reads.
//!
//! It holds no tokens and owns its text. Names are unresolved and literals untyped.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use crate::ir::{Comparison, Fold, Operator, Type};
use crate::source::Span;

/// A program. Each list is in source order.
#[derive(Clone, Debug, Default)]
pub struct Ast {
    /// `.type`.
    pub types: Vec<TypeDecl>,
    /// `.decl`.
    pub relations: Vec<RelationDecl>,
    /// `.functor`.
    pub functors: Vec<FunctorDecl>,
    /// `.lattice`.
    pub lattices: Vec<LatticeDecl>,
    /// `.input`, `.output` and `.printsize`.
    pub directives: Vec<Directive>,
    /// Facts and rules.
    pub clauses: Vec<Clause>,
    /// `?- body.`
    pub goals: Vec<Goal>,
    /// A macro's `.query`. Its rule is among the clauses.
    pub queries: Vec<Query>,
    /// A macro's pieces of Rust code, by their numbers.
    pub code: BTreeMap<usize, Code>,
    /// `.comp`. The lists above already hold what their instances add.
    pub components: Vec<Component>,
    /// `.init`.
    pub instances: Vec<Instance>,
    /// The relations that are declared `inline`.
    pub inline: Vec<Name>,
    /// For the place of a clause or a goal, the variables of its atoms that were replaced by rules.
    /// The declared types of those atoms are gone, and so is what they said of subtypes.
    pub inlined: HashMap<Span, HashSet<String>>,
    /// `.pragma "legacy"`: a head may take values from outside its columns' subtypes.
    pub is_legacy: bool,
    /// Whether some atom may still have [`Atom::columns`].
    pub names_columns: bool,
    /// What to do where Soufflé reads a rule in another way. The parser leaves the default.
    pub differences: Differences,
    /// `.pragma`.
    pub pragmas: Vec<Pragma>,
    /// What the parser had to leave out.
    pub gaps: Gaps,
    /// What the embedding Rust code provides. The parser leaves it empty.
    pub host: Host,
}

/// The meaning of the aggregates and choices to which Soufflé gives another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Differences {
    /// fixplan's.
    #[default]
    Plain,
    /// The same, with a warning for such an aggregate.
    Warn,
    /// Soufflé's.
    FollowSouffle,
}

/// `.pragma "key" "value"`.
#[derive(Clone, Debug)]
pub struct Pragma {
    /// The long name of one of Soufflé's flags.
    pub key: Name,
    /// Empty if none is given.
    pub value: String,
}

/// `.comp name<parameters> : bases { body }`.
#[derive(Clone, Debug)]
pub struct Component {
    /// Its name.
    pub name: Name,
    /// Each stands for a type or a component.
    pub parameters: Vec<Name>,
    /// What it inherits from.
    pub bases: Vec<ComponentUse>,
    /// `.override`: the relations whose inherited clauses it drops.
    pub overrides: Vec<Name>,
    /// Its relations that are declared `overridable`.
    pub overridable: Vec<Name>,
    /// As written: its instances are not expanded.
    pub body: Ast,
}

/// `name<arguments>`.
#[derive(Clone, Debug)]
pub struct ComponentUse {
    /// A component, or a parameter that stands for one.
    pub name: Name,
    /// One for each of its parameters.
    pub arguments: Vec<Name>,
}

/// `.init name = component`.
#[derive(Clone, Debug)]
pub struct Instance {
    /// What the component's own names are qualified with.
    pub name: Name,
    /// What it is an instance of.
    pub component: ComponentUse,
}

/// What a program may use without declaring it.
#[derive(Clone, Debug, Default)]
pub struct Host {
    /// Called as `@name(x)`. The checked program lists them in this order.
    pub functions: Vec<HostFunction>,
    /// They exist even if no rule mentions them. A `.decl` of the same name takes precedence.
    pub relations: Vec<HostRelation>,
    /// Whether undeclared relations are inferred even beside a `.decl`.
    pub infers: bool,
}

/// A Rust function.
#[derive(Clone, Debug)]
pub struct HostFunction {
    /// Without the `@`.
    pub name: String,
    /// The type of each parameter.
    pub parameters: Vec<Hint>,
    /// The type of its result.
    pub result: Hint,
}

/// A relation that the host knows.
#[derive(Clone, Debug)]
pub struct HostRelation {
    /// Its name, and the place that messages show as the reason for its types.
    pub name: Name,
    /// The type of each column.
    pub columns: Vec<Hint>,
}

/// What the host knows of a type. The rest is inferred, once for the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    /// Nothing.
    Any,
    /// It is not `symbol`.
    Numeric,
    /// All.
    Exactly(Type),
}

/// What is known of the items that did not parse.
#[derive(Clone, Debug, Default)]
pub struct Gaps {
    /// Names that such an item may have declared.
    pub declared: HashSet<String>,
    /// Names that such an item may have used.
    pub used: HashSet<String>,
    /// Whether it may have defined anything at all, as a component does.
    pub unbounded: bool,
}

/// An identifier and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// The identifier.
    pub text: String,
    /// Its place.
    pub span: Span,
}

/// `.type name ...`
#[derive(Clone, Debug)]
pub struct TypeDecl {
    /// The new type.
    pub name: Name,
    /// What it stands for.
    pub definition: TypeDefinition,
}

/// The right side of a `.type`.
#[derive(Clone, Debug)]
pub enum TypeDefinition {
    /// `<: base`.
    Subtype(Name),
    /// `= a | b`. With one member it is an alias.
    Union(Vec<Name>),
    /// `= [field: type]`.
    Record(Vec<ColumnDecl>),
    /// `= A {field: type} | B {}`. Not empty.
    Branches(Vec<BranchDecl>),
}

/// One alternative of an algebraic data type.
#[derive(Clone, Debug)]
pub struct BranchDecl {
    /// Without the `$`.
    pub name: Name,
    /// May be empty.
    pub fields: Vec<ColumnDecl>,
}

/// `.functor name(parameter: type): type`.
#[derive(Clone, Debug)]
pub struct FunctorDecl {
    /// Without the `@`.
    pub name: Name,
    /// The type of each parameter.
    pub parameters: Vec<Name>,
    /// The type of its result.
    pub result: Name,
    /// Whether it is declared `stateful`.
    pub stateful: bool,
}

/// `.lattice type<> { Bottom -> value, Lub -> @f(_, _), Glb -> @g(_, _) }`.
#[derive(Clone, Debug)]
pub struct LatticeDecl {
    /// The type of its values.
    pub ty: Name,
    /// The functor for the least upper bound, with its `@`.
    pub lub: Name,
    /// That for the greatest lower bound.
    pub glb: Option<Name>,
    /// The least value.
    pub bottom: Option<Expr>,
}

/// `.decl a, b(columns)`.
#[derive(Clone, Debug)]
pub struct RelationDecl {
    /// The relations, which all have these columns.
    pub names: Vec<Name>,
    /// May be empty.
    pub columns: Vec<ColumnDecl>,
    /// How many of the last columns are lattices, written `type<>`.
    pub lattice_columns: usize,
    /// The place of `eqrel`, if it is one.
    pub eqrel: Option<Span>,
    /// The columns of each `choice-domain`.
    pub choices: Vec<Vec<Name>>,
}

/// `name: type`.
#[derive(Clone, Debug)]
pub struct ColumnDecl {
    /// The column.
    pub name: Name,
    /// Its type.
    pub ty: Name,
}

/// `.input a, b(key=value)` and its like.
#[derive(Clone, Debug)]
pub struct Directive {
    /// Which one.
    pub kind: DirectiveKind,
    /// What it applies to.
    pub relations: Vec<Name>,
    /// Keys and values.
    pub options: Vec<(Name, Name)>,
    /// All of it.
    pub span: Span,
}

/// What a [`Directive`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectiveKind {
    /// `.input`.
    Input,
    /// `.output`.
    Output,
    /// `.printsize`.
    PrintSize,
    /// `.limitsize`.
    LimitSize,
}

/// A fact or a rule.
#[derive(Clone, Debug)]
pub struct Clause {
    /// At least one.
    pub heads: Vec<Atom>,
    /// Absent in a fact.
    pub body: Option<Box<Body>>,
    /// Whether it is `heads[0] <= heads[1] :- body.`, which drops rows and derives none.
    pub is_subsumption: bool,
    /// All of it.
    pub span: Span,
    /// In a fact of literals alone, the arguments of later ones with its name and arity, end to end.
    pub repeats: Vec<Expr>,
}

impl Clause {
    /// One that is no subsumption.
    pub fn new(heads: Vec<Atom>, body: Option<Box<Body>>, span: Span) -> Self {
        Self { heads, body, is_subsumption: false, span, repeats: Vec::new() }
    }

    /// Whether it is a fact of constants alone, which the checks turn into data.
    pub fn is_fact(&self) -> bool {
        self.body.is_none()
            && matches!(&self.heads[..], [head] if head.args.iter().all(Expr::is_constant))
    }

    /// The arguments of each fact that repeats it, with their place.
    pub fn repeated(&self) -> impl Iterator<Item = (&[Expr], Span)> {
        let rows = self.repeats.chunks(self.heads[0].args.len().max(1));
        rows.map(|args| (args, args[0].span.to(args[args.len() - 1].span)))
    }
}

/// A question.
#[derive(Clone, Debug)]
pub struct Goal {
    /// What must hold.
    pub body: Body,
    /// The body as written.
    pub text: String,
    /// The body's place.
    pub span: Span,
}

/// `.query name(parameters) = body`.
#[derive(Clone, Debug)]
pub struct Query {
    /// That of its method.
    pub name: Name,
    /// Each with its type, if one is written.
    pub parameters: Vec<(Name, Option<Name>)>,
    /// The variables that it returns.
    pub results: Vec<Name>,
    /// The one that its rule reads the parameters from, and the one that it derives.
    pub relations: [Name; 2],
}

/// Rust code in a rule. An atom of its inputs and then its outputs stands in its place.
#[derive(Clone, Debug)]
pub struct Code {
    /// The relation of that atom.
    pub relation: Name,
    /// The variables that it reads.
    pub inputs: Vec<Name>,
    /// Those that it binds.
    pub outputs: Vec<Name>,
    /// Whether it can match more than once.
    pub repeats: bool,
}

/// `relation(args)`.
#[derive(Clone, Debug)]
pub struct Atom {
    /// The relation.
    pub relation: Name,
    /// May be empty.
    pub args: Vec<Expr>,
    /// The column that each argument names, if they do and are not yet in their places.
    pub columns: Vec<Name>,
    /// All of it.
    pub span: Span,
}

impl Atom {
    /// One whose arguments are in their places.
    pub fn new(relation: Name, args: Vec<Expr>, span: Span) -> Self {
        Self { relation, args, columns: Vec::new(), span }
    }
}

/// A condition.
#[derive(Clone, Debug)]
pub enum Body {
    /// `a, b`.
    All(Vec<Body>),
    /// `a; b`. Not empty.
    Any(Vec<Body>),
    /// `!a`.
    Not(Box<Body>),
    /// `r(x)`.
    Atom(Atom),
    /// `a < b`.
    Compare(Comparison, Box<[Expr; 2]>),
    /// `true` or `false`.
    Truth(bool, Span),
}

/// A value.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it is.
    pub kind: ExprKind,
    /// All of it.
    pub span: Span,
    height: u32,
}

/// The kinds of [`Expr`].
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// `x`.
    Variable(String),
    /// `_`.
    Wildcard,
    /// A constant.
    Literal(Literal),
    /// A prefix or infix operator on its one or two operands.
    Operator(Operator, Vec<Expr>),
    /// `name(args)`. The name of a host's function starts with its `@`. The user-defined
    /// aggregate `@@f x : first, { body }` is `@@f` on `first` and a [`Fold::List`] of `x`, and
    /// `join(x, separator) : { body }` is `#join` on a [`Fold::Set`] and the separator.
    Call(Box<Name>, Vec<Expr>),
    /// `[fields]`, or `$Branch(fields)` with the branch's name, which has no `$`.
    Record(Option<Box<Name>>, Vec<Expr>),
    /// `as(value, type)`.
    Cast(Box<Expr>, Box<Name>),
    /// `fold target : { body }`.
    Aggregate(Box<Aggregate>),
}

/// A constant as written, with its sign.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    /// Digits alone, which take any numeric type.
    Integer(i128),
    /// Digits and `u`.
    Unsigned(i128),
    /// Digits with a point or an exponent.
    Float(f64),
    /// A string, with its escapes decoded.
    Symbol(Arc<str>),
    /// `nil`.
    Nil,
}

/// `fold target : { body }`.
#[derive(Clone, Debug)]
pub struct Aggregate {
    /// How to fold.
    pub fold: Fold,
    /// Absent for [`Fold::Count`].
    pub target: Option<Expr>,
    /// What to fold over.
    pub body: Body,
    /// All of it.
    pub span: Span,
}

impl Expr {
    /// An expression. A front end must refuse one whose [`Self::height`] is above
    /// [`MAX_HEIGHT`](super::MAX_HEIGHT) before it builds on it.
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let mut height = 0;
        kind.for_each_child(&mut |child: &Expr| height = height.max(child.height + 1));
        Self { kind, span, height }
    }

    /// Whether it is a literal, or a record of nothing but constants.
    pub fn is_constant(&self) -> bool {
        match &self.kind {
            ExprKind::Record(_, fields) => fields.iter().all(Self::is_constant),
            kind => matches!(kind, ExprKind::Literal(_)),
        }
    }

    /// The most expressions that stand above any one inside it.
    pub fn height(&self) -> usize {
        self.height as usize
    }
}

impl ExprKind {
    /// Visits the expressions directly below this one, those of an aggregate's body included.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Self::Variable(_) | Self::Wildcard | Self::Literal(_) => {}
            Self::Operator(_, args) | Self::Call(_, args) | Self::Record(_, args) => {
                args.iter().for_each(visit)
            }
            Self::Cast(value, _) => visit(value),
            Self::Aggregate(aggregate) => aggregate.for_each_expr(visit),
        }
    }
}

impl Aggregate {
    /// Visits the target, then the outermost expressions of the body.
    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        self.target.iter().for_each(&mut *visit);
        self.body.for_each_expr(visit);
    }
}

impl Body {
    /// Visits the arguments of atoms and the sides of comparisons, from left to right.
    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_expr(visit));
            }
            Self::Not(inner) => inner.for_each_expr(visit),
            Self::Atom(atom) => atom.args.iter().for_each(visit),
            Self::Compare(_, sides) => sides.iter().for_each(visit),
            Self::Truth(..) => {}
        }
    }
}
