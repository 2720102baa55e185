//! The Rust types of columns and of variables.
//!
//! The compiler knows four primitives. Rust's numbers are subtypes of the numeric ones. Any other
//! type is a subtype of `symbol`, whose values are places in a table of that type.

use fixplan_compiler::aot::Front;
use fixplan_compiler::ir::{
    self, Atom, Expr, Fold, Functor, Literal, Operator, Program, RelId, Rule, Term, VarId,
};
use fixplan_compiler::syntax::ast::{Ast, Name, TypeDefinition};
use quote::{ToTokens, quote};
use syn::{Type, parse_quote};

/// The names of the compiler's types, in the order of [`Types::all`].
pub(crate) const PRIMITIVES: [&str; 4] = ["number", "unsigned", "float", "symbol"];

/// A place in [`Types::all`].
pub(crate) type TypeId = usize;

/// The type of a `symbol` column.
pub(crate) const STRING: TypeId = 3;

/// The type of a column of records.
pub(crate) const RECORD: TypeId = 4;

/// A Rust type that a column has.
#[derive(Clone)]
pub(crate) struct ColumnType {
    pub(crate) rust: Type,
    pub(crate) spelling: String,
    /// Its name in the Datalog text.
    pub(crate) name: String,
    pub(crate) class: Class,
}

/// How the values of a type are held.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Class {
    /// As a `number`, from the first of these to the second.
    Number(i64, i64),
    Unsigned,
    Float,
    /// In a table, which starts with the program's text constants.
    Text,
    /// In a table.
    Other,
    /// As a record.
    Record,
}

impl ColumnType {
    pub(crate) fn new(rust: Type) -> Self {
        let spelling = rust.to_token_stream().to_string();
        let compact = spelling.replace(' ', "");
        let unqualified: &str = ["::", "std::", "string::", "sync::", "boxed::"]
            .iter()
            .fold(&compact, |rest: &str, part: &&str| rest.strip_prefix(part).unwrap_or(rest));
        let signed = |bits: u32| Class::Number(i64::MIN >> (64 - bits), i64::MAX >> (64 - bits));
        let class = match unqualified {
            "i8" => signed(8),
            "i16" => signed(16),
            "i32" => signed(32),
            "i64" | "isize" => signed(64),
            "u8" => Class::Number(0, u8::MAX.into()),
            "u16" => Class::Number(0, u16::MAX.into()),
            "u32" => Class::Number(0, u32::MAX.into()),
            "u64" | "usize" => Class::Unsigned,
            "f64" => Class::Float,
            "String" | "&'staticstr" | "Box<str>" | "Arc<str>" => Class::Text,
            _ => Class::Other,
        };
        Self { name: tidy(&spelling), rust, spelling, class }
    }

    /// What follows its name in a `.type`.
    pub(crate) fn definition(&self) -> [&'static str; 2] {
        let is_whole = matches!(&*self.name, "i64" | "u64" | "f64");
        let primitive = match self.class {
            Class::Number(..) => "number",
            Class::Unsigned => "unsigned",
            Class::Float => "float",
            Class::Text | Class::Other | Class::Record => "symbol",
        };
        [if is_whole { "=" } else { "<:" }, primitive]
    }

    /// Whether its values are held in a table.
    pub(crate) fn is_interned(&self) -> bool {
        matches!(self.class, Class::Text | Class::Other)
    }

    /// Its name for messages.
    pub(crate) fn shown(&self) -> String {
        tidy(&self.spelling)
    }
}

/// A type's tokens, spaced as a person would.
fn tidy(spelling: &str) -> String {
    [(" <", "<"), ("< ", "<"), (" >", ">"), (" ,", ","), (" :: ", "::"), ("& ", "&")]
        .iter()
        .fold(spelling.to_owned(), |text, (from, to)| text.replace(from, to))
}

/// The Rust types in a checked program.
pub(crate) struct Types {
    /// Those of the primitives, and then the user's.
    pub(crate) all: Vec<ColumnType>,
    /// By relation and column. Absent where nothing tells more than the primitive.
    pub(crate) columns: Vec<Vec<Option<TypeId>>>,
}

/// A variable that would have two types whose values are in different tables.
pub(crate) struct Clash {
    pub(crate) variable: VarId,
    pub(crate) types: [TypeId; 2],
}

