//! Turns the atoms that stand for Rust code into literals that the planner can place.
//!
//! Code that reads `x` and binds `a` becomes `m = range(.., @rust0(x))` and `a = @rust0.0(m, x)`: a
//! loop over its matches, and a field of each. The calls also take every variable bound to its left.
//! A planner starts a loop only when no test is ready, so what is written before Rust code guards it.

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::ir::{
    Constant, Expr, Literal, Operator, Origin, Program, Range, Relation, Rule, Type, VarId,
    Variable, evaluable,
};
use crate::source::Span;
use crate::syntax::ast::Code;

/// What a call stands for.
#[derive(Clone, Debug)]
pub enum Function {
    /// The matches of a site. The call's first arguments are its inputs.
    Matches {
        /// The code.
        site: usize,
        /// The checked rule that it is in.
        rule: usize,
        /// That rule's variables in the site's atom.
        variables: Vec<VarId>,
        /// The arguments of the call.
        read: Vec<VarId>,
        /// The variable that counts the matches.
        result: VarId,
    },
    /// An output of the match that is its first argument. The others are those of the matches.
    Field {
        /// The function of the matches.
        of: usize,
        /// Which output.
        place: usize,
    },
}

pub(super) fn splice(
    program: &mut Program,
    sites: &BTreeMap<usize, Code>,
) -> Result<Vec<Function>, Vec<Diagnostic>> {
    let number = |of: &Relation| if let Origin::Code(site) = of.origin { Some(site) } else { None };
    let mut splicer = Splicer {
        sites,
        site_of: program.relations.iter().map(number).collect(),
        functions: Vec::new(),
        rule: 0,
        span: Span::default(),
    };
    program.rules.iter().try_for_each(|rule| splicer.check_sum(rule, program))?;
    for (place, Rule { body, variables, span, .. }) in program.rules.iter_mut().enumerate() {
        (splicer.rule, splicer.span) = (place, *span);
        splicer.body(body, &[], variables)?;
    }
    let functions: Vec<Function>;
    (program.functions, functions) = splicer.functions.into_iter().unzip();
    program.is_spliced = true;
    Ok(functions)
}

struct Splicer<'a> {
    sites: &'a BTreeMap<usize, Code>,
    /// By relation.
    site_of: Vec<Option<usize>>,
    functions: Vec<(String, Function)>,
    rule: usize,
    span: Span,
}

impl Splicer<'_> {
    /// A sum stores its instances, and what a Rust loop binds may be a value that no relation holds.
    fn check_sum(&self, rule: &Rule, program: &Program) -> Result<(), Vec<Diagnostic>> {
        let atoms = rule.body.iter().filter_map(Literal::positive);
        let mut sites = atoms.filter_map(|atom| self.site_of[atom.relation]);
        if program.relations[rule.head.relation].merge.is_sum()
            && sites.any(|site| self.sites[&site].repeats)
        {
            let error =
                Diagnostic::error("a rule of a `sum` cannot loop over Rust code", rule.span)
                    .with_help(
                        "derive what the loop yields in a relation of its own, and read that",
                    );
            return Err(vec![error]);
        }
        Ok(())
    }

    fn body(
        &mut self,
        body: &mut Vec<Literal>,
        outer: &[VarId],
        variables: &mut Vec<Variable>,
    ) -> Result<(), Vec<Diagnostic>> {
        let mut spliced = Vec::new();
        for mut literal in std::mem::take(body) {
            if let Literal::Aggregate(aggregate) = &mut literal {
                self.body(&mut aggregate.body, &aggregate.outer, variables)?;
            }
            match literal.positive().and_then(|atom| self.site_of[atom.relation]) {
                Some(site) => {
                    let args = literal.variables();
                    self.site(site, &args, body, outer, variables);
                    spliced.push((site, args));
                }
                None => body.push(literal),
            }
        }
        for (site, args) in spliced {
            let bound = bound_by(body, outer, variables.len());
            let mut inputs = self.sites[&site].inputs.iter().zip(args);
            if let Some((name, _)) = inputs.find(|&(_, var)| !bound[var]) {
                let help = "Rust code only reads it; bind it by an atom, a `let` or a `for`";
                let error = Diagnostic::error(format!("`{}` is not bound", name.text), name.span);
                return Err(vec![error.with_help(help)]);
            }
        }
        Ok(())
    }

    /// Appends the literals of one site to those `before` it.
    fn site(
        &mut self,
        site: usize,
        args: &[VarId],
        before: &mut Vec<Literal>,
        outer: &[VarId],
        variables: &mut Vec<Variable>,
    ) {
        let (inputs, outputs) = args.split_at(self.sites[&site].inputs.len());
        let bound = bound_by(before, outer, variables.len());
        let guards = VarId::all(bound.len()).filter(|var| bound[*var] && !inputs.contains(var));
        let read: Vec<VarId> = inputs.iter().copied().chain(guards).collect();
        let result =
            VarId::push(variables, Variable { name: format!("?match{site}"), ty: Type::Number });
        let (rule, of) = (self.rule, self.functions.len());
        let function =
            Function::Matches { site, rule, variables: args.to_vec(), read: read.clone(), result };
        let call = self.call(format!("rust{site}"), function, Type::Number, &read);
        let read = [&[result], &read[..]].concat();
        let [zero, one] = [0, 1].map(|end| Expr::Const(Constant::Number(end)));
        // The ends tell the cost model how many matches to expect.
        before.push(Literal::Range(match self.sites[&site].repeats {
            true => Range { result, from: zero, to: call, step: None },
            false => Range { result, from: zero, to: one, step: Some(call) },
        }));
        for (place, &var) in outputs.iter().enumerate() {
            let (name, ty) = (format!("rust{site}.{place}"), variables[var].ty);
            let field = self.call(name, Function::Field { of, place }, ty, &read);
            before.push(Literal::equal(ty, Expr::Var(var), field));
        }
    }

    fn call(&mut self, name: String, function: Function, ty: Type, args: &[VarId]) -> Expr {
        self.functions.push((name, function));
        let args: Vec<Expr> = args.iter().copied().map(Expr::Var).collect();
        Expr::Apply { op: Operator::Call(self.functions.len() - 1), ty, args, span: self.span }
    }
}

fn bound_by(body: &[Literal], outer: &[VarId], variables: usize) -> Vec<bool> {
    let mut bound = vec![false; variables];
    outer.iter().for_each(|&var| bound[var] = true);
    evaluable(body, &mut bound);
    bound
}
