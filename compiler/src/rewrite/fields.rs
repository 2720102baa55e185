//! Gives the fields that a rule joins on columns of their own.
//!
//! No index reaches inside a record, so `edge([x, y]), edge([y, z])` would scan all edges for each
//! one. An atom and the literals that take its records apart become a relation, which has indexes
//! like any other. Filling it takes one scan, so the rule is never worse for it.

use crate::ir::{
    Comparison, Expr, Functor, Literal, Operator, Program, Rule, VarId, distinct, evaluable,
};

pub(super) fn index_fields(program: &mut Program) {
    let has_fields = |&place: &usize| {
        let mut found = false;
        for literal in &program.rules[place].body {
            literal.walk_expressions(&mut |part: &Expr| found |= field_of(part).is_some());
        }
        found
    };
    let places: Vec<usize> = (0..program.rules.len()).filter(has_fields).collect();
    if places.is_empty() {
        return;
    }
    let is_fixed = super::merge::fixed_rules(program);
    for place in places.into_iter().filter(|&place| !is_fixed[place]) {
        let rule = program.rules[place].clone();
        program.rules[place].body = open_records(program, &rule, rule.body.clone(), &[]);
    }
}

/// `outer` has the variables that are bound around the body.
fn open_records(
    program: &mut Program,
    rule: &Rule,
    mut body: Vec<Literal>,
    outer: &[VarId],
) -> Vec<Literal> {
    let mut place = 0;
    while place < body.len() {
        if let Literal::Aggregate(aggregate) = &mut body[place] {
            let inner = std::mem::take(&mut aggregate.body);
            aggregate.body = open_records(program, rule, inner, &aggregate.outer);
        } else if let Literal::Atom(_) = &body[place]
            && let (parts, variables) = opened(&body, place)
            && parts.len() > 1
            && joins_on_field(&body, &parts, &variables, outer, rule.variables.len())
        {
            let helper = program.add_helper_for(rule, "fields", &variables);
            let moved: Vec<Literal> = parts.iter().map(|&at| body[at].clone()).collect();
            body = without(&body, &parts).filter(|it| !it.is_implied_by(&moved)).cloned().collect();
            body.insert(0, Literal::Atom(helper.clone()));
            program.rules.push(rule.with(helper, moved));
            place = 0;
        }
        place += 1;
    }
    body
}

/// The places of an atom and of the literals that read fields below it, and their variables.
fn opened(body: &[Literal], atom: usize) -> (Vec<usize>, Vec<VarId>) {
    let (mut parts, mut variables) = (vec![atom], body[atom].variables());
    let is_next = |at: &usize, parts: &[usize], variables: &[VarId]| {
        let Literal::Compare {
            op: Comparison::Equal,
            left: Expr::Var(_) | Expr::Const(_),
            right,
            ..
        } = &body[*at]
        else {
            return false;
        };
        !parts.contains(at)
            && matches!(field_of(right), Some(Expr::Var(whole)) if variables.contains(whole))
    };
    while let Some(at) = (0..body.len()).find(|at| is_next(at, &parts, &variables)) {
        parts.push(at);
        variables.extend(body[at].variables());
    }
    (parts, distinct(variables))
}

/// Whether the rest of the body binds one of the fields, and cannot find the atom's rows by a whole
/// record that it reads or builds from a single row.
fn joins_on_field(
    body: &[Literal],
    parts: &[usize],
    variables: &[VarId],
    outer: &[VarId],
    count: usize,
) -> bool {
    let bound_by = |is_taken: &dyn Fn(&Literal) -> bool| {
        let mut bound = vec![false; count];
        outer.iter().for_each(|&var| bound[var] = true);
        evaluable(without(body, parts).filter(|literal| is_taken(literal)), &mut bound);
        bound
    };
    let columns = body[parts[0]].variables();
    let is_record =
        |var: &&VarId| parts[1..].iter().any(|&at| body[at].variables().last() == Some(*var));
    let needs_index = |bound: Vec<bool>| {
        variables.iter().any(|var| bound[*var] && !columns.contains(var))
            && !columns.iter().filter(is_record).all(|&var| bound[var])
    };
    let mut sources = without(body, parts).filter_map(Literal::positive).map(Some).chain([None]);
    sources.any(|source| {
        needs_index(bound_by(&|other: &Literal| {
            other.positive().is_none_or(|atom| Some(atom) == source)
        })) && (source.is_some() || !outer.is_empty())
    })
}

fn without<'a>(body: &'a [Literal], parts: &'a [usize]) -> impl Iterator<Item = &'a Literal> {
    (0..body.len()).filter(|at| !parts.contains(at)).map(|at| &body[at])
}

/// The record that an expression is a field of, if it is one.
fn field_of(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Apply { op: Operator::Functor(Functor::Field), args, .. } => args.last(),
        _ => None,
    }
}
