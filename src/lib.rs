//! A Datalog compiler that picks native joins or matrix kernels by cost.

mod engine;
