//! Cordon's one intermediate representation: typed, small, and close enough to C to print back.
//!
//! Expressions are pure and interned, so equal ids mean equal expressions. Every read or write of memory is a
//! statement. Statements are structured, and [`cfg`] gives the control-flow view.

mod address;
mod annotation;
mod attribute;
mod build;
pub mod cfg;
mod check;
mod classify;
mod expr;
mod layout;
mod module;
mod primitive;
pub mod reach;
mod size;
mod stmt;
pub mod text;
mod type_table;
mod types;
mod verify;
mod visit;

pub use address::{Address, Base};
pub use annotation::*;
pub use attribute::*;
pub use check::*;
pub use expr::*;
pub use module::*;
pub use primitive::{Primitive, RecordTests};
pub use stmt::*;
pub use type_table::Types;
pub use types::*;
pub use verify::verify;
pub use visit::{Operand, OperandMut, Substitution};
