//! Records and functors written in the macro itself.

use fixplan::{Record, datalog};

use crate::sorted;

#[test]
fn records_pass_between_rules_and_rust() {
    datalog! {
        struct Shapes;
        .type Point = [x: u32, y: f64]
        .type Shape = Nothing {} | Dot { at: Point, name: String }
        .decl shape(s: Shape)
        .input shape
        .decl label(text: String, at: Point)
        .decl width(n: usize)
        .output label, width
        .query named(at) = shape($Dot(at, name))

        shape($Dot(nil, "lost")).
        label(cat(name, "@", to_string(x)), [x + 1, y]) :- shape($Dot([x, y], name)), match("[a-z]+", name).
        label("none", nil) :- shape($Nothing), !shape($Dot([9, _], _)).
        width(n) :- shape(s), let n = s.fields().len().
    }
    let point = |x: u32, y: f64| Record::new([x.into(), y.into()]);
    let dot = |at: Record, name: &str| Record::branch("Dot", [at.into(), name.into()]);
    let mut shapes = Shapes::default();
    shapes.shape.extend([
        dot(point(1, 0.5), "a"),
        dot(point(2, 0.0), "B"),
        Record::branch("Nothing", []),
    ]);
    let model = shapes.run().unwrap();
    assert_eq!(model.label.len(), 2);
    assert!(model.label.contains(&("a@1".into(), point(2, 0.5))));
    assert!(model.label.contains(&("none".into(), Record::nil())));
    assert_eq!(sorted(&model.width), [0, 2]);
    assert_eq!(shapes.named(Record::nil()).unwrap(), ["lost"]);

    shapes.shape.push(Record::branch("Dot", []));
    let error = shapes.run().err().unwrap().to_string();
    assert!(error.contains("in row 4 of `shape`"), "{error}");
}
