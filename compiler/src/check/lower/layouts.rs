//! The types of the columns and parameters that hold records, for files and functors.

use std::collections::HashMap;
use std::sync::Arc;

use crate::check::schema::Schema;
use crate::check::types::ConstructorId;
use crate::check::unify::{Shape, Slot};
use crate::ir::{Constructor, External, Field, Layouts, Relation, Type};

pub(super) fn attach(schema: &Schema, relations: &mut [Relation], externals: &mut [External]) {
    let mut builder = Builder { schema, shapes: Vec::new(), places: HashMap::new() };
    let columns = schema
        .relations
        .iter()
        .map(|relation| relation.columns.iter().map(|column| builder.place(column.slot)).collect());
    let columns: Vec<Vec<Option<usize>>> = columns.collect();
    for external in externals.iter_mut() {
        let of = &schema.functions[external.function];
        let slots = of.parameters.iter().chain([&of.result]);
        external.layouts.columns = slots.map(|&slot| builder.place(Some(slot))).collect();
    }
    let mut types = Vec::new();
    while let Some(&shape) = builder.shapes.get(types.len()) {
        types.push(builder.constructors(shape));
    }
    let types: Arc<[Vec<Constructor>]> = types.into();
    externals.iter_mut().for_each(|external| external.layouts.types = Arc::clone(&types));
    for (relation, columns) in relations.iter_mut().zip(columns) {
        if columns.iter().any(Option::is_some) {
            relation.layouts = Layouts { types: Arc::clone(&types), columns };
        }
    }
}

struct Builder<'a> {
    schema: &'a Schema,
    /// Those met so far.
    shapes: Vec<Shape>,
    places: HashMap<Shape, usize>,
}

impl Builder<'_> {
    /// Nothing, unless the slot holds records.
    fn place(&mut self, slot: Option<Slot>) -> Option<usize> {
        let slot = slot.filter(|&slot| self.schema.unifier.resolve(slot) == Type::Record)?;
        let shape = self.schema.unifier.class(slot).shape;
        Some(*self.places.entry(shape).or_insert_with(|| {
            self.shapes.push(shape);
            self.shapes.len() - 1
        }))
    }

    fn constructors(&mut self, shape: Shape) -> Vec<Constructor> {
        let schema = self.schema;
        match shape {
            Shape::Open | Shape::Nil => Vec::new(),
            Shape::Fields(list) => {
                let fields = (1..)
                    .zip(schema.unifier.list(list))
                    .map(|(number, &slot)| self.field(format!("field_{number}"), Some(slot)));
                vec![Constructor { branch: None, fields: fields.collect() }]
            }
            Shape::Declared(ty) => {
                let ids = schema.types.get(ty).constructors.iter();
                ids.map(|&id| self.declared(id)).collect()
            }
        }
    }

    fn declared(&mut self, id: ConstructorId) -> Constructor {
        let schema = self.schema;
        let of = &schema.types.constructors[id];
        let fields = of.fields.iter().zip(&schema.fields[id]);
        Constructor {
            branch: of.is_branch.then(|| of.name.text.clone()),
            fields: fields.map(|(field, &slot)| self.field(field.name.clone(), slot)).collect(),
        }
    }

    fn field(&mut self, name: String, slot: Option<Slot>) -> Field {
        let ty = slot.map_or(Type::Symbol, |slot| self.schema.unifier.resolve(slot));
        Field { name, ty, layout: self.place(slot).unwrap_or(0) }
    }
}
