//! Ground rules that differ only in their constants become one rule and a table of those constants.

use std::collections::HashMap;

use crate::ir::{
    Atom, Column, Constant, Literal, MergePolicy, Program, RelId, Rule, Term, VarId, Variable,
};

/// Fewer rules of one shape are left as they are.
pub const FEWEST_FOLDED: usize = 32;

/// Whether all its arguments are constants.
pub fn is_ground_atom(atom: &Atom) -> bool {
    atom.args.iter().all(|arg| matches!(arg, Term::Const(_)))
}

/// Whether it has nothing but such atoms and their negations.
pub fn is_ground(rule: &Rule) -> bool {
    let is_plain = |literal: &Literal| matches!(literal, Literal::Atom(atom) | Literal::Not(atom) if is_ground_atom(atom));
    is_ground_atom(&rule.head) && rule.body.iter().all(is_plain)
}

/// `p(1) :- q(2). p(3) :- q(4).` becomes `p(a) :- rules(a, b), q(b).` with two facts.
pub fn fold_ground_rules(program: &mut Program) {
    let mut shapes: HashMap<Vec<(RelId, bool)>, Vec<usize>> = HashMap::new();
    for (place, rule) in program.rules.iter().enumerate() {
        // A relation that does not keep every row may count rules, or depend on their order.
        if is_ground(rule) && program.relations[rule.head.relation].merge == MergePolicy::default()
        {
            let signs = rule.body.iter().map(|literal| literal.positive().is_some());
            let relations = rule.body_atoms().map(|atom| atom.relation);
            let shape = relations.zip(signs).chain([(rule.head.relation, true)]);
            shapes.entry(shape.collect()).or_default().push(place);
        }
    }
    let mut groups: Vec<Vec<usize>> =
        shapes.into_values().filter(|rules| rules.len() >= FEWEST_FOLDED).collect();
    groups.sort_unstable();
    let mut is_kept = vec![true; program.rules.len()];
    for group in groups {
        group[1..].iter().for_each(|&rule| is_kept[rule] = false);
        program.rules[group[0]] = fold(program, &group);
    }
    let mut is_kept = is_kept.into_iter();
    program.rules.retain(|_| is_kept.next() == Some(true));
    super::verify::after("fold", program);
}

fn fold(program: &mut Program, group: &[usize]) -> Rule {
    let mut rule = program.rules[group[0]].clone();
    rule.variables.clear();
    let body = rule.body.iter_mut().filter_map(|literal| match literal {
        Literal::Atom(atom) | Literal::Not(atom) => Some(atom),
        _ => None,
    });
    for atom in std::iter::once(&mut rule.head).chain(body) {
        for (arg, &Column { ty, .. }) in
            atom.args.iter_mut().zip(&program.relations[atom.relation].columns)
        {
            *arg = Term::Var(VarId::new(rule.variables.len()));
            rule.variables.push(Variable { name: format!("c{}", rule.variables.len() + 1), ty });
        }
    }
    let table =
        program.add_helper_for(&rule, "rules", &Vec::from_iter(VarId::all(rule.variables.len())));
    let row = |&place: &usize| -> Vec<Constant> {
        let rule = &program.rules[place];
        let args = std::iter::once(&rule.head).chain(rule.body_atoms()).flat_map(|it| &it.args);
        args.filter_map(|arg| if let Term::Const(it) = arg { Some(it.clone()) } else { None })
            .collect()
    };
    program.relations[table.relation].facts = group.iter().map(row).collect();
    rule.body.insert(0, Literal::Atom(table));
    rule
}
