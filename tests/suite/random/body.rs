//! Random rule bodies. Each literal uses only variables that earlier ones bind, and the order is
//! then shuffled, since it must not matter.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

use super::sample::call;
use super::values::{Choose, Palette, TYPES, literal};

#[derive(Clone)]
pub struct Relation {
    pub name: String,
    pub types: Vec<Type>,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    /// Whether it may hold a value that no relation has, with which a recursion might never end.
    pub computed: bool,
}

/// A conjunction, and the variables that are bound in it or around it.
#[derive(Default)]
pub struct Body {
    pub literals: Vec<String>,
    pub variables: Vec<Variable>,
}

impl Body {
    /// An empty conjunction within this one.
    fn inner(&self) -> Body {
        Body { literals: Vec::new(), variables: self.variables.clone() }
    }
}

pub struct Writer<'a> {
    pub rng: &'a mut Rng,
    pub palette: Palette,
    /// The relations of lower layers, which may be negated and aggregated.
    pub complete: Vec<Relation>,
    /// Whether every division gets a guard.
    pub guards: bool,
    /// Whether to use records and functors.
    pub packs: bool,
    /// The variables named so far in this rule.
    names: usize,
}

impl<'a> Writer<'a> {
    pub fn new(palette: Palette, rng: &'a mut Rng, guards: bool) -> Self {
        Writer { rng, palette, complete: Vec::new(), guards, packs: false, names: 0 }
    }

    pub fn start_rule(&mut self) -> Body {
        self.names = 0;
        Body::default()
    }

    pub fn finish(&mut self, mut body: Body) -> String {
        self.rng.shuffle(&mut body.literals);
        body.literals.join(", ")
    }

    /// Adds `atoms` positive atoms and a few other literals, nested at most `depth` deep. Only the
    /// top level, at depth 2, has alternatives, since an aggregate cannot.
    pub fn grow(&mut self, body: &mut Body, atoms: u32, depth: u32) {
        for _ in 0..atoms {
            let relation = self.lower_relation();
            self.join(body, &relation);
        }
        for _ in 0..self.rng.pick(&[0, 0, 1, 1, 1, 2, 3]).min(depth + 1) {
            match self.rng.u32(..[10, 14, 16][depth as usize]) {
                0..=2 => self.negation(body),
                3..=5 => self.comparison(body),
                6..=8 => self.equalities(body),
                9 => self.range(body),
                10..=13 => self.aggregate(body, depth - 1),
                _ => self.disjunction(body),
            }
        }
    }

    pub fn join(&mut self, body: &mut Body, relation: &Relation) {
        self.atom(body, relation, None);
    }

    /// As `join`, with a constant in at least one column.
    pub fn join_bound(&mut self, body: &mut Body, relation: &Relation) {
        let column = self.rng.u32(..relation.types.len().max(1) as u32);
        self.atom(body, relation, Some(column as usize));
    }

    /// In a recursive rule, every value is an old one or comes from a finite set.
    pub fn head(&mut self, body: &mut Body, relation: &Relation, recursive: bool) -> String {
        let mut unused = body.variables.clone();
        self.rng.shuffle(&mut unused);
        let args = Vec::from_iter(relation.types.iter().map(|&ty| {
            let next = unused.iter().position(|v| v.ty == ty).map(|at| unused.remove(at));
            let computed = match (next, self.rng.u32(..20)) {
                (_, 0) => return self.palette.constant(self.rng, ty),
                (Some(variable), 4..) if !variable.computed => return variable.name,
                (Some(variable), 4..) => variable.name,
                (None, 10..) => self.leaf(body, ty),
                _ => self.expr(body, ty, 2),
            };
            if recursive { self.confine(ty, &computed) } else { computed }
        }));
        call(&relation.name, args)
    }

    /// Later relations are likelier, so that layers build on each other.
    fn lower_relation(&mut self) -> Relation {
        let count = self.complete.len() as u32;
        self.complete[self.rng.u32(..count).max(self.rng.u32(..count)) as usize].clone()
    }