impl Types {
    pub(crate) fn new(user: &[ColumnType], front: &Front, library: &impl ToTokens) -> Self {
        let builtin =
            [parse_quote!(i64), parse_quote!(u64), parse_quote!(f64), parse_quote!(String)];
        let builtin = builtin
            .into_iter()
            .zip(PRIMITIVES)
            .map(|(rust, name)| ColumnType { name: name.to_owned(), ..ColumnType::new(rust) });
        let record = ColumnType {
            rust: Type::Verbatim(quote!(#library::Record)),
            spelling: "fixplan::Record".to_owned(),
            name: String::new(),
            class: Class::Record,
        };
        let mut types = Self {
            all: builtin.chain([record]).chain(user.iter().cloned()).collect(),
            columns: (front.program.relations.iter())
                .map(|relation| vec![None; relation.arity()])
                .collect(),
        };
        for decl in &front.ast.relations {
            let columns = decl.columns.iter();
            let columns: Vec<Option<TypeId>> =
                columns.map(|column| types.named(&column.ty, &front.ast)).collect();
            for relation in decl.names.iter().filter_map(|name| front.relation(&name.text)) {
                types.columns[relation].clone_from(&columns);
            }
        }
        for (number, query) in front.ast.queries.iter().enumerate() {
            let written =
                query.parameters.iter().map(|(_, ty)| types.named(ty.as_ref()?, &front.ast));
            types.columns[front.query(number)[0]] = written.collect();
        }
        while types.spread(&front.program.rules) {}
        types
    }

    /// The Rust type below a Datalog type.
    fn named(&self, name: &Name, ast: &Ast) -> Option<TypeId> {
        if let Some(id) = self.all.iter().position(|ty| ty.name == name.text) {
            // `String` and `symbol` are one type.
            return self.all.iter().position(|ty| ty.spelling == self.all[id].spelling);
        }
        let decl = ast.types.iter().find(|decl| decl.name.text == name.text)?;
        match &decl.definition {
            TypeDefinition::Subtype(base) => self.named(base, ast),
            TypeDefinition::Union(members) => self.named(&members[0], ast),
            TypeDefinition::Record(_) | TypeDefinition::Branches(_) => Some(RECORD),
        }
    }

    /// Gives undeclared columns the types of the variables in them. Returns whether any got one.
    fn spread(&mut self, rules: &[Rule]) -> bool {
        let mut changed = false;
        for rule in rules {
            let Ok(variables) = self.variables(rule) else { continue };
            for atom in rule.atoms() {
                for (column, arg) in self.columns[atom.relation].iter_mut().zip(&atom.args) {
                    if let (None, Term::Var(var)) = (*column, arg) {
                        *column = variables[*var];
                        changed |= column.is_some();
                    }
                }
            }
        }
        changed
    }

    /// The type of a column of the checked program.
    pub(crate) fn column(&self, program: &Program, relation: RelId, column: usize) -> TypeId {
        let primitive = program.relations[relation].columns[column].ty;
        self.columns[relation][column].unwrap_or(Self::of_primitive(primitive))
    }

    pub(crate) fn of_primitive(primitive: ir::Type) -> TypeId {
        match primitive {
            ir::Type::Number => 0,
            ir::Type::Unsigned => 1,
            ir::Type::Float => 2,
            ir::Type::Symbol => STRING,
            ir::Type::Record => RECORD,
        }
    }

    /// The type of each variable that stands in a column, or is compared with one that does.
    pub(crate) fn variables(&self, rule: &Rule) -> Result<Vec<Option<TypeId>>, Clash> {
        let mut found = vec![None; rule.variables.len()];
        let positive = rule.body.iter().filter_map(Literal::positive);
        for Atom { relation, args } in positive.chain(rule.body_atoms()).chain([&rule.head]) {
            for (arg, column) in args.iter().zip(&self.columns[*relation]) {
                if let (Term::Var(var), Some(ty)) = (arg, column) {
                    self.give(*var, *ty, &mut found)?;
                }
            }
        }
        let mut texts = Vec::new();
        beside_functors(&rule.body, &mut texts);
        texts.retain(|&var| rule.variables[var].ty == ir::Type::Symbol);
        texts.into_iter().try_for_each(|var| self.give(var, STRING, &mut found))?;
        let mut groups = Vec::new();
        compared(&rule.body, &mut groups);
        for _ in 0..groups.len() {
            for group in &groups {
                if let Some(ty) = group.iter().find_map(|&var| found[var]) {
                    group.iter().try_for_each(|&var| self.give(var, ty, &mut found))?;
                }
            }
        }
        Ok(found)
    }

    fn give(&self, variable: VarId, ty: TypeId, found: &mut [Option<TypeId>]) -> Result<(), Clash> {
        let first = *found[variable].get_or_insert(ty);
        if first != ty && self.all[ty].is_interned() {
            return Err(Clash { variable, types: [first, ty] });
        }
        Ok(())
    }
}

/// Adds the variables that a functor or an extreme reads or gives. Its symbols are `String`s, unless it reads
/// only their bits.
fn beside_functors(body: &[Literal], found: &mut Vec<VarId>) {
    let is_functor = |expr: &Expr| {
        use Functor::{Counter, Reinterpret};
        matches!(expr, Expr::Apply { op: Operator::Functor(functor), ty, .. }
            if *ty == ir::Type::Symbol || !matches!(functor, Counter | Reinterpret(_)))
    };
    for literal in body {
        let mut exprs = literal.expressions();
        if let Literal::Aggregate(aggregate) = literal {
            beside_functors(&aggregate.body, found);
            exprs.extend(&aggregate.target);
            if matches!(aggregate.fold, Fold::Min | Fold::Max) {
                let operands = aggregate.target.iter().flat_map(operands).filter_map(|it| it.var());
                found.extend(operands.chain([aggregate.result]));
            }
        }
        let mut has_functor = false;
        exprs.iter().for_each(|expr| expr.walk(&mut |part: &Expr| has_functor |= is_functor(part)));
        if has_functor {
            found.extend(exprs.into_iter().flat_map(Expr::variables));
        }
    }
}

/// Adds, for each comparison, the variables whose values it compares as they are.
fn compared(body: &[Literal], groups: &mut Vec<Vec<VarId>>) {
    for literal in body {
        match literal {
            Literal::Compare { left, right, .. } => groups.push(
                (operands(left).into_iter().chain(operands(right)))
                    .filter_map(|operand| operand.var())
                    .collect(),
            ),
            Literal::Aggregate(aggregate) => compared(&aggregate.body, groups),
            _ => {}
        }
    }
}

/// The variables and constants, one of which is the value of an expression.
pub(crate) fn operands(expr: &Expr) -> Vec<Term> {
    match expr {
        Expr::Apply { op: Operator::Min | Operator::Max, args, .. } => {
            args.iter().flat_map(operands).collect()
        }
        _ => expr.as_term().into_iter().collect(),
    }
}
