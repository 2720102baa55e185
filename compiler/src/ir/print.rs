//! Rules as Datalog text.

use std::fmt;

use super::{
    Aggregate, Atom, Comparison, Constant, Expr, Fold, Literal, Operator, Program, Rule, Term,
    Type, Variable,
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
        let printer: Printer = Printer { program, variables: &self.variables };
        match self.body.as_slice() {
            [] => format!("{}.", printer.atom(&self.head)),
            body => format!("{} :- {}.", printer.atom(&self.head), printer.body(body)),
        }
    }
}

impl Printer<'_> {
    fn body(&self, body: &[Literal]) -> String {
        if body.is_empty() {
            "true".to_owned()
        } else {
            list(body, |literal: &Literal| self.literal(literal))
        }
    }

    /// A literal.
    pub fn literal(&self, literal: &Literal) -> String {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Not(atom) => format!("!{}", self.atom(atom)),
            Literal::Compare { op, left, right, .. } => {
                format!("{} {op} {}", self.expr(left), self.expr(right))
            }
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

    /// An aggregate up to its colon.
    pub fn fold(&self, aggregate: &Aggregate) -> String {
        let target: String = aggregate
            .target
            .as_ref()
            .map_or(String::new(), |target: &Expr| format!(" {}", self.operand(target)));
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
        let text: String = self.expr(expr);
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

impl fmt::Display for Constant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Number(value) => write!(formatter, "{value}"),
            Constant::Unsigned(value) => write!(formatter, "{value}u"),
            Constant::Float(bits) => {
                let value: f64 = f64::from_bits(*bits);
                write!(formatter, "{value}{}", if value.fract() == 0.0 { ".0" } else { "" })
            }
            Constant::Symbol(text) => {
                let escaped: String = text
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('\n', "\\n")
                    .replace('\t', "\\t")
                    .replace('\r', "\\r");
                write!(formatter, "\"{escaped}\"")
            }
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
        })
    }
}

impl fmt::Display for Fold {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Fold::Count => "count",
            Fold::Sum => "sum",
            Fold::Min => "min",
            Fold::Max => "max",
            Fold::Mean => "mean",
        })
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Operator::Add => "+",
            Operator::Subtract | Operator::Negate => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
            Operator::Power => "^",
            Operator::Min => "min",
            Operator::Max => "max",
            Operator::BitAnd => "band",
            Operator::BitOr => "bor",
            Operator::BitXor => "bxor",
            Operator::BitNot => "bnot",
            Operator::ShiftLeft => "bshl",
            Operator::ShiftRight => "bshr",
            Operator::ShiftRightUnsigned => "bshru",
            Operator::And => "land",
            Operator::Or => "lor",
            Operator::Xor => "lxor",
            Operator::Not => "lnot",
            Operator::Convert(Type::Number) => "to_number",
            Operator::Convert(Type::Unsigned) => "to_unsigned",
            Operator::Convert(Type::Float) => "to_float",
            Operator::Convert(Type::Symbol) => "to_string",
            Operator::Length => "strlen",
            Operator::Call(_) => "@",
        })
    }
}