    fn fresh(&mut self, body: &mut Body, ty: Type, computed: bool) -> String {
        self.names += 1;
        let name = format!("v{}", self.names);
        body.variables.push(Variable { name: name.clone(), ty, computed });
        name
    }

    pub fn known(&mut self, body: &Body, ty: Type) -> Option<String> {
        let names = Vec::from_iter(body.variables.iter().filter(|v| v.ty == ty).map(|v| &v.name));
        (!names.is_empty()).then(|| self.rng.pick(&names).clone())
    }

    /// The type of some bound variable, if there is one.
    fn live_type(&mut self, body: &Body) -> Type {
        match body.variables.is_empty() || self.rng.percent(10) {
            true => self.rng.pick(&TYPES),
            false => self.rng.pick(&body.variables).ty,
        }
    }

    fn atom(&mut self, body: &mut Body, relation: &Relation, constant_at: Option<usize>) {
        let mut before = body.inner();
        // Wide atoms get fewer bound columns each, or they would seldom match.
        let sharing = 90 / relation.types.len().max(2) as u32;
        let args = Vec::from_iter(relation.types.iter().enumerate().map(|(column, &ty)| {
            let term = match self.rng.u32(..100) {
                _ if constant_at == Some(column) => Some(self.palette.constant(self.rng, ty)),
                0..5 => Some(self.palette.constant(self.rng, ty)),
                5..14 => Some("_".into()),
                14..17 => Some(self.expr(&mut before, ty, 1)),
                17..22 => self.known(body, ty),
                roll if roll < 22 + sharing => self.known(&before, ty),
                _ => None,
            };
            term.unwrap_or_else(|| self.fresh(body, ty, false))
        }));
        body.literals.extend(before.literals);
        let atom = self.plain_or_packed(&relation.name, args);
        body.literals.push(atom);
    }

    fn negation(&mut self, body: &mut Body) {
        let relation = self.lower_relation();
        let args = Vec::from_iter(relation.types.iter().map(|&ty| match self.rng.u32(..10) {
            0 => "_".into(),
            1 => self.expr(body, ty, 1),
            _ => self.leaf(body, ty),
        }));
        let atom = self.plain_or_packed(&relation.name, args);
        body.literals.push(format!("!{atom}"));
    }

    fn comparison(&mut self, body: &mut Body) {
        let ty = self.live_type(body);
        let depth = self.rng.pick(&[0, 0, 1, 2]);
        let left = self.expr(body, ty, depth);
        let mut right = self.leaf(body, ty);
        if left == right {
            right = self.palette.constant(self.rng, ty);
        }
        let op = self.rng.pick(&["=", "!=", "!=", "<", "<=", "<=", ">", ">=", ">="]);
        body.literals.push(format!("{left} {op} {right}"));
    }

    /// Binds a variable to an expression, perhaps through a chain of others.
    fn equalities(&mut self, body: &mut Body) {
        let ty = self.live_type(body);
        let depth = self.rng.pick(&[0, 1, 1, 2, 3]);
        let mut value = self.expr(body, ty, depth);
        for _ in 0..self.rng.pick(&[1, 1, 1, 2, 3]) {
            let variable = self.fresh(body, ty, true);
            self.equate(body, &variable, &value);
            value = variable;
        }
        // Now an atom can bind the variable too, and the equality may become a test.
        if self.rng.percent(25) {
            let relation = self.lower_relation();
            self.join(body, &relation);
        }
    }

    fn equate(&mut self, body: &mut Body, a: &str, b: &str) {
        let (left, right) = if self.rng.percent(70) { (a, b) } else { (b, a) };
        if self.packs && self.rng.percent(40) {
            self.names += 1;
            let whole = format!("w{}", self.names);
            body.literals.push(format!("{whole} = [{b}, [nil, 1]]"));
            return body
                .literals
                .push(format!("[{a}, {}] = {whole}", self.rng.pick(&["_", "[_, 1]", "[nil, 1]"])));
        }
        body.literals.push(format!("{left} = {right}"));
    }

