//! Rules as Datalog text.

use fixplan_values::records::spell;

use super::{
    Aggregate, Atom, Comparison, Constant, Expr, Functor, Literal, Operator, Program, Rule, Term,
    Type, Variable, split_tag,
};

/// Prints the parts of one rule.
#[derive(Clone, Copy)]
pub struct Printer<'a> {
    /// For the names of relations.
    pub program: &'a Program,
    /// For the names of variables.
    pub variables: &'a [Variable],
}

impl Rule {
    /// The rule as text that parses again.
    pub fn text(&self, program: &Program) -> String {
        let printer = Printer { program, variables: &self.variables };
        match self.body.as_slice() {
            [] => format!("{}.", printer.head(&self.head)),
            body => format!("{} :- {}.", printer.head(&self.head), printer.body(body)),
        }
    }
}

impl Printer<'_> {
    fn head(&self, head: &Atom) -> String {
        let of = &self.program.relations[head.relation];
        let mut args: Vec<String> = head.args.iter().map(|term| self.term(term)).collect();
        if let Some(super::Weight { fold, column, is_subsumption: false }) = of.merge.weight {
            args[column] = format!("{fold}({})", args[column]);
        }
        format!("{}({})", of.name, args.join(", "))
    }

    fn body(&self, body: &[Literal]) -> String {
        if body.is_empty() {
            "true".to_owned()
        } else {
            list(body, |literal| self.literal(literal))
        }
    }

    /// A literal.
    pub fn literal(&self, literal: &Literal) -> String {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Not(atom) => format!("!{}", self.atom(atom)),
            Literal::Compare { op, left, right, .. } => self.test(*op, left, right),
            Literal::Aggregate(aggregate) => {
                format!("{} : {{ {} }}", self.fold(aggregate), self.body(&aggregate.body))
            }
            Literal::Range(range) => {
                format!(
                    "{} = range({})",
                    self.variables[range.result].name,
                    list(&literal.expressions(), |part: &&Expr| self.expr(part))
                )
            }
        }
    }

    /// A comparison. One that stands for a pattern or a test on symbols prints as that.
    fn test(&self, op: Comparison, left: &Expr, right: &Expr) -> String {
        let Expr::Apply { op: Operator::Functor(functor), args, .. } = right else {
            return format!("{} {op} {}", self.expr(left), self.expr(right));
        };
        match (functor, left, args.as_slice()) {
            (_, Expr::Const(wanted), _) if functor.is_condition() => {
                let mark = if *wanted == Constant::Number(0) { "!" } else { "" };
                format!("{mark}{}", self.expr(right))
            }
            (
                Functor::Field,
                _,
                [Expr::Const(Constant::Symbol(tag)), Expr::Const(place), whole],
            ) => {
                let (branch, arity) = split_tag(tag);
                let field = |at: usize| -> String {
                    if *place == Constant::Number(at as i64) { self.expr(left) } else { "_".into() }
                };
                format!("{} = {}", self.expr(whole), spell(branch, (0..arity).map(field)))
            }
            _ => format!("{} {op} {}", self.expr(left), self.expr(right)),
        }
    }

    fn functor(&self, functor: Functor, args: &[Expr]) -> String {
        let text = |arg: &Expr| self.expr(arg);
        match (functor, args) {
            (Functor::Pack, [Expr::Const(Constant::Symbol(tag)), fields @ ..]) => {
                spell(split_tag(tag).0, fields.iter().map(text))
            }
            (Functor::Field, [_, Expr::Const(Constant::Number(place)), whole]) => {
                format!("{}.{}", self.operand(whole), place + 1)
            }
            (Functor::Piece, [_, rest @ ..]) => format!("split({})", list(rest, text)),
            (Functor::TermInteger, [term]) => self.operand(term),
            (Functor::Join, _) => format!("join({})", list(args, text)),
            (Functor::Counter, _) => "autoinc()".to_owned(),
            (Functor::Reinterpret(to @ (Type::Unsigned | Type::Float | Type::Symbol)), [arg]) => {
                format!("as({}, {})", text(arg), to.name())
            }
            _ => format!("{}({})", functor.spelling(), list(args, text)),
        }
    }

    /// An aggregate up to its colon.
    pub fn fold(&self, aggregate: &Aggregate) -> String {
        let target = aggregate
            .target
            .as_ref()
            .map_or(String::new(), |target| format!(" {}", self.operand(target)));
        format!("{} = {}{target}", self.variables[aggregate.result].name, aggregate.fold)
    }

    /// An atom.
    pub fn atom(&self, atom: &Atom) -> String {
        format!(
            "{}({})",
            self.program.relations[atom.relation].name,
            list(&atom.args, |term: &Term| self.term(term))
        )
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) => self.variables[*var].name.clone(),
            Term::Const(constant) => constant.to_string(),
            Term::Any => "_".to_owned(),
        }
    }

    /// An expression.
    pub fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Var(var) => self.variables[*var].name.clone(),
            Expr::Const(constant) => constant.to_string(),
            Expr::Apply { op, args, .. } => match (op, args.as_slice()) {
                (Operator::Call(function), _) => format!(
                    "@{}({})",
                    self.program.functions[*function],
                    list(args, |arg: &Expr| self.expr(arg))
                ),
                (Operator::Functor(functor), _) => self.functor(*functor, args),
                (Operator::Negate, [arg]) => format!("-({})", self.expr(arg)),
                (Operator::BitNot | Operator::Not, [arg]) => format!("{op} {}", self.operand(arg)),
                (Operator::Min | Operator::Max, _) | (_, [_]) => {
                    format!("{op}({})", list(args, |arg: &Expr| self.expr(arg)))
                }
                _ => format!("{} {op} {}", self.operand(&args[0]), self.operand(&args[1])),
            },
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        let text = self.expr(expr);
        if matches!(expr, Expr::Apply { .. }) || text.starts_with('-') {
            format!("({text})")
        } else {
            text
        }
    }
}

fn list<T>(items: &[T], text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<String>>().join(", ")
}
