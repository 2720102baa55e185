//! Records and functors in random programs. Each relation gets a twin that holds its rows as
//! records, and some atoms read the twin.

use fixplan_compiler::ir::Type;

use super::body::{Body, Writer};
use super::sample::{Sample, call};
use super::values::{Choose, type_name};

/// The twin holds `[c0, $Rest(c1, ...)]` for each row, and two values that no row gives.
pub fn declare_packed(name: &str, types: &[Type], sample: &mut Sample) {
    let Some((first, rest)) = types.split_first() else { return };
    let fields = (1..).zip(rest).map(|(at, ty)| format!("c{at}: {}", type_name(*ty)));
    let fields = Vec::from_iter(fields).join(", ");
    let columns = Vec::from_iter((0..types.len()).map(|at| format!("c{at}")));
    sample
        .line(format!(".type {name}_tail = {name}_rest {{{fields}}} | {name}_other {{{fields}}}"));
    sample.line(format!(".type {name}_row = [c0: {}, tail: {name}_tail]", type_name(*first)));
    sample.line(format!(".decl {name}_packed(row: {name}_row)\n{name}_packed(nil)."));
    let (twin, plain) = (packed(name, &columns), call(name, &columns));
    sample.line(format!("{twin}, {} :- {plain}.", twin.replace("_rest", "_other")));
}

fn packed(name: &str, args: &[String]) -> String {
    format!("{name}_packed([{}, {}])", args[0], call(&format!("${name}_rest"), &args[1..]))
}

impl Writer<'_> {
    pub fn plain_or_packed(&mut self, name: &str, args: Vec<String>) -> String {
        match self.packs && !args.is_empty() && self.rng.percent(50) {
            true => packed(name, &args),
            false => call(name, args),
        }
    }

    /// A functor on symbols that gives a value of this type. Its guard is added to `body`.
    pub fn functor(&mut self, body: &mut Body, ty: Type, depth: u32) -> Option<String> {
        let text = self.expr(body, Type::Symbol, depth);
        Some(match (ty, self.rng.u32(..6)) {
            (Type::Symbol, 4) => format!("{}({text})", self.rng.pick(&["lower", "upper", "trim"])),
            (Type::Symbol, 5) => {
                let [part, other] = [(); 2].map(|()| self.leaf(body, ty));
                self.rng
                    .pick(&[
                        &format!("replace({text}, {part}, {other})"),
                        &format!("capture(\"(.)(.*)\", {text}, 2)"),
                    ])
                    .clone()
            }
            (Type::Number, 4) => format!("index_of({text}, {})", self.leaf(body, Type::Symbol)),
            (_, 5) => {
                let function = self.rng.pick(&["abs", "round", "floor", "ceil", "sqrt"]);
                format!("{function}({})", self.leaf(body, ty))
            }
            (Type::Symbol, 0) => format!("cat({text}, {})", self.leaf(body, ty)),
            (Type::Symbol, 1) => format!("({} + {text})", self.leaf(body, ty)),
            (Type::Symbol, 2) => {
                let [start, len] = [(); 2].map(|()| self.leaf(body, Type::Number));
                format!("substr({text}, {start}, {len})")
            }
            (Type::Symbol, _) => {
                let from = self.rng.pick(&[Type::Number, Type::Unsigned, Type::Float]);
                format!("to_string({})", self.leaf(body, from))
            }
            (_, 0) => {
                body.literals.push(format!("match(\"[0-9]{{1,9}}[a-z]*\", {text})"));
                format!("to_{}({text})", type_name(ty))
            }
            (_, 1) => {
                let test = self.rng.pick(&["contains", "starts_with", "ends_with"]);
                let (mark, part) = (self.rng.pick(&["", "!"]), self.leaf(body, Type::Symbol));
                body.literals.push(format!("{mark}{test}({part}, {text})"));
                return None;
            }
            _ => return None,
        })
    }
}