    /// Mostly a new variable; else an old one, which makes the literal a test.
    fn result(&mut self, body: &mut Body, ty: Type) -> String {
        let old = self.known(body, ty).filter(|_| self.rng.percent(12));
        old.unwrap_or_else(|| self.fresh(body, ty, true))
    }

    fn range(&mut self, body: &mut Body) {
        let ty = self.rng.pick(&[Type::Number, Type::Number, Type::Unsigned]);
        let mut args = Vec::from_iter((0..2).map(|_| match self.known(body, ty) {
            Some(variable) if self.rng.percent(50) => format!("{variable} % {}", literal(ty, "5")),
            _ => literal(ty, self.rng.pick(&["0", "1", "3", "6"])),
        }));
        if self.rng.percent(40) {
            let steps: &[&str] =
                if ty == Type::Number { &["2", "1", "0", "-1", "-2"] } else { &["2", "0"] };
            args.push(literal(ty, self.rng.pick(steps)));
        }
        let result = self.result(body, ty);
        body.literals.push(format!("{result} = {}", call("range", args)));
    }

    fn aggregate(&mut self, body: &mut Body, depth: u32) {
        let mut inner = body.inner();
        if self.rng.percent(25) {
            let relation = self.lower_relation();
            self.join_bound(&mut inner, &relation);
        } else {
            let atoms = self.rng.pick(&[1, 1, 2]);
            self.grow(&mut inner, atoms, depth);
        }
        let (ty, fold) = self.fold(&mut inner);
        // Few programs let a nested aggregate equate a name, which the one around it may shadow.
        let result = if depth > 0 || self.packs {
            self.result(body, ty)
        } else {
            self.fresh(body, ty, true)
        };
        body.literals.push(format!("{result} = {fold} : {{ {} }}", self.finish(inner)));
    }

    /// The type of an aggregate, and its text up to the colon.
    fn fold(&mut self, inner: &mut Body) -> (Type, String) {
        let fold = self.rng.pick(&[
            "count",
            "count",
            "sum",
            "sum",
            "min",
            "max",
            "mean",
            "count distinct",
            "median",
        ]);
        let ty = match (fold, self.live_type(inner)) {
            ("count", _) => return (Type::Number, fold.into()),
            ("mean" | "median", _) => Type::Float,
            ("min" | "max" | "count distinct", ty) => ty,
            (_, Type::Symbol) => Type::Number,
            (_, ty) => ty,
        };
        let depth = self.rng.pick(&[0, 0, 1, 2]);
        let mut target = self.expr(inner, ty, depth);
        if ty == Type::Float && matches!(fold, "sum" | "mean") {
            // Small multiples of a half add up exactly, in any order.
            target = self.confine(ty, &target);
        }
        // Without parentheses, `median -x` is a difference.
        let target = if fold == "median" { format!("({target})") } else { target };
        (if fold == "count distinct" { Type::Number } else { ty }, format!("{fold} {target}"))
    }

    /// Alternatives that filter, and may each bind one more variable.
    fn disjunction(&mut self, body: &mut Body) {
        let mut branches = Vec::from_iter((0..self.rng.u32(2..=3)).map(|_| body.inner()));
        let ty = self.live_type(body);
        let shared = self.rng.percent(50).then(|| self.fresh(body, ty, true));
        for branch in &mut branches {
            match self.rng.u32(..3) {
                0 => self.negation(branch),
                1 => self.comparison(branch),
                _ => self.grow(branch, 1, 0),
            }
            if let Some(variable) = &shared {
                let value = self.leaf(branch, ty);
                self.equate(branch, variable, &value);
            }
        }
        let texts = Vec::from_iter(branches.into_iter().map(|branch| self.finish(branch)));
        body.literals.push(format!("({})", texts.join("; ")));
    }
}
