//! Tekle and Liu's paper: its formulas, its theorems by counting, and tabled evaluation. Lemma 5
//! compares facts that no model shows, so it is tested in `engine/src/top_down`.

mod experiments;
mod formulas;
mod tabling;
mod theorems;
