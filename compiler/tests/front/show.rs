//! Checked rules as text that hides nothing: operators by name, and the outer variables of each
//! aggregate in brackets.

use fixplan_compiler::ir::{Atom, Constant, Expr, Literal, Program, RelId, Rule, Term, VarId};

pub fn rules(program: &Program) -> Vec<String> {
    let show = |rule| {
        let shown = Shown { program, rule };
        format!("{} :- {}", shown.atom(&rule.head), shown.body(&rule.body))
    };
    program.rules.iter().map(show).collect()
}

/// Each relation as `name(Type, Type)`.
pub fn relations(program: &Program) -> Vec<String> {
    let columns =
        |id: RelId| list(&program.relations[id].columns, |column| format!("{:?}", column.ty));
    let ids = RelId::all(program.relations.len());
    ids.map(|id| format!("{}({})", program.relations[id].name, columns(id))).collect()
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn constant(constant: &Constant) -> String {
    match constant {
        Constant::Number(value) => value.to_string(),
        Constant::Unsigned(value) => format!("{value}u"),
        Constant::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
        Constant::Symbol(text) => format!("{text:?}"),
        Constant::Record(_) => constant.to_string(),
    }
}

struct Shown<'a> {
    program: &'a Program,
    rule: &'a Rule,
}

impl Shown<'_> {
    fn name(&self, variable: &VarId) -> String {
        self.rule.variables[*variable].name.clone()
    }

    fn atom(&self, atom: &Atom) -> String {
        let args = list(&atom.args, |term| match term {
            Term::Var(variable) => self.name(variable),
            Term::Const(value) => constant(value),
            Term::Any => "_".to_owned(),
        });
        format!("{}({args})", self.program.relations[atom.relation].name)
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Var(variable) => self.name(variable),
            Expr::Const(value) => constant(value),
            Expr::Apply { op, args, .. } => format!("{op:?}({})", list(args, |arg| self.expr(arg))),
        }
    }

    fn body(&self, body: &[Literal]) -> String {
        list(body, |literal| match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Not(atom) => format!("!{}", self.atom(atom)),
            Literal::Compare { op, left, right, .. } => {
                let sign = ["=", "!=", "<", "<=", ">", ">="][*op as usize];
                format!("{} {sign} {}", self.expr(left), self.expr(right))
            }
            Literal::Aggregate(aggregate) => format!(
                "{} = {:?}[{}]{} {{ {} }}",
                self.name(&aggregate.result),
                aggregate.fold,
                list(&aggregate.outer, |variable| self.name(variable)),
                aggregate.target.as_ref().map_or(String::new(), |e| format!(" {}", self.expr(e))),
                self.body(&aggregate.body),
            ),
            Literal::Range(range) => {
                let args: Vec<_> =
                    [&range.from, &range.to].into_iter().chain(&range.step).collect();
                format!("{} = range({})", self.name(&range.result), list(&args, |e| self.expr(e)))
            }
        })
    }
}
